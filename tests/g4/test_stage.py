import os
import select
import time
from contextlib import closing
from threading import Thread

import pytest

from pivr.errors import PivrError
from pivr.hardware.g4 import stage as stages
from pivr.hardware.g4.settings import StageSettings
from tests.damage import survives
from tests.g4.controllers import PATIENCE_S

STEPS_PER_TURN = 1_536_000


class FakeZaber:
    """On a pseudo-terminal. It sends alerts, shares its chain, and splits its replies."""

    def __init__(self):
        self.position = self.target = 0
        self.flag, self.has_checksums, self.is_mute, self.jams_at = "--", False, False, None
        self.commands = []
        self.master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        self._is_open = True
        self._thread = Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self):
        self._is_open = False
        self._thread.join()
        os.close(self.master)
        os.close(self._slave)

    def _serve(self):
        held = b""
        while self._is_open:
            if select.select([self.master], [], [], 0.01)[0]:
                *lines, held = (held + os.read(self.master, 1000)).split(b"\n")
                for line in lines:
                    self.commands.append(line.decode())
                    if not self.is_mute and line.startswith(b"/1 1 "):
                        self._answer(line.decode().split()[2:])

    def _answer(self, words):
        data = STEPS_PER_TURN if words[-1] == "limit.cycle.dist" else 0
        if words[0] == "move":
            self.target = self.jams_at or int(words[2])
        elif words[-1] == "pos":
            data = self.position = min(max(self.target, self.position - 60_000), self.position + 60_000)
        body = f"01 1 OK {'IDLE' if self.position == self.target else 'BUSY'} {self.flag} {data}"
        checksum = f":{-sum(body.encode()) % 256:02X}" if self.has_checksums else ""
        content = f"!01 1 IDLE --\r\n@02 0 OK IDLE -- 7\r\n@{body}{checksum}\r\n".encode()
        os.write(self.master, content[:-5])
        time.sleep(0.001)
        os.write(self.master, content[-5:])


@pytest.fixture
def zaber():
    with closing(FakeZaber()) as fake:
        yield fake


def opened(zaber, **settings):
    return closing(stages.ZaberStage(StageSettings(device=zaber.port, limits_deg=(-50, 50), **settings)))


def follow(stage):
    """The run's clock hardly moves while a reply is due, so that load cannot time it out."""
    seen, time_s, give_up_s = [], 0.0, time.monotonic() + PATIENCE_S
    while stage.is_moving and time.monotonic() < give_up_s:
        time_s += 0 if stage._unanswered else 0.06
        stage.poll(time_s)
        seen.append(stage.pitch_deg)
        time.sleep(0.001)
    return list(dict.fromkeys(seen))


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(stages, "_TIMEOUT_S", PATIENCE_S)


@pytest.mark.parametrize("has_checksums", [False, True])
def test_it_moves_to_the_angle_and_tells_the_way(zaber, has_checksums):
    zaber.has_checksums = has_checksums
    zaber.position = zaber.target = STEPS_PER_TURN // 4
    with opened(zaber, level_deg=90, reversed=True) as stage:
        stage.move(0, 45)
        assert follow(stage) == pytest.approx([0, 14.0625, 28.125, 42.1875, 45])
    assert f"/1 1 move abs {STEPS_PER_TURN // 8}" in zaber.commands


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"flag": "WR"}, "home it"),
        ({"flag": "FS"}, "flag FS"),
        ({"position": STEPS_PER_TURN, "target": STEPS_PER_TURN}, r"stands at 360.0°, outside its limits"),
    ],
)
def test_a_stage_that_could_swing_far_is_refused_unmoved(zaber, state, message):
    vars(zaber).update(state)
    with pytest.raises(PivrError, match=message):
        opened(zaber)
    assert all(" get " in command for command in zaber.commands)


def test_a_stage_that_stops_short_ends_the_run(zaber):
    zaber.jams_at = STEPS_PER_TURN // 36
    with opened(zaber) as stage:
        stage.move(0, 45)
        with pytest.raises(PivrError, match=r"stopped at 10.0°, and not at 45°"):
            follow(stage)


def test_a_stage_that_goes_silent_ends_the_run_and_is_told_to_stop(zaber):
    with opened(zaber) as stage:
        zaber.is_mute = True
        stage.move(0, 45)
        with pytest.raises(PivrError, match="does not answer"):
            stage.poll(PATIENCE_S + 1)
    give_up_s = time.monotonic() + PATIENCE_S
    while zaber.commands[-1] != "/1 1 stop" and time.monotonic() < give_up_s:
        time.sleep(0.005)
    assert zaber.commands[-1] == "/1 1 stop"


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(PivrError, match="'device' in"):
        stages.ZaberStage(StageSettings(device=str(tmp_path / "gone"), limits_deg=(-1, 1)))


def test_damaged_replies_give_our_error_or_are_passed_over(zaber):
    def read(line):
        stage._unanswered, stage.is_moving, stage._held = ["get pos"], True, line
        stage.poll(0)

    with opened(zaber) as stage:
        zaber.is_mute = True
        survives(b"@01 1 OK BUSY -- 12345\r\n", read, 50)
