"""What is typed, and what comes from the service, a rig or a device. Nothing here opens a connection."""

import hashlib
import io
import shutil
import sys
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

from pivr.cli import calibrate, meter, options, track
from pivr.errors import InputError, PivrError
from pivr.hardware.ball.optic_flow import OpticFlow
from pivr.hardware.braid.stream import Stream
from pivr.hardware.g4.client import Client
from pivr.hardware.g4.wire import Command
from pivr.remote.agent import answer_requests
from pivr.remote.commands import run_on
from pivr.remote.connection import read_hosts
from pivr.remote.fetching import fetch_results
from pivr.remote.parcels import Post
from pivr.remote.wire import Wire
from pivr.rig.arena_layout import parse_layout
from pivr.service.client import _ask
from pivr.service.messages import send
from pivr.service.server import Server
from pivr.settings.units import parse_level
from tests.ball.test_packets import SCALE, packet
from tests.braid.fake_braid import STREAM, update
from tests.damage import survives
from tests.g4.test_wire import ALL_ON, SAMPLE

CONTENT = b"Frame,Time\n0,0.0\n"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


class Ended(SimpleNamespace):
    """A socket, link or process whose other end has said all. What it is not given does nothing."""

    def __getattr__(self, name):
        return lambda *_: None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


def read_level(text):
    with suppress(ValueError):  # A setting's check adds the place to it.
        parse_level(text)


def read_meter(text):
    with suppress(ValueError):  # It is shown, and the question asked again.
        assert meter._in_uw_per_mm2(text, 1.0) >= 0


@pytest.mark.parametrize(
    ("typed", "parse"),
    [
        ("1.5 min", lambda text: options.seconds("--end", text)),
        ("90.5 mm", lambda text: options.millimetres("--length", text)),
        ("120,45", lambda text: calibrate._point_px("--from", text)),
        ("12", track._count),
        ("2x3", parse_layout),
        ("pi@rig1.local,rig2", lambda text: read_hosts([text])),
        ("2.5 µW/mm²", read_level),
        ("1.2 mW", read_meter),
    ],
)
def test_anything_typed(typed, parse):
    # The shell passes no zero.
    survives(typed.encode(), lambda text: parse(text.decode(errors="surrogateescape").replace("\0", "")), 100)


def sent(message, picture=b""):
    parts = []
    send(SimpleNamespace(sendall=parts.append), message, picture)
    return b"".join(parts)


def test_an_answer_of_the_service():
    def read(content):
        with suppress(EOFError):
            assert isinstance(_ask(SimpleNamespace(sendall=len), io.BytesIO(content), "picture", {})[0], dict)

    def read_error(content):
        with suppress(InputError):
            read(content)

    survives(sent({"answer": {"width_px": 2, "height_px": 2}}, b"abcd"), read, 60)
    survives(sent({"error": {"message": "No.", "is_bad_input": True}}), read_error, 60)


def test_a_call_that_the_service_carries_out(tmp_path):
    def shine(channel: int, percent: float) -> dict:
        assert type(channel) is int
        return {"percent": percent}

    def read(content):
        stream, answers = io.BytesIO(content), []
        server._seats.acquire()
        server._converse(Ended(sendall=answers.append, makefile=lambda _: stream))
        assert all(b"Error: " not in answer for answer in answers)

    server = Server({"shine": shine}, tmp_path / "unused")
    server._listener.close()
    survives(sent({"call": "shine", "arguments": {"channel": 1, "percent": 5.0}}), read, 100)


def test_braids_answer_over_http():
    def read(content):
        with patch(
            "socket.create_connection",
            lambda *_: Ended(makefile=lambda _: io.BufferedReader(io.BytesIO(content))),
        ):
            assert stream._follow()

    with patch("pivr.hardware.braid.stream.Thread"), patch("pivr.hardware.braid.stream.CONNECT_S", 0):
        stream = Stream.__new__(Stream)
        with suppress(PivrError):  # Without its thread it cannot connect, and the test does that part.
            stream.__init__("127.0.0.1", 1)
    stream._closing.clear()
    events = update(1) + update(2)
    survives(STREAM + b"%x\r\n%b\r\n0\r\n\r\n" % (len(events), events), read, 60)
    assert not stream.news.empty()


def test_a_g4_controllers_replies():
    def read(content):
        client = Client(Ended(receive=lambda: content, is_backed_up=False, name="G4"))
        client.send(Command.ALL_ON(), Command.STREAMED_INPUTS(15))
        client.poll()
        assert all(abs(volts) <= 10.01 for sample in client.samples for volts in sample)
        return client

    assert len(read(ALL_ON + 2 * SAMPLE).samples) == 2
    survives(ALL_ON + 2 * SAMPLE, read, 100)


def test_a_ball_trackers_packets():
    def read(content):
        for batch in OpticFlow(settings, SCALE).take(Ended(receive=lambda: content)):
            assert np.isfinite(batch.steps).all()

    settings = SimpleNamespace(device="ball", min_quality=10)
    survives(b"".join(map(packet, range(9))), read, 100)


def said(*messages, greets=True):
    wire = Wire(io.BytesIO(), out := io.BytesIO())
    if greets:
        wire.greet()
    for message in messages:
        wire.send(*(({}, message) if isinstance(message, bytes) else (message,)))
    return out.getvalue()


def ssh_that_says(content):
    return patch(
        "subprocess.Popen",
        lambda *_, **__: Ended(stdout=io.BytesIO(content), stdin=io.BytesIO()),
    )


def test_a_rigs_answers_to_a_fetch(tmp_path):
    def read(content):
        shutil.rmtree(tmp_path / "rig", ignore_errors=True)
        with ssh_that_says(content), suppress(OSError):  # `on_each` puts that into words.
            fetch_results("rig", "results", tmp_path)
        assert all(file.read_bytes() == CONTENT for file in tmp_path.rglob("[!.]*") if file.is_file())

    entry = {"name": "a/data.csv", "path": "results/a/data.csv", "size": len(CONTENT), "changed_s": 10**9}
    survives(said(entry, {"running": "b"}, {"end": True}, CONTENT, {"sha256": CHECKSUM}), read, 60)


def test_a_rigs_answers_to_a_command(tmp_path):
    def read(content):
        with ssh_that_says(content):
            run_on("rig", ["status"], post, lambda _stream, text: text.encode())

    (tmp_path / "a.csv").write_bytes(CONTENT)
    (post := Post(tmp_path)).pack(tmp_path / "a.csv")
    survives(said({"inbox": "in", "wanted": ["a.csv"]}, {}, {"out": "Idle."}, {"status": 0}), read, 60)


def test_a_parcel_for_the_rig(tmp_path, monkeypatch):
    def read(content):
        shutil.rmtree(tmp_path / "pivr-inbox", ignore_errors=True)
        streams = {"stdin": io.BytesIO(content), "stdout": io.BytesIO()}
        with patch.multiple(sys, **{name: SimpleNamespace(buffer=it) for name, it in streams.items()}):
            answer_requests()
        assert all(file.read_bytes() == CONTENT for file in tmp_path.rglob("*") if file.is_file())

    monkeypatch.setenv("HOME", str(tmp_path))
    request = {"do": "take", "key": "k", "files": {"a.csv": CHECKSUM}, "sizes": {"a.csv": len(CONTENT)}}
    survives(said(request, CONTENT, {"sha256": CHECKSUM}, greets=False), read, 60)
