import csv
import errno
import json
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from pivr import TrackSettings, read_result, track_films
from pivr.cli.main import app
from pivr.errors import InputError, PivrError
from pivr.experiment.light_given import is_light
from pivr.recording.footage_files import Pictures
from pivr.rig.stop import Stop
from pivr.service.jobs import Job, run_job
from pivr.simulation.rig import SimulatedRig
from pivr.video.film import open_film
from tests.hardware.fake_pi import fake_pi
from tests.remote.lab import PIVR, wait_until

__all__ = ["fake_pi"]

COURSE = "Time [s],Channel 1,Channel 2\n0,0,0\n0.11,40,0\n0.115,0,0\n0.19,80,5\n0.4,0,0\n"
REAL_RIG = """
camera = {kind = "picamera", width_px = 128, height_px = 96, rate_check_s = 0, stall_timeout_s = 60}
[lights]
kind = "pins"
backlight = {gpio = 18, polarity = "active-high"}
channel.1 = {gpio = 13, polarity = "active-low"}
"""


@pytest.fixture(autouse=True)
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIVR_HOME", str(tmp_path / "home"))
    Path("course.csv").write_text(COURSE)
    Path("real.toml").write_text(REAL_RIG)


def record(*options, rig="sim"):
    arguments = ["record", "--out", "out", "--rig", rig, *options]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return the_folder()


def the_folder():
    (folder,) = Path("out").iterdir()
    return folder


def column(folder, name, table="*_data.csv"):
    with next(folder.glob(table)).open() as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def settings(folder):
    return json.loads((folder / "experiment_settings.json").read_text())


@pytest.mark.parametrize("form", ["mp4", "jpg", "png", "tiff"])
def test_a_recording_has_the_originals_layout_and_opens_as_a_film(form):
    folder = record("--time-course", "course.csv", "--format", form, "--group", "a/b; c", "--fps", "20")
    with open_film(folder) as film:
        assert [frame.time_s for frame in film] == pytest.approx(np.arange(8) / 20)
        assert (film.px_per_mm, film.fps, film.warnings) == (4.8, pytest.approx(20), [])
    assert (folder / ("a_b; c_VIDEO.mp4" if form == "mp4" else f"frame_0000007.{form}")).exists()
    assert column(folder, "Channel 1") == [0, 0, 0, 0, 80, 80, 80, 80]
    assert column(folder, "Channel 2")[-1] == 5
    # The pulse of 5 ms falls between two frames.
    assert column(folder, "Time [s]", "light_changes.csv") == [0, 0.11, 0.115, 0.19, 0.4]
    expected = {"Exp. Group": "a/b; c", "Framerate": 20, "Resolution": "640x480", "Outcome": "finished"}
    assert settings(folder).items() >= expected.items()


def test_a_recording_waits_for_the_operator():
    Path("e.toml").write_text(
        'phase = [{name = "settle", until = "operator", duration_s = 60}, {name = "lit", duration_s = 0.1}]\n'
        'time_course = {kind = "constant", level = 40, during = "lit"}'
    )
    stop = Stop()

    def tap_late(progress):
        if progress.get("waits_for_operator") and progress["frames"] >= 5:
            stop.go_on.set()

    job = Job("record", {"out": "out", "experiment": "e.toml"}, "sim", realtime=True)
    run_job(job, stop=stop, on_progress=tap_late)
    levels = column(the_folder(), "Channel 1")
    assert (levels[:5], levels.count(40)) == ([0] * 5, 3)
    assert 40 in levels[-2:]  # By rounding, a frame at the very end may still be kept.
    assert len(levels) < 900


def test_a_sync_channel_is_no_light_when_the_recording_is_tracked():
    Path("e.toml").write_text("duration_s = 2\nseed = 1\nsync = {channel = 4}")
    batch = track_films([record("e.toml")], Path("tracked"), TrackSettings("larva"))
    result = read_result(batch.reports[0].tracked.folder)
    assert (set(result.columns["Channel 4"]), list(is_light(result))) == ({100}, [True, True, True, False])


def test_a_time_lapse_keeps_the_first_frame_of_each_interval_exactly():
    Path("plan.toml").write_text('seed = 3\n[[phase]]\nname = "dark"\nduration = "1 s"')
    folder = record("plan.toml", "--every", "250ms", "--format", "png")
    camera = SimulatedRig(seed=3).camera
    filmed = [camera.read().grey.copy() for _ in range(24)]
    with open_film(folder) as film:
        frames = list(film)
    assert column(folder, "Camera frame") == [0, 8, 15, 23]
    assert [frame.time_s for frame in frames] == pytest.approx(np.array([0, 8, 15, 23]) / 30, abs=1e-6)
    np.testing.assert_array_equal([frame.grey for frame in frames], [filmed[n] for n in (0, 8, 15, 23)])
    assert "phase,dark" in (folder / "events.csv").read_text()


def test_a_real_camera_is_saved_frame_by_frame_while_the_pins_play_the_course(fake_pi):
    fake_pi.boot().arrange(delivers_one_in=2)
    Path("course.csv").write_text("Time [s],Channel 1\n0,0\n0.11,40\n0.115,0\n0.19,80\n0.8,0\n")
    folder = record("--time-course", "course.csv", "--format", "png", rig="real.toml")
    with open_film(folder) as film:
        counts, times_s = zip(*((int(frame.grey[0, 0]), frame.time_s) for frame in film), strict=True)
    # The fake camera writes its own count into each frame.
    assert times_s == pytest.approx((np.array(counts) - counts[0]) % 256 / 30, abs=1e-3)
    assert [share for share in fake_pi.history("GPIO13", "active-low") if share] == [0.4, 0.8]
    assert (fake_pi.brightness("GPIO13", "active-low"), max(fake_pi.history("GPIO18"))) == (0, 1)
    assert settings(folder)["Camera"]["asked_fps"] == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--time-course", "course.csv"], "channel 2, and the rig has none"),
        (["--time-course", "course.csv", "--adjust-power", "200"], "cannot give"),
        (["--every", "1", "--format", "mp4"], "kept as pictures"),
        (["--every", "40ms"], "must span two frames"),
        (["--every", "1h"], "would hold one picture"),
        (["--duration", "soon"], "--duration: 'soon' does not begin with a number"),
        (["gaussian.toml"], "need tracking"),
        (["--duration", "1h"], r"can take 0\.43 GB, and the disk of .* has 0\.30 GB free"),
    ],
)
def test_bad_input_is_refused_before_any_light_or_folder(fake_pi, monkeypatch, options, message):
    fake_pi.boot()
    Path("gaussian.toml").write_text('landscape = "gaussian"')
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3e8))
    with pytest.raises(InputError, match=message):
        record(*options, rig="real.toml")
    assert not any(fake_pi.history("GPIO13", "active-low") + fake_pi.history("GPIO18"))
    assert not Path("out").exists()


def test_a_failing_disk_ends_it_with_the_cause_and_what_was_saved(monkeypatch):
    write = Pictures.write

    def fill_up(pictures, frame):
        if frame.number == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(pictures, frame)

    monkeypatch.setattr(Pictures, "write", fill_up)
    with pytest.raises(PivrError, match="No space left on device"):
        record("--format", "jpg", "--duration", "20")
    assert settings(the_folder())["Outcome"] == "failed"
    with open_film(the_folder()) as film:
        assert (len(list(film)), film.warnings) == (5, [])


@pytest.mark.parametrize(("how", "outcome"), [(signal.SIGTERM, "stopped"), (signal.SIGKILL, "running")])
def test_a_recording_that_is_cut_short_still_opens(how, outcome):
    command = [PIVR, "record", "--out", "out", "--rig", "sim", "--realtime", "--duration", "300"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: any(t.read_text().count("\n") > 31 for t in Path().glob("out/*/*_data.csv")))
        finally:
            process.send_signal(how)
    assert settings(the_folder())["Outcome"] == outcome
    with open_film(the_folder()) as film:
        assert len(list(film)) >= len(column(the_folder(), "Time")) - 16 > 14
