"""The real service and light drivers on a fake Pi, with a camera that is faster than real time.

Every process is forked from this one, which is warm, so a service starts in milliseconds.
"""

import multiprocessing
import os
import sys
import time
from pathlib import Path

import pytest

from pivr.cli.main import main
from pivr.experiment.run import run_experiment
from pivr.hardware.camera_settings import PiCameraSettings
from pivr.hardware.frame_feed import FrameFeed
from pivr.recording import result_files
from pivr.recording.writer_thread import WriterThread
from pivr.rig.devices import Frame
from pivr.service.client import Client
from pivr.service.serving import serve
from pivr.simulation.rig import SimulatedRig

FORK = multiprocessing.get_context("fork")
FPS, SIDE_PX, PX_PER_MM = 10, 96, 4.0
STIMULUS_PINS = ("GPIO17", "GPIO13")
PATIENCE_S = 60
PROFILE = f"""
name = "bench"
[camera]
kind = "picamera"
width_px = {SIDE_PX}
height_px = {SIDE_PX}
px_per_mm = {PX_PER_MM}
fps = {FPS}
[lights]
kind = "pins"
max_software_frequency = "10 kHz"
[lights.backlight]
gpio = 18
polarity = "active-high"
frequency = "40 kHz"
[lights.channel.1]
gpio = [17, 13]
polarity = "POLARITY"
frequency = "10 kHz"
"""
STEADY = 'animal = "larva"\nduration = "3 s"\n[time_course]\nkind = "constant"\nlevel = 60\n'


def eventually(look):
    give_up_s = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < give_up_s
        time.sleep(0.005)
    return seen


class ScriptedCamera:
    """Frames come as fast as they are read. `bench.at_frame` is told of each, and may hold it back."""

    stuck = False

    def __init__(self, bench):
        self.width_px, self.height_px, self.fps, self.warnings = SIDE_PX, SIDE_PX, FPS, []
        self._bench, self._number, self._settings = bench, 0, {"exposure_s": 0.004}

    def restart_clock(self):
        self._number = 0

    def wait(self, until_s):
        return self._number / FPS < until_s

    def read(self):
        number, self._number = self._number, self._number + 1
        self._bench.last_frame.value = number
        self._bench.at_frame(number)
        return Frame(number, number / FPS, self._bench.film[number % len(self._bench.film)])

    def adjust(self, **settings):
        self._settings |= settings

    def describe(self):
        return self._settings

    def close(self):
        pass


def stall():
    """As the drivers' own feed notices it."""
    FrameFeed(0.001, 0.001, "Check its cable.").read()


class Bench:
    def __init__(self, pi, film, folder, home):
        self.pi, self.film, self.folder, self.home = pi, film, folder, home
        self.out, self.client = folder / "out", Client(PATIENCE_S)
        self.last_frame = FORK.RawValue("i", -1)
        self.at_frame = lambda number: None
        self._processes = []
        self.experiment = self.write("steady.toml", STEADY)

    def wire(self, polarity="active-low", more=""):
        self.polarity = polarity
        (self.home / "rig.toml").write_text(PROFILE.replace("POLARITY", polarity) + more)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def pace(self):
        """For an idle rig, which would otherwise film flat out."""
        self.at_frame = lambda number: time.sleep(0.005)

    def hold_at(self, frame):
        """Has runs wait there while the returned flag is set."""
        is_held = FORK.RawValue("b", True)
        self.at_frame = lambda number: number == frame and eventually(lambda: not is_held.value)
        return is_held

    def fork(self, target, *arguments):
        process = FORK.Process(target=target, args=arguments)
        process.start()
        self._processes.append(process)
        return process

    def serve(self, rig=None):
        process = self.fork(serve, rig)
        eventually(self.client.is_served)
        return process

    def start_pivr(self, *arguments, **environment):
        def command():
            os.chdir(self.folder)
            os.environ.update(environment)
            sys.argv = ["pivr", *map(str, arguments)]
            sys.stdout = sys.stderr = (self.folder / f"said-{os.getpid()}").open("w", buffering=1)
            main()

        return self.fork(command)

    def pivr(self, *arguments, **environment):
        """Its exit status, and what it printed."""
        return self.ending(self.start_pivr(*arguments, **environment))

    def ending(self, process):
        process.join(PATIENCE_S)
        return process.exitcode, (self.folder / f"said-{process.pid}").read_text()

    def start_run(self, experiment=None, **settings):
        experiment = str(experiment or self.experiment)
        return self.client.start("run", {"out": str(self.out), "experiment": experiment, **settings})

    def finish(self, job_id):
        return eventually(lambda: (state := self.client.job(job_id, 1))["done"] and state)

    def folders(self):
        return set(self.out.glob("*"))

    def stimulus(self):
        return [self.pi.brightness(pin, self.polarity) for pin in STIMULUS_PINS]

    def end(self):
        for process in self._processes:
            process.kill()
            process.join()
            process.close()


@pytest.fixture(scope="session")
def film(tmp_path_factory):
    run_experiment(tmp_path_factory.mktemp("warm"), rig="sim", duration_s=0.1)
    camera = SimulatedRig(seed=1, fps=FPS, width_px=SIDE_PX, height_px=SIDE_PX, px_per_mm=PX_PER_MM).camera
    return [camera.read().grey.copy() for _ in range(100)]


@pytest.fixture
def bench(fake_pi, film, tmp_path, rig_home, monkeypatch):
    bench = Bench(fake_pi.boot(), film, tmp_path, rig_home)
    bench.wire()
    hurry = WriterThread.hurry

    def write_before_the_next_frame(writer):
        """As a disk that keeps up does in real time."""
        while True:
            writer._room_made.clear()
            hurry(writer)
            writer._room_made.wait()
            if not writer._jobs:
                return

    monkeypatch.setattr(WriterThread, "hurry", write_before_the_next_frame)
    monkeypatch.setattr(PiCameraSettings, "open", lambda _: ScriptedCamera(bench))
    # Neither is under test here, and together they are most of a short run's time.
    monkeypatch.setattr(result_files.ResultFiles, "save_overview", lambda _: None)
    monkeypatch.setattr("pivr.rig.opened._BACKLIGHT_SETTLING_FRAMES", 0)
    yield bench
    bench.end()


def unit_file():
    return Path(__file__).parents[2] / "systemd" / "pivr@.service"
