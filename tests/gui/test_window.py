"""The real window on Xvfb, the real service on the simulated rig, and real pointer events."""

import csv
import json
import subprocess
import tomllib

import av
import numpy as np
import pytest

from pivr.experiment.run import run_experiment
from pivr.gui.link import PIVR_COMMAND
from tests.gui import tours
from tests.gui.finger import eventually
from tests.manual.pages import command

BRIEF = {"overrides": {"landscape": "gaussian", "animal": "larva", "duration_s": 1}}


@pytest.fixture
def ready(desk):
    desk.remember(plan=BRIEF)
    desk.serve("--rig", "sim")
    desk.open_window()
    yield desk
    assert desk.faults == []


def settings_of(folder):
    return json.loads((folder / "experiment_settings.json").read_text())


def columns_of(folder):
    with next(folder.glob("*_data.csv")).open() as file:
        rows = list(csv.DictReader(file))
    return {
        name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0] if name != "Phase"
    }


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_opens_a_window_titled_pivr_or_says_why_not(desk):
    def geometry():
        search = ["xdotool", "search", "--name", "^pivr$", "getwindowgeometry"]
        return subprocess.run(search, env=desk.env, capture_output=True).stdout

    with (
        command("README.md", "pivr gui").started() as words,
        command("touchscreen.md", "gui").started() as same,
    ):
        assert words == same
        desk.window = subprocess.Popen([*PIVR_COMMAND, *words[1:]], env=desk.env)
        eventually(geometry)
    desk.kill_window()
    desk.window = subprocess.Popen([*PIVR_COMMAND, "gui", "--size", "800x480"], env=desk.env)
    eventually(lambda: b"800x480" in geometry())
    done = subprocess.run([*PIVR_COMMAND, "gui"], env=desk.env | {"DISPLAY": ""}, capture_output=True)
    assert (done.returncode, done.stderr.startswith(b"pivr: There is no screen")) == (1, True)


def test_from_the_first_start_to_a_finished_trial_and_the_next_animal(desk):
    tours.first_start(desk)
    desk.enter("Duration", "2s")
    desk.taps = 0
    desk.tap("Experiment")
    desk.inspect("experiments", "Preset")
    desk.tap("volcano", "Start")
    desk.inspect("review", "Trial finished", "Speed")
    assert desk.taps == 3
    desk.tap("Flag")
    desk.enter("Note", "dry")
    desk.sees("Flagged · dry")

    (first,) = desk.trials()
    settings = settings_of(first)
    # The two taps were 432 pixels and 86.4 mm apart.
    assert settings["Pixel per mm"] == pytest.approx(5, rel=0.01)
    assert settings["Virtual Reality arena name"] == "640x480_volcano.csv"
    assert columns_of(first)["Frame"].tolist() == list(range(60))
    assert json.loads((first / "review.json").read_text()) == {"version": 1, "flagged": True, "note": "dry"}

    desk.tap("Next animal")
    eventually(lambda: len(desk.trials()) == 2 and not desk.client.status()["job"])
    one, other = (tomllib.loads((trial / "experiment.toml").read_text()) for trial in desk.trials())
    assert one.pop("seed") != other.pop("seed")
    assert one == other
    assert desk.faults == []


def test_a_landscape_is_designed_saved_and_run(ready):
    tours.design(ready)
    (landscape,) = tomllib.loads((ready.data / "experiments/spot.toml").read_text())["landscape"]
    assert (landscape["kind"], landscape["radius_mm"], landscape["level"]) == ("disc", 8, "40 %")
    assert landscape["centre_mm"] == pytest.approx([640 / 4 / 4.8, 0], abs=0.6)
    ready.tap("Run", "Start")
    ready.sees("Trial finished")
    presented = np.loadtxt(ready.trials()[0] / "640x480_disc.csv", delimiter=",")
    assert (presented[240, 480], presented[240, 320]) == (40, 0)
    assert (presented > 0).sum() == pytest.approx(np.pi * (8 * 4.8) ** 2, rel=0.02)


def test_courses_phases_rules_and_paint_are_rehearsed(ready):
    tours.design_in_time(ready)
    ready.tap("Rehearse")
    ready.sees("Drag here to scrub")
    (rehearsal,) = ready.trials("rehearsals")
    experiment = tomllib.loads((rehearsal / "experiment.toml").read_text())
    assert (experiment["rule"][0]["when"], experiment["rule"][0]["during"]) == ("enters goal", ["phase 1"])
    assert len(columns_of(rehearsal)["Frame"]) == 90
    painted = np.loadtxt(rehearsal / "640x480_painted.csv", delimiter=",")
    assert painted[120, 320] == pytest.approx(50, abs=1)
    assert painted[360, 320] == painted[120, 30] == 0


def test_the_originals_files_open_as_designs(ready):
    (folder := ready.data / "experiments").mkdir(parents=True)
    np.savetxt(folder / "640x480_half.csv", np.tile(np.repeat([0, 30], 320), (480, 1)), "%d", ",")
    (folder / "step.csv").write_text(
        ",Time [s],Channel 1,Channel 2,Channel 3,Channel 4\n0,0,0,0,0,0\n1,1,70,0,0,0\n2,2,0,0,0,0\n"
    )
    ready.tap("Design", "Open", "640x480_half.csv")
    ready.sees("brightest light is 30 %")
    ready.tap("Open", "step.csv")
    ready.sees("Time courses | step.csv", "Up to 70 %")


def test_a_killed_window_costs_no_frame_and_the_next_one_can_stop_the_run(ready):
    ready.enter("Duration", ["9", "min"])
    ready.tap("Start")
    ready.sees("left of 9:00", "in view")
    ready.kill_window()
    job = ready.client.status()["job"]
    eventually(lambda: ready.client.status()["job"]["frames"] > job["frames"] + 15)
    ready.open_window()
    ready.sees_a_picture()
    ready.inspect("running", "left of 9:00", "in view")
    assert ready.client.status()["job"]["id"] == job["id"]
    ready.tap("Stop")
    ready.sees("Trial stopped")
    assert ready.client.status()["levels"] == [0, 0, 0, 0]
    (trial,) = ready.trials()
    frames = columns_of(trial)["Frame"].tolist()
    assert frames == list(range(len(frames)))
    assert job["frames"] + 15 < len(frames) == settings_of(trial)["Summary"]["Frames"]
    assert settings_of(trial)["Outcome"] == "stopped"


def test_it_tells_of_a_dead_service_reconnects_and_works_a_queue(ready):
    ready.sees("Ready")
    ready.service.kill()
    ready.service.wait()
    ready.inspect("lost", "The rig's service has stopped")
    ready.serve("--rig", "sim")
    ready.sees("Ready", "Experiment")
    tours.queue_two(ready)
    ready.tap("Next in queue")
    ready.sees("Trial finished", "1 trial in the queue")
    ready.tap("Queue", "Clear")
    ready.inspect("question", "Clear the queue?")
    ready.tap("Clear")
    ready.sees("1 trial today. Nothing is waiting.")
    assert len(ready.trials()) == 1
    ready.tap("Run", "Change", "Lights off")
    ready.inspect("off", "the camera sees nothing")
    ready.tap("Backlight on")
    ready.sees_a_picture()


def test_a_video_is_recorded_and_its_re_tracking_is_cancelled(ready):
    ready.tap("Record")
    ready.enter("Duration", "2s")
    ready.inspect("record", "Time lapse", "2 s")
    ready.tap("Start recording")
    ready.sees("Recording finished")
    (recording,) = ready.trials()
    with av.open(next(recording.glob("*.mp4"))) as video:
        assert sum(1 for _ in video.decode()) == 60
    before = contents_of(recording)
    ready.tap("Open")
    ready.inspect("film", "no track yet")
    ready.ask("hold re-tracking")
    ready.tap("Re-track", "larva")
    ready.inspect("chore", "%", "Cancel")
    ready.tap("Cancel")
    ready.sees("Cancelled.", "no track yet")
    assert not [trial for trial in ready.trials("retracked") if settings_of(trial)["Outcome"] == "finished"]
    ready.tap("Re-track", "larva")
    ready.sees("Drag here to scrub")
    assert [len(columns_of(trial)["Frame"]) for trial in ready.trials("retracked")][-1] == 60
    assert contents_of(recording) == before


def test_a_replay_swaps_a_stretch_into_a_copy_and_exports_it(desk):
    trial = run_experiment(desk.data / "results", rig="sim", duration_s=2, group="larvae", seed=1).folder
    before = contents_of(trial)
    desk.open_window()
    desk.tap("Results")
    desk.inspect("results", "larvae")
    desk.tap("*larvae", "Play")
    desk.inspect("replay", "1.97 s")
    desk.tap("Scrub", at=(0.25, 0.5))
    desk.tap("Swap ends")
    desk.tap("Scrub", at=(0.75, 0.5))
    desk.tap("To here")
    desk.inspect("swap", "From here")
    desk.tap("Save a copy")
    desk.sees("(corrected)")
    old, new = columns_of(trial), columns_of(*desk.trials("corrected"))
    swapped = np.flatnonzero((new["X-Head"] == old["X-Tail"]) & (new["X-Tail"] == old["X-Head"]))
    assert swapped.tolist() == list(range(swapped[0], swapped[-1] + 1))
    assert (swapped[0], swapped[-1]) == pytest.approx((15, 45), abs=1)
    np.testing.assert_array_equal(np.delete(new["X-Head"], swapped), np.delete(old["X-Head"], swapped))
    assert contents_of(trial) == before

    desk.tap("Export mp4")
    desk.sees("Saved in ~/pivr-data/videos")
    with av.open(*desk.trials("videos")) as video:
        assert sum(1 for _ in video.decode()) == 60
    desk.tap("←", "Open a folder or film")
    desk.inspect("browser", "corrected", "This folder")
    assert desk.faults == []


def test_a_tap_on_the_animal_teaches_a_new_species(ready):
    ready.tap("Set up")
    ready.inspect("set up", "Theme")
    ready.tap("Theme", "Animal")
    ready.enter("New species", "grub")
    ready.place("Picture")
    pose = next(filter(None, (picture.facts.get("pose") for picture in ready.client.previews())))
    ready.tap("Picture", at=np.divide(pose["centroid_px"], (640, 480)))
    ready.sees("Track as | grub")
    remembered = json.loads((ready.rig / "window.json").read_text())
    assert (remembered["plan"]["overrides"]["animal"], remembered["theme"]) == ("grub", "Dim red")
