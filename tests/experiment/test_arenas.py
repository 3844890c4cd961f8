"""Several arenas in one run. The light is checked at the rig's channels, against each animal's track."""

import json
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.request import Request
from pivr.experiment.run import run_experiment
from pivr.experiment.run_job import run_as_job
from pivr.rig.arena import Arena
from pivr.rig.arena_layout import Well
from pivr.rig.stop import Stop
from pivr.service.jobs import run_job
from pivr.service.monitor import Monitor
from pivr.simulation.plate import SimulatedPlate, SimulatedWells
from pivr.tracking.arenas import Region
from tests.experiment.results import pulses, settings, track

RIG = 'camera = {kind = "sim", width_px = 200, height_px = 100, px_per_mm = 5}\nlights.kind = "sim"\n'
PAIR = 'arenas = "1x2"\nduration_s = 2\nseed = 1\n'
GAUSSIAN = 'landscape = {kind = "gaussian", sigma_mm = 5}\n'
COURSE = 'time_course = "course.csv"\n'
LEFT_PX, RIGHT_PX = 49.5 + 49.5j, 149.5 + 49.5j


class Lamps:
    """What the rig's four channels were set to at each frame."""

    def __init__(self):
        self.levels = []

    def on_reading(self, reading, levels):
        self.levels.append(levels)

    def on_edge(self, time_s, levels):
        pass


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("course.csv").write_text("Time [s],Channel 1\n0,0\n0.21,40\n0.22,0\n0.51,70\n0.81,0\n")
    Path("curve.csv").write_text("Percent,Power [uW/mm2]\n100,10\n")
    Path("pad.csv").write_text("x,y,Power\n-20,-20,0.5\n-20,20,0.5\n20,-20,1.5\n20,20,1.5\n")


def run(experiment, rig=RIG, **options):
    Path("e.toml").write_text(experiment)
    Path("rig.toml").write_text(rig)
    lamps = Lamps()
    result = run_experiment(Path("out"), Path("e.toml"), rig="rig.toml", observers=[lamps], **options)
    return result, np.array(lamps.levels)


def gaussian(table, centre_px, peak=100, px_per_mm=5):
    radii_mm = abs(table["X-Head"] + 1j * table["Y-Head"] - centre_px) / px_per_mm
    assert radii_mm.notna().mean() > 0.5
    return np.nan_to_num(peak * np.exp(-(radii_mm**2) / 50))


def test_each_arena_has_the_landscape_about_its_own_centre_on_its_own_channel():
    result, lamps = run(PAIR + GAUSSIAN)
    for number, centre_px in ((1, LEFT_PX), (2, RIGHT_PX)):
        folder = result.folder / f"arena-{number}"
        table, saved = track(folder), settings(folder)
        assert lamps[:, number - 1] == pytest.approx(gaussian(table, centre_px), abs=0.01)
        assert list(table["stimulation"]) == pytest.approx(lamps[:, number - 1], abs=1e-4)
        assert not table["Channel 2"].any()
        assert (saved["Source x"] + 1j * saved["Source y"], saved["Arena channel"]) == (centre_px, number)
        shown = np.loadtxt(folder / saved["Virtual Reality arena name"], delimiter=",")
        assert shown[49, int(centre_px.real)] == shown.max()
        truth = pd.read_csv(folder / "true_poses.csv")
        assert (table["X-Centroid"] - truth["X-Centroid"]).abs().median() < 1
        assert saved["Quality"]["Found share"] > 0.5
    assert not lamps[:, 2:].any()


def test_an_arena_of_a_table_has_its_own_channel_landscape_and_group_and_runs_again():
    Path("wells.csv").write_text("Arena,Left,Top,Width,Height\nA,0,0,100,100\nB,100,0,100,100\n")
    own = (
        '[arena.b]\nchannel = 4\ngroup = "=x"\nlandscape = {kind = "gaussian", sigma_mm = 5, level = "30 %"}'
    )
    result, lamps = run(PAIR + GAUSSIAN + own, arenas="wells.csv")
    right = result.folder / "arena-B"
    assert lamps[:, 3] == pytest.approx(gaussian(track(right), RIGHT_PX, peak=30), abs=0.01)
    assert (settings(right)["Exp. Group"], lamps[:, 1:3].any()) == ("=x", False)
    assert "Arena B, group '=x'" in "".join(report_on(result.folder / "experiment.toml").lines)
    assert [it["arena_channel"] for it in report_on(result.folder).facts["animals"]] == [1, 4]
    assert [it["left_px"] for it in report_on(result.folder / "arenas.csv").facts["arenas"]] == [0, 100]
    Path("wells.csv").unlink()
    assert track(run_experiment(Path("out"), result.folder).folder / "arena-B").equals(track(right))


def test_numbered_arenas_keep_their_channels_when_rows_are_taken_out_of_the_table():
    Path("wells.csv").write_text("Arena;Left;Top;Width;Height\n4,0;100;0;100;100\n2,0;0;0;100;100\n")
    result, lamps = run(PAIR + GAUSSIAN, arenas="wells.csv", duration_s=0.5)
    assert lamps[:, 3] == pytest.approx(gaussian(track(result.folder / "arena-4"), RIGHT_PX), abs=0.01)
    assert lamps.any(axis=0).tolist() == [False, True, False, True]


def test_each_arena_gets_its_channels_power_curve_and_its_place_on_the_pad():
    measured = 'channel.1.power_curve = "curve.csv"\n'
    measured += 'channel.2 = {power_curve = "curve.csv", pad_map = "pad.csv"}'
    result, lamps = run(PAIR + GAUSSIAN.replace("5}", '5, level = "4 uW/mm2"}'), RIG + measured)
    left, right = track(result.folder / "arena-1"), track(result.folder / "arena-2")
    shares = 1 + (right["X-Head"].fillna(0) - 99.5) / 5 / 40
    assert lamps[:, 0] == pytest.approx(gaussian(left, LEFT_PX, peak=40), abs=0.01)
    assert lamps[:, 1] == pytest.approx(np.array(gaussian(right, RIGHT_PX, peak=40) / shares), abs=0.01)


def test_a_plate_shares_one_time_course_with_its_pulses_between_frames():
    Path("e.toml").write_text(COURSE)
    lamps = Lamps()
    folder = run_experiment(Path("out"), Path("e.toml"), rig="sim", arenas="1x8", observers=[lamps]).folder
    assert np.max(lamps.levels, axis=0).tolist() == [70, 0, 0, 0]
    for number in range(1, 9):
        assert np.ravel(pulses(folder / f"arena-{number}")) == pytest.approx([0.21, 0.51, 0.01, 0.3])


def test_another_channel_lights_every_arena():
    Path("all.csv").write_text("Time [s],Channel 4\n0,25\n9,0\n")
    result, lamps = run(PAIR + GAUSSIAN + 'time_course = "all.csv"')
    assert set(lamps[:, 3]) == set(track(result.folder / "arena-2")["Channel 4"]) == {25}


def test_an_arena_that_has_ended_is_dark_while_the_other_goes_on():
    # At the start the landscape is placed on the animal, so the stimulus can only fall; and only in arena 1.
    falling = '[arena.1]\nlandscape = {kind = "gaussian", sigma_mm = 2, relative_to = "start"}'
    flat = 'until = "stimulus falls"\nlandscape = {kind = "gaussian", sigma_mm = 5, baseline = "100 %"}\n'
    result, lamps = run(PAIR + flat + falling, duration_s=6)
    ended = len(track(result.folder / "arena-1"))
    assert ended < len(track(result.folder / "arena-2")) == 180
    assert (lamps[:ended, 0].any(), lamps[ended:, 0].any(), lamps[-1, 1]) == (True, False, 100)


def test_one_tap_moves_every_arena_on():
    stop, told = Stop(), []

    def tap_at_frame_3(reading, _):
        told.append(monitor.progress()["waits_for_operator"])
        if reading.frame_number == 3:
            stop.go_on.set()

    monitor = Monitor(SimpleNamespace(latest_frame=None, arena=Arena(200, 100, 5)))
    Path("rig.toml").write_text(RIG)
    result = run_experiment(
        "out",
        rig="rig.toml",
        arenas="1x2",
        arena={"2": {"channel": 1}},
        phase=[{"name": "settle", "until": "operator", "duration_s": 1}, {"name": "lit", "duration_s": 0.1}],
        time_course=[{"kind": "constant", "level": 40, "during": "lit"}],
        realtime=True,
        stop=stop,
        on_start=monitor.follow,
        observers=[monitor, SimpleNamespace(on_reading=tap_at_frame_3, on_edge=lambda *_: None)],
    )
    assert told == [True] * 4 + [False] * 3
    for number in 1, 2:
        assert list(track(result.folder / f"arena-{number}")["stimulation"]) == [0] * 4 + [40] * 3


def test_the_time_left_is_the_last_arenas():
    Path("rig.toml").write_text(RIG)
    monitor = Monitor(SimpleNamespace(latest_frame=None, arena=Arena(200, 100, 5)))
    Path("wells.csv").write_text("Left,Top,Width,Height\n0,0,100,100\n100,0,100,100\n")
    phase = [{"name": "wait", "until": "is found", "duration_s": 3}, {"name": "after", "duration_s": 0.1}]
    left_s = {}

    def note(reading, _):
        left_s[reading.frame_number] = monitor.progress()["left_s"]

    def follow(start):
        monitor.follow(start)
        monitor.report({"duration_s": start.duration_s})

    watchers = [monitor, SimpleNamespace(on_reading=note, on_edge=lambda *_: None)]
    mask = np.zeros((100, 200), bool)
    mask[:, :100], mask[0, 199] = True, True  # The right arena's animal is never found.
    Image.fromarray(mask).save("left.png")
    options = {"arenas": "wells.csv", "mask": "left.png", "phase": phase, "seed": 1}
    result = run_experiment("out", rig="rig.toml", on_start=follow, observers=watchers, **options)
    assert len(track(result.folder / "arena-1")) < 60
    assert left_s[60] == pytest.approx(1.1)


def test_on_a_film_an_empty_arena_stays_dark_and_keeps_its_folder():
    plate = SimulatedPlate(1, 2, seed=1, px_per_mm=100 / 18)
    frames = np.array([plate.read().grey.copy() for _ in range(60)])
    frames[:, :, :100] = 200
    np.save("film.npy", frames)
    result, lamps = run(PAIR + GAUSSIAN, video=Path("film.npy"), fps=30, px_per_mm=5)
    assert lamps[:, 1] == pytest.approx(gaussian(track(result.folder / "arena-2"), RIGHT_PX), abs=0.01)
    assert (lamps[:, 0].any(), len(track(result.folder / "arena-1"))) == (False, 60)
    assert any(warning.startswith("arena-1: No animal") for warning in result.warnings)


def test_an_animal_outside_the_mask_gets_no_light():
    mask = np.zeros((100, 200), np.uint8)
    mask[:, :30] = 255
    Image.fromarray(mask).save("mask.png")
    assert run("duration_s = 1\nseed = 1\n" + GAUSSIAN)[1].any()
    assert not run('duration_s = 1\nseed = 1\nmask = "mask.png"\n' + GAUSSIAN)[1].any()


def test_a_job_takes_arenas_and_a_stop_reaches_every_one():
    Path("rig.toml").write_text(RIG)
    stop = Event()
    request = Request.of_options(None, "rig.toml", arenas="1x2", landscape="gaussian")

    def stop_once_running(progress):
        if progress.get("frames"):
            stop.set()

    result = run_job(run_as_job(Path("out"), request), stop=stop, on_progress=stop_once_running)
    saved = [json.loads(path.read_text()) for path in Path(result["folder"]).glob("*/experiment_*.json")]
    assert [result["summary"]["outcome"], *(it["Outcome"] for it in saved)] == ["stopped"] * 3


def test_a_simulated_well_feels_its_own_channel_and_the_shared_ones():
    wells = [Well(Region("1", 0, 0, 100, 100), 1), Well(Region("2", 100, 0, 100, 100), 3)]
    plate = SimulatedWells(wells, Arena(200, 100, 5), "larva", seed=0, fps=30)
    plate.lights.set(0.0, (10, 0, 30, 4))
    assert [well.lights.levels for well in plate.wells] == [(10, 0, 0, 4), (0, 0, 30, 4)]


SHARED = "[arena.2]\nchannel = 1\n"


@pytest.mark.parametrize(
    ("experiment", "rig", "words"),
    [
        (PAIR + GAUSSIAN + SHARED, "", "Arenas 1 and 2 are both lit by channel 1.*landscape 1"),
        (PAIR + 'rule = {when = "stops"}\n' + SHARED, "", "both lit.*rule 1"),
        (
            PAIR + COURSE + 'phase = {name = "a", duration_s = 1, repeat_if = "stops"}\n' + SHARED,
            "",
            "'repeat_if'",
        ),
        (PAIR + COURSE + 'until = "stops"\n' + SHARED, "", "both lit.*'until'"),
        (
            PAIR + COURSE + "even_light = true\n" + SHARED,
            'channel.1.pad_map = "pad.csv"',
            "both lit.*pad map",
        ),
        (PAIR + SHARED + GAUSSIAN, "", "both lit.*landscape 1"),
        (PAIR + GAUSSIAN.replace("5}", "5, channel = 3}"), "", "Channel 3 would light every arena"),
        (PAIR + 'time_course = {kind = "noise", channel = 2}', "", "channel 2, which is arena 2's own"),
        (PAIR + GAUSSIAN, "channel.2.max_level_percent = 50", "In arena 2.*rig's channel 2.*max_level"),
        (PAIR + "[arena.3]\nchannel = 3", "", r"no arena for \[arena.3\]"),
        ("[arena.1]\nchannel = 3", "", "but no arenas"),
        ('arenas = "auto"', "", "pivr track --arenas auto"),
        ("arenas = 4", "", "rows x columns"),
        ('arenas = "0x2"', "", "gives 0 arenas"),
        ('arena = "2x2"', "", 'arenas = "2x2"'),
    ],
)
def test_what_would_mislight_an_animal_is_refused_before_there_is_a_folder(experiment, rig, words):
    with pytest.raises(InputError, match=words):
        run(experiment, RIG + rig)
    assert not Path("out").exists()
