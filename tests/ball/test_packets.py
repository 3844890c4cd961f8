import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.hardware.ball import packet_file
from pivr.hardware.ball.packets import Decoder, counts_of, encode, optics_of, pictures_of
from pivr.hardware.ball.scale import Scale
from tests.damage import survives

EXAMPLE = bytes.fromhex("00 05 81 7E 80 83 33 29 05 B0 03 58")
SCALE = Scale(5.0, -1000.0, 1000.0, -1000.0)


def packet(number):
    """Written out here, apart from the encoder. Its motion tells its number."""
    return bytes([0, number % 255 + 1, number // 200 + 1, number % 200 + 1, 128, 128, 51, 41, 5, 176, 3, 88])


def numbers_in(rows):
    return [(int(row[2]) - 1) * 200 + int(row[3]) - 1 for row in rows]


def decoded(stream, piece):
    decoder = Decoder()
    rows = [decoder.decode(stream[at : at + piece]) for at in range(0, len(stream), piece)]
    return np.concatenate([*rows, decoder.finish()]), decoder


def test_a_worked_example():
    assert counts_of(np.frombuffer(EXAMPLE, np.uint8)[None]).tolist() == [[1, -2, 0, 3]]
    assert optics_of(EXAMPLE) == (50, 40, 50, 25)
    assert encode(np.array([[1, -2, 0, 3]]), 4, 50, 50)[:10] == EXAMPLE[:7] + bytes([51]) + EXAMPLE[8:10]


def test_the_encoder_sends_no_other_zero():
    stream = encode(np.full((600, 4), -500), 0, quality=0, shutter_us=256 / 24)
    assert stream.count(0) == 600
    assert stream[1::12][253:257] == bytes([254, 255, 1, 2])


@pytest.mark.parametrize("piece", [1, 11, 12, 13, 480, 4096, 10**6])
def test_a_clean_stream_in_any_pieces(piece):
    rows, decoder = decoded(b"".join(map(packet, range(600)))[5:], piece)
    assert numbers_in(rows) == list(range(1, 600))
    assert (decoder.received, decoder.lost) == (599, 0)


@given(st.sets(st.integers(5, 290), max_size=100), st.integers(30, 500))
def test_whole_packets_that_are_missing_cost_no_other(missing, piece):
    sent = [number for number in range(300) if number not in missing]
    rows, decoder = decoded(b"".join(map(packet, sent)), piece)
    assert numbers_in(rows) == sent
    assert decoder.lost == len(missing)


HURTS = st.tuples(st.integers(0, 11), st.integers(1, 40) | st.binary(min_size=1, max_size=11))


@given(st.lists(HURTS, min_size=1, max_size=8), st.integers(0, 254), st.integers(1, 300))
def test_dropped_and_inserted_bytes_are_survived_within_two_packets_and_counted(hurts, first, piece):
    stream, touched = b"", set()
    for index, (at, hurt) in enumerate(hurts):
        start = first + 16 * index
        part, at = b"".join(map(packet, range(start, start + 16))), 5 * 12 + at
        dropped, inserted = (hurt, b"") if isinstance(hurt, int) else (0, hurt)
        stream += part[:at] + inserted + part[at + dropped :]
        touched |= set(range(start + 5, start + (at + max(dropped, 1) - 1) // 12 + 1))
    rows, decoder = decoded(stream, piece)
    sent = range(first, first + 16 * len(hurts))
    got = {first + (int(row[1]) - 1 - first) % 255: row for row in rows}
    assert decoder.lost == len(sent) - len(rows) == len(sent) - len(got)
    # All that follow the damage are there. Only the packet just before it may go with it.
    assert set(sent) - set(got) <= touched | {number - 1 for number in touched}
    assert all(row.tobytes() == packet(number) for number, row in got.items() if number not in touched)


@given(st.binary(max_size=300), st.integers(1, 50))
def test_noise_gives_only_well_formed_packets(noise, piece):
    rows, _ = decoded(noise + bytes(30) + b"".join(map(packet, range(4))), piece)
    assert rows[:, 1:].all()
    assert numbers_in(rows[-4:]) == [0, 1, 2, 3]


def test_pictures_start_at_the_bottom_right_with_the_sensors_in_turn():
    block = bytearray(1800)
    block[0], block[1], block[2], block[60] = 1, 2, 3, 4
    first, second = pictures_of(bytes(block))
    assert (first[29, 29], second[29, 29], first[29, 28], first[28, 29]) == (1, 2, 3, 4)


def test_counts_become_steps_by_the_papers_formulas():
    dx0, dy0, dx1, dy1 = 3, -20, 5, 8
    steps = np.array([dx0, dy0, dx1, dy1]) @ Scale(4.0, -100, 200, -400).to_steps()
    expected = -(dy0 + dy1) * 0.707107 * 4 / 100, (dy0 - dy1) * 0.707107 * 4 / 200, -(dx0 + dx1) / 2 / 400
    assert steps == pytest.approx(math.pi * np.array(expected), rel=1e-6)


def kept():
    blocks = (1.0, [0, 1, 4]), (2.0, [5, 6])
    return packet_file.header(SCALE, 4000) + b"".join(
        packet_file.block(time_s, b"".join(map(packet, numbers))) for time_s, numbers in blocks
    )


def test_kept_packets_are_read_again_with_their_times(tmp_path):
    (tmp_path / "ball_packets.bin").write_bytes(kept() + b"\1\2\3")
    packets = packet_file.read_packets(tmp_path)
    assert packets.times_s == pytest.approx([0.999, 0.99925, 1, 1.99975, 2])
    facts = report_on(tmp_path / "ball_packets.bin").facts
    assert (facts["packets"], facts["lost_packets"], facts["cut_off"]) == (5, 2, True)


def test_a_file_of_version_1():
    """Three packets, each of 10 counts back on both sensors, with 1000 counts to half a turn of 3 mm."""
    packets = packet_file.read_packets(Path(__file__).parents[1] / "fixtures" / "ball_packets-1.bin")
    assert packets.times_s == pytest.approx([0.4995, 0.49975, 0.5])
    assert packets.steps.sum(axis=0) == pytest.approx([3 * 10 * math.sqrt(2) * 3 * math.pi / 1000, 0, 0])


def test_a_newer_file_is_refused(tmp_path):
    (tmp_path / "new.bin").write_text(json.dumps({"format": "pivr ball packets", "version": 2}) + "\n")
    with pytest.raises(InputError, match="newer pivr"):
        report_on(tmp_path / "new.bin")


def test_a_damaged_file_is_read_or_refused(tmp_path):
    def read(path):
        assert np.isfinite(packet_file.read_packets(path).times_s).all()
        report_on(path)

    (path := tmp_path / "ball_packets.bin").write_bytes(kept())
    survives(path, read, 50)
