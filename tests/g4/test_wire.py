import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pivr.hardware.g4.emulator import Emulator
from pivr.hardware.g4.wire import Command, Reply, ReplyReader, RequestReader
from tests.damage import TIMES

# From the G4 Display Tools' client and documentation, and the G4.1 firmware.
REQUESTS = {
    "01 00": Command.ALL_OFF(),
    "01 FF": Command.ALL_ON(),
    "01 30": Command.STOP_DISPLAY(),
    "01 01": Command.RESET_DISPLAY(),
    "01 41": Command.START_LOG(),
    "01 40": Command.STOP_LOG(),
    "01 42": Command.RESET_COUNTER(),
    "01 46": Command.VERSION(),
    "01 45": Command.TREADMILL_DATA(),
    "01 60": Command.RESET_CONTROLLER(),
    "02 01 05": Command.RESET_PANEL(5),
    "02 06 01": Command.DEPTH(1),
    "02 10 02": Command.MODE(2),
    "02 11 05": Command.ACTIVE_OUTPUTS(0b0101),
    "02 13 0F": Command.STREAMED_INPUTS(0b1111),
    "03 03 02 01": Command.PATTERN(258),
    "03 15 07 00": Command.FUNCTION(7),
    "03 12 F6 FF": Command.FRAME_RATE(-10),
    "03 21 3C 00": Command.START_DISPLAY(60),
    "03 70 0F 00": Command.FRAME_X(15),
    "03 71 00 01": Command.FRAME_Y(256),
    "03 50 01 0C": Command.SPI_DEBUG(1, 12),
    "04 31 03 02 00": Command.OUTPUT_FUNCTION(3, 2),
    "04 32 01 FF 7F": Command.FIXED_OUTPUT(1, 32767),
    "05 01 F6 FF 02 00": Command.GAIN_AND_BIAS(-10, 2),
    "05 05 01 00 02 00": Command.PATTERN_AND_FUNCTION(1, 2),
    "0A 47 02 00 00 00 00 00 00 01 02": Command.MARKER(2, 258),
    "12 07 01 02 00 03 00 04 00 00 00 00 00 05 00 F6 FF 3C 00": Command.WHOLE_TRIAL(
        1, 2, 3, 4, 0, 0, 5, -10, 60
    ),
    "43 03 00 43 3A 5C": Command.ROOT_FOLDER(payload=b"C:\\"),
    "32 02 00 00 00 00 00 AA BB": Command.STREAM_FRAME(0, 0, payload=b"\xaa\xbb"),
    "0C 08 02 01 00 F6 FF 03 00 0A 00 3C 00": Command.CARD_TRIAL(2, 1, -10, 3, 10, 60),
    "03 16 2C 01": Command.REFRESH_RATE(300),
    "01 66": Command.ADDRESS(),
}
ALL_ON = bytes.fromhex("11 00 FF") + b"All-On Received"
SAMPLE = bytes.fromhex("05 14 0000 FF7F 0080 CD0C")


def in_pieces(reader, content, size):
    return [it for start in range(0, len(content), size) for it in reader.read(content[start : start + size])]


def test_every_command_has_the_documented_bytes():
    assert {request.command for request in REQUESTS.values()} == set(Command)
    assert [bytes(request).hex(" ").upper() for request in REQUESTS.values()] == list(REQUESTS)


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_messages_are_read_however_they_are_split(size):
    assert in_pieces(RequestReader(), bytes.fromhex(" ".join(REQUESTS)), size) == list(REQUESTS.values())
    first, volts, refusal = in_pieces(ReplyReader(), ALL_ON + SAMPLE + b"\x05\x01\x03bad", size)
    assert (first, refusal) == (Reply(0xFF, 0, "All-On Received"), Reply(3, 1, "bad"))
    assert volts == pytest.approx((0, 10, -10, 1), abs=1e-3)


def test_the_emulator_gives_the_documented_reply():
    emulator = Emulator(3, 12)
    emulator.receive(bytes.fromhex("01 FF"))
    assert emulator.outbox == ALL_ON
    assert emulator.showing[0].frames.min() == 15


def test_stray_bytes_are_counted_and_do_not_swallow_a_reply():
    reader = ReplyReader()
    assert list(reader.read(b"\xc8\x00\x00\x00" + ALL_ON)) == [Reply(0xFF, 0, "All-On Received")]
    assert reader.garbled_bytes == 4


def with_one_byte_changed(content):
    return st.tuples(st.integers(0, len(content) - 1), st.binary(max_size=2)).map(
        lambda change: content[: change[0]] + change[1] + content[change[0] + 1 :]
    )


MESSAGES = st.sampled_from([*map(bytes.fromhex, REQUESTS), ALL_ON, SAMPLE])


@settings(max_examples=50 * TIMES)
@given(st.lists(MESSAGES | MESSAGES.flatmap(with_one_byte_changed) | st.binary(), max_size=20), st.booleans())
def test_damaged_bytes_crash_neither_end(tmp_path_factory, messages, is_g41):
    emulator, reader = (
        Emulator(1, 1, tmp_path_factory.getbasetemp() / "none" if is_g41 else None),
        ReplyReader(),
    )
    for message in messages:
        emulator.receive(message)
        emulator.advance(emulator.time_s + 0.01)
        list(reader.read(message))
