"""Where an experiment's keys meet a rig whose animal is tethered, or is a point in 3D."""

import math
from pathlib import Path

import numpy as np
import pytest

from pivr import read_result
from pivr.analysis import key_numbers, read_track
from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.replayed import looks_of
from pivr.experiment.run import run_experiment
from pivr.pose import pose_at
from pivr.recording.imported import write_result
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.rig.devices import Reading
from pivr.rig.profile import load_profile
from pivr.service.gate import NewAnimal
from tests.experiment.scripted import play
from tests.experiment.tethered import circling, run_puppet, straight_on

MAP = Arena(480, 480, 2.0, is_map=True)
FAR = {"during": "trial", "to_mm": [80, 0], "heading_deg": -90}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).write_text(text)
    return Path(name)


def phases(**wait):
    return [
        {"name": "walk", "duration_s": 0.5},
        {"name": "wait", "duration_s": 0.11, **wait},
        {"name": "trial", "duration_s": 0.4},
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {"phase": phases(until="operator"), "teleport": FAR},
        {"phase": phases(), "teleport": FAR, "feedback_delay_s": 0.2},
        {
            "phase": phases(until="operator"),
            "visual": {"kind": "world", "start_mm": [80, 0], "during": "trial"},
        },
    ],
)
def test_a_landscape_is_placed_where_its_phase_has_put_the_animal(settings):
    about_start = {"kind": "disc", "radius_mm": 6, "relative_to": "start", "during": "trial"}
    result, _, _ = run_puppet(Path(), straight_on, landscape=about_start, **settings)
    assert result.arena.to_mm(*result.source_px) == pytest.approx((80, 0), abs=0.3)
    assert (result.columns["stimulation"][result.phases == "trial"] == 100).all()


def test_a_stripe_starts_where_it_was_told_to_after_a_teleport_and_so_does_its_view():
    stripe = {"kind": "stripe", "start_azimuth_deg": 0, "during": "trial"}
    result, _, _ = run_puppet(Path(), circling, phase=phases(), teleport=FAR, visual=stripe)
    azimuths_deg = result.columns["Stripe azimuth [deg]"][result.phases == "trial"]
    assert azimuths_deg == pytest.approx(-1.8 * np.arange(1, 21), abs=0.01)
    (result.folder / "rig.toml").unlink()  # The puppet is no kind that a profile can name.
    tapped, _, _ = run_puppet(Path(), circling, phase=phases(until="operator"), teleport=FAR, visual=stripe)
    (tapped.folder / "rig.toml").unlink()
    turns_deg = [math.degrees(look.sky_turn_rad) for _, look in looks_of(tapped) if look]
    assert turns_deg == pytest.approx(-1.8 * np.arange(20), abs=0.01)


def test_a_zone_that_the_animal_was_put_out_of_neither_spoils_nor_lights_the_next_phase():
    walk, wait, trial = phases()
    result, events, _ = run_puppet(
        Path(),
        straight_on,
        phase=[walk, wait, trial | {"repeat_if": "enters home"}],
        teleport=FAR,
        zone={"home": {"kind": "disc", "radius_mm": 20}},
        rule={"when": "leaves home", "duration_s": 0.1},
    )
    assert "repeat" not in events["Event"].tolist()
    assert not result.columns["stimulation"].any()


@pytest.mark.parametrize(
    ("rig", "experiment", "words"),
    [
        ("ball-sim", 'rule.when = "casts left"', "one point"),
        ("fish-bowl-sim", 'until = "casts"', "one point"),
        ("flight-sim", 'rule.when = "stops"', "is lost"),
        ("ball-sim", 'rule.when = "stops"\nwalk = {forward_gain = 0, sideways_gain = 0}', "gains of 0"),
        ("fly-cylinder-sim", "walk.turn_gain = 2", "moves by itself"),
        ("ball-sim", 'landscape = {kind = "uniform", heights_mm = [100, 300]}', "no height"),
    ],
)
def test_what_a_sense_cannot_tell_is_refused_by_run_and_check(rig, experiment, words):
    file = written("e.toml", f"duration_s = 0.1\n{experiment}")
    with pytest.raises(InputError, match=words):
        report_on(file, load_profile(rig))
    with pytest.raises(InputError, match=words):
        run_experiment("out", file, rig=rig)
    assert not Path("out").exists()


def test_a_queue_does_not_wait_for_a_ball_to_be_empty():
    written("e.toml", "duration_s = 1")
    with pytest.raises(InputError, match="tap"):
        report_on(written("queue.csv", "Experiment,Wait\ne.toml,new animal\n"), load_profile("ball-sim"))


def test_a_point_that_stands_still_is_no_new_animal():
    watcher = NewAnimal(needs_empty_dish=False)
    for time_s in range(9):
        watcher.see(time_s, pose_at(time_s, (0.1 * time_s, 0), 0))
    assert not watcher.has_come
    watcher.see(9, pose_at(9, (50, 0), 0))
    assert watcher.has_come


def test_a_tethered_animal_meets_the_middle_of_the_pad_in_the_check_and_in_the_saved_landscape():
    written("pad.csv", "x,y,Power\n-20,-20,0.5\n-20,20,0.5\n20,-20,1.5\n20,20,1.5\n")
    rig = written("rig.toml", 'sense.kind = "ball-sim"\nlights.kind = "sim"\nchannel.1.pad_map = "pad.csv"')
    even = {"kind": "uniform", "level": 80}
    result = run_experiment("out", rig=rig, landscape=even, even_light=True, duration_s=0.1)
    assert result.landscape == pytest.approx(80)


def test_notes_tell_of_a_landscape_beyond_the_map_and_of_a_loop_that_no_delay_reaches():
    pattern = Path(__file__).parents[2] / "examples" / "patterns" / "stripe.toml"
    file = written(
        "e.toml",
        'feedback_delay_s = 0.1\nlandscape = {kind = "disc", centre_mm = [200, 0]}\n'
        f'visual = {{kind = "pattern", pattern = "{pattern}", gain = -10}}',
    )
    beyond, undelayed = report_on(file, load_profile("flight-sim")).facts["notes"]
    assert "cannot reach" not in beyond
    assert "without 'feedback_delay'" in undelayed


def test_a_source_beyond_the_map_gives_no_preference_for_its_faint_rim():
    far = {"kind": "gaussian", "centre_mm": [200, 0], "sigma_mm": 15}
    result, _, _ = run_puppet(Path(), lambda _: (150.0, 0.0, 0.0), landscape=far, duration_s=1)
    assert result.columns["stimulation"].max() < 1
    assert "preference_index" not in key_numbers(result.folder)


def test_a_landscape_is_dark_for_the_analysis_above_and_below_its_heights():
    high = {"kind": "uniform", "heights_mm": [990, 1000]}
    folder = run_experiment(
        "out", rig="fly-cylinder-sim", fps=25, landscape=high, duration_s=0.6, seed=1
    ).folder
    assert read_result(folder).columns["Height [mm]"][-1] < 900
    assert key_numbers(folder)["preference_index"] == -1


def climbing(time_s):
    """Straight up, with no heading at first."""
    is_sure = time_s >= 1
    return pose_at(time_s, (0, 0.01 * time_s), 1.5 * is_sure, 100 * time_s, head_confidence=float(is_sure))


def test_a_climb_is_a_run_and_a_first_heading_is_no_turn():
    assert not play('duration_s = 2\nrule.when = "turns"', climbing).times_of("turns right")
    poses = [climbing(number / 50) for number in range(100)]
    readings = [Reading(number, it.time_s, it, None, (it.height_mm,)) for number, it in enumerate(poses)]
    track = read_track(write_result(Path("out"), Trial("", "fly", 50), readings, ["Height [mm]"], MAP))
    assert (track["running"].min(), track["turn"].abs().max()) == (1, 0)
