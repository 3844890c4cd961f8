"""The real drivers, against a pseudo-terminal and servers on the loopback address."""

import json
import math
import os
import socket
import time
from contextlib import closing, contextmanager, suppress
from itertools import count, groupby
from threading import Event, Thread

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.errors import InputError, PivrError
from pivr.experiment.run import run_experiment
from pivr.hardware.ball.fictrac_files import read_track
from pivr.hardware.ball.fictrac_live import FicTracLines
from pivr.hardware.ball.flyover_server import counts_in
from pivr.hardware.ball.live import LiveBall
from pivr.hardware.ball.packet_file import read_packets
from pivr.rig.profile import load_profile
from tests.ball.fictrac_lines import line
from tests.damage import survives
from tests.manual.pages import ROOT, command

PATIENT = {"ball_radius_mm": 5, "lost_after_s": 30, "start_timeout_s": 30}
COUNTS = {"forward_counts": -10_000, "sideways_counts": 10_000, "turn_counts": -10_000}
STEP_MM = 2 * 0.70710678 * math.pi * 5 / 10_000


@pytest.fixture
def tracker_rig(profile, tmp_path):
    return lambda **more: profile(kind="optic-flow", device=str(tmp_path / "port"), **PATIENT | COUNTS | more)


class Notebook:
    def __init__(self):
        self.events, self.kept = [], b""

    def on_event(self, time_s, kind, detail=""):
        self.events.append(kind)

    def append(self, name, content):
        self.kept += content


@contextmanager
def opened(rig):
    settings = load_profile(rig).sense
    with closing(LiveBall(settings.stream(), settings, Event())) as sense:
        sense.begin(Notebook())
        yield sense


def read_until(sense, is_done):
    """The steps on the way."""
    steps, deadline = [], time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        if (stride := sense.read()).steps is not None:
            steps.extend(stride.steps)
    return np.array(steps)


def test_every_packet_is_integrated_and_kept(plug_in, tracker_rig, tmp_path):
    tracker = plug_in()
    folder = run_experiment(tmp_path / "out", rig=tracker_rig(), duration_s=2).folder
    table, packets = pd.read_csv(next(folder.glob("*_data.csv"))), read_packets(folder)
    scale = json.loads((folder / "experiment_settings.json").read_text())["Pixel per mm"]
    assert packets.lost == 0
    assert len(packets.raw) >= table["Time"].max() * 4000 - 1 > 4000
    assert np.ptp(table["X-Centroid"]) / scale == pytest.approx(table["Time"].max() * 4000 * STEP_MM)
    assert table["Forward speed [mm/s]"][1:].to_numpy() == pytest.approx(4000 * STEP_MM, rel=1e-5)
    assert table.loc[1, ["Surface quality 0", "Shutter 1 [us]"]].tolist() == [60, 50]
    assert tracker.commands[:3] == [b"\xfe\0", b"\xf6\1", b"\xff\0"]


def test_the_tracker_is_stopped_at_the_end(plug_in, tracker_rig):
    tracker = plug_in()
    with opened(tracker_rig()):
        pass
    deadline = time.monotonic() + 30
    while tracker.commands[-1] != b"\xfe\0":
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_losses_and_poor_optics_are_told(plug_in, tracker_rig):
    tracker = plug_in()
    tracker.optics = 3, 400
    with opened(tracker_rig()) as sense:
        assert ["too little" in sense.warnings[0], "shutter" in sense.warnings[1]] == [True, True]
        read_until(sense, lambda: sense.describe()["packets"])
        hurts = iter([True])
        tracker.damage = lambda content: content[:5] + content[6:] if next(hurts, False) else content
        read_until(sense, lambda: "ball packets lost" in sense.journal.events)
        assert sense.describe()["lost_packets"] == 1


@pytest.mark.parametrize("is_unplugged", [True, False])
def test_without_data_the_light_is_off_and_the_path_waits(plug_in, tracker_rig, tmp_path, is_unplugged):
    stop, trackers = Event(), [plug_in()]

    class Mishap:
        stage = seen = 0

        def on_reading(self, reading, levels):
            self.seen += (reading.pose is None) == (self.stage == 1)
            if self.seen < 10:
                return
            self.stage, self.seen = self.stage + 1, 0
            if self.stage == 3:
                stop.set()
            elif not is_unplugged:
                trackers[0].is_mute = self.stage == 1
            elif self.stage == 1:
                trackers[0].unplug()
            else:
                plug_in()

        def on_edge(self, time_s, levels): ...

    rig = tracker_rig(lost_after_s=30 if is_unplugged else 0.2)
    options = {"landscape": {"kind": "uniform"}, "duration_s": 100, "observers": [Mishap()], "stop": stop}
    options["time_course"] = {"kind": "constant", "channel": 2}
    result = run_experiment(tmp_path / "out", rig=rig, **options)
    table = pd.read_csv(next(result.folder.glob("*_data.csv")))
    is_found = table["X-Centroid"].notna()
    assert [found for found, _ in groupby(is_found)][-3:] == [True, False, True]
    assert ((table["stimulation"] > 0) == is_found).all()
    assert ((table["Channel 2"] > 0) == is_found).all()
    assert (np.diff(table["Time"]) > 0).all()
    with_data_s = table["Time"].diff()[is_found].sum()
    assert np.ptp(table["X-Centroid"].dropna()) / 2 <= (with_data_s + 0.001) * 4000 * STEP_MM
    events = (result.folder / "events.csv").read_text()
    assert ("ball disconnected" if is_unplugged else "ball silent") in events
    assert "ball back" in events
    assert any("no data came" in warning for warning in result.warnings)


def test_what_is_wrong_at_the_start_is_said_before_the_run(plug_in, tracker_rig, profile, tmp_path):
    assert load_profile(tracker_rig()).sense.findings()[0].status == "fault"
    with pytest.raises(PivrError, match="Cannot reach the ball tracker"):
        run_experiment(tmp_path / "out", rig=tracker_rig(), duration_s=1)
    plug_in().is_mute = True
    assert {finding.status for finding in load_profile(tracker_rig()).sense.findings()} == {"ok"}
    with pytest.raises(PivrError, match="No data came"):
        run_experiment(tmp_path / "out", rig=tracker_rig(start_timeout_s=0.1), duration_s=1)
    with pytest.raises(InputError, match="pivr calibrate ball"):
        run_experiment(tmp_path / "out", rig=profile(kind="optic-flow", device="x", **PATIENT), duration_s=1)
    with pytest.raises(InputError, match="sock_port"):
        load_profile(profile(kind="fictrac", **PATIENT))
    assert not list(tmp_path.glob("out/*/*_data.csv"))


@contextmanager
def serving(kind, serve):
    """Gives its port. `serve` gets the bound socket, and an event that is set at the end."""
    done = Event()
    with socket.socket(type=kind) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(30)
        if kind == socket.SOCK_STREAM:
            server.listen()

        def quietly():
            with suppress(OSError):
                serve(server, done)

        Thread(target=quietly, daemon=True).start()
        try:
            yield server.getsockname()[1]
        finally:
            done.set()


def flyover_by_tcp(server, done):
    with server.accept()[0] as client:
        for number in count():
            client.recv(10)
            client.sendall(b"-1.41,0,0,0,")
            client.sendall(b"-1,0,-1,0.01\0" if number else b"-9000,0,-9000,90.0\0")


def flyover_by_udp(server, done):
    for number in count():
        _, client = server.recvfrom(10)
        server.sendto(b"-1.41,0,0,0,-1,0,-1," if number else b"-12727,0,0,0,-9000,0,-9000,", client)


@pytest.mark.parametrize(
    ("link", "kind", "serve"),
    [("tcp", socket.SOCK_STREAM, flyover_by_tcp), ("udp", socket.SOCK_DGRAM, flyover_by_udp)],
)
def test_flyovers_server_is_polled_and_its_stale_first_answer_dropped(profile, link, kind, serve):
    with serving(kind, serve) as port:
        stream = load_profile(
            profile(kind="flyover-server", link=link, port=port, **PATIENT | COUNTS)
        ).sense.stream()
        with closing(stream.connect()) as connection:
            batches = []
            while len(batches) < 4:
                batches += stream.take(connection)
    steps = np.concatenate([batch.steps for batch in batches])
    assert steps == pytest.approx(np.tile([STEP_MM, 0, 0], (3, 1)))


def test_a_damaged_answer_is_no_step():
    def read(answer):
        counts = counts_in(answer)
        assert counts is None or np.isfinite(counts).sum() == 4

    survives(b"0.5,1.5,-2.5,10,-20,30,40,", read, 100)


def track_and_reset(send, done, width=25):
    """For ever, with a reset in every 20th frame."""
    for frame in count():
        if done.wait(0.005):
            return
        send(f"FT, {line(frame, (0.02, 0.01, 0.03), frame % 20, width=width)}".encode())


@contextmanager
def fictrac_by(link):
    """Gives the profile's lines for it."""
    if link == "tcp":

        def serve(server, done):
            with server.accept()[0] as client:
                track_and_reset(lambda text: (client.sendall(text[:9]), client.sendall(text[9:])), done, 23)

        with serving(socket.SOCK_STREAM, serve) as port:
            yield {"port": port}
    elif link == "udp":
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            address = free.getsockname()
        with serving(
            socket.SOCK_DGRAM, lambda own, done: track_and_reset(lambda text: own.sendto(text, address), done)
        ):
            yield {"port": address[1]}
    else:
        ours, theirs = os.openpty()
        done = Event()
        os.set_blocking(ours, False)

        def send(text):
            with suppress(BlockingIOError):
                os.write(ours, text)

        (thread := Thread(target=track_and_reset, args=[send, done])).start()
        try:
            yield {"device": os.ttyname(theirs)}
        finally:
            done.set()
            thread.join()
            os.close(ours)
            os.close(theirs)


@pytest.mark.parametrize("link", ["udp", "tcp", "serial"])
def test_fictrac_live_through_resets(profile, tmp_path, link):
    with (
        fictrac_by(link) as address,
        opened(profile(kind="fictrac", link=link, **address | PATIENT)) as sense,
    ):
        steps = read_until(sense, lambda: sense.describe()["resets"] >= 2)
    assert steps == pytest.approx(np.tile([0.1, 0.05, 0.03], (len(steps), 1)))
    assert len(steps) >= 19
    assert sense.journal.events.count("ball reset") == sense.describe()["resets"]
    (tmp_path / "fictrac.dat").write_bytes(sense.journal.kept)
    assert len(read_track(tmp_path / "fictrac.dat", fps=100).rows) == sense.describe()["frames"]


def test_the_example_rig_follows_fictrac(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (copy := tmp_path / "examples/ball/fictrac-rig.toml").parent.mkdir(parents=True)
    example = (ROOT / copy.relative_to(tmp_path)).read_text("utf-8")
    with fictrac_by("udp") as address:
        patient = f"port = {address['port']}\nlost_after_s = 30\nstart_timeout_s = 30"
        copy.write_text(example.replace("port = 2000", patient), "utf-8")
        command("ball.md", "fictrac-rig.toml").run(duration=0.5)
    (table,) = tmp_path.glob("results/*/*data.csv")
    speeds = pd.read_csv(table)[["Forward speed [mm/s]", "Sideways speed [mm/s]"]].sum()
    assert speeds.iloc[0] / speeds.iloc[1] == pytest.approx(2, rel=0.01)


def test_lines_lost_on_the_way_are_bridged_by_fictracs_sums():
    batches = FicTracLines(5, 1).decode("".join(f"FT, {line(n)}" for n in (1, 2, 2, 6)).encode())
    assert batches[-1].steps == pytest.approx(np.array([[0.4, 0, 0.04]]))
    assert (len(batches), batches[-1].span_s, batches[-1].troubles[0].detail) == (3, 0.04, "3 frames")


LINES = "".join(f"FT, {line(n, (0.0212, 0.0034, 0.0156))}" for n in range(1, 6)).encode()


def test_damaged_lines_give_only_steps_that_a_ball_can_make():
    def read(lines):
        batches = FicTracLines(1, 1).decode(lines)
        assert all(abs(batch.steps).max(initial=0) < 4 for batch in batches if batch.steps is not None)

    survives(LINES, read, 100)


@given(st.integers(0, len(LINES)), st.integers(0, 30), st.binary(max_size=3))
def test_noise_on_a_serial_line_never_makes_the_path_jump(at, dropped, inserted):
    batches = FicTracLines(1, 1, is_noisy=True).decode(LINES[:at] + inserted + LINES[at + dropped :])
    assert len(batches) >= 3
    assert all(abs(batch.steps).max(initial=0) < 0.1 for batch in batches if batch.steps is not None)
