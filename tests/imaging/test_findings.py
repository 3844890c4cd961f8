"""From stacks with known motion, calcium and lag to the numbers of the report."""

import cmath
import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pivr.analysis.finding import find_trials
from pivr.cli.main import app
from pivr.errors import InputError
from pivr.imaging import findings
from pivr.imaging.settings import Imaging, files_by_trial
from pivr.imaging.simulated import Brain
from pivr.report import writing
from pivr.settings.toml_files import read_settings
from pivr.settings.units import short_name
from tests.analysis.tethered import protocol_1, write_map
from tests.ball.fictrac_lines import line
from tests.imaging.microscope import findings_of, flat, tie, write_plain, write_scanimage

ROOT = Path(__file__).parents[2]
FPS, LAG_S = 5, 1.4
BY_TIME = {"align": "time", "start": 0, "fps": FPS}


def middles_s(duration_s):
    return (np.arange(duration_s * FPS) + 0.5) / FPS


def transient(times_s, start_s):
    """To 1 within a second, and down again after 10."""
    since_s = times_s % 35 - start_s
    return np.clip(np.minimum(since_s, 11 - since_s), 0, 1)


def table_of(found, name, folder):
    found.files[name](folder / name)
    return pd.read_csv(folder / name)


def test_shifts_transients_and_lag_are_found(tmp_path):
    times_s, pattern = protocol_1(1)
    turning = 7 + 40 * transient(times_s, 20 + LAG_S) - 40 * transient(times_s, 5 + LAG_S) / 100
    columns = {"Pattern speed [deg/s]": pattern, "Turning speed [deg/s]": turning, "Forward speed [mm/s]": 8}
    result = write_map(tmp_path, times_s, 0, columns)
    brain, frames_s = Brain(64), middles_s(35)
    shifts_px, percent = (
        brain.wander_px(len(frames_s)),
        90 * transient(frames_s, 20) - 20 * transient(frames_s, 5),
    )
    write_scanimage(tmp_path / "stack.tif", list(brain.frames(shifts_px, percent)), frames_s - 0.5 / FPS)

    found = findings_of(
        result, align="time", start=0, regions=brain.polygons, motion_correction=None, preferred="right"
    )
    frames = table_of(found, "imaging.csv", tmp_path)
    misses_px = frames[["shift_x_px", "shift_y_px"]].to_numpy() - shifts_px
    assert np.hypot(*(misses_px - misses_px.mean(axis=0)).T).max() < 0.1
    assert np.abs(misses_px.mean(axis=0) + np.median(shifts_px, axis=0)).max() < 0.5
    assert (frames["cell_dff_percent"] - percent).abs().max() < 0.05 * 90
    assert frames["silent_dff_percent"].abs().max() < 0.05 * 90
    numbers = {name.removeprefix("imaging_cell_"): value for name, value in found.numbers.items()}
    responses = [
        *(numbers[f"response_percent in {side}"] for side in ("right", "left")),
        numbers["peak_difference_percent"],
    ]
    assert responses == pytest.approx([90, -20, 110], rel=0.05)
    assert numbers["turning_lag_s"] == pytest.approx(LAG_S, abs=1 / FPS)
    assert numbers["onset_lag_s"] == pytest.approx(LAG_S, abs=1 / FPS)
    assert np.isnan(numbers["imaging_silent_turning_lag_s"])
    average = next(curve for curve in found.curves if (curve.title, curve.line) == ("cell", "right"))
    assert np.nanmax(np.abs(average.y - 90 * transient(average.x + 20, 20))[average.x > -3]) < 0.06 * 90
    assert not found.notes


def write_phases(out, phases, group=""):
    """Each lasts 2 s, after a rest of 2 s."""
    names = [name for phase in phases for name in ("rest", phase)] + ["rest"]
    events = [(2.0 * number, "phase", name) for number, name in enumerate(names)]
    times_s = np.arange(20 * len(names)) / 10
    return write_map(out, times_s, times_s * len(group), events=events, group=group)


def write_responses(path, percents, resting=1000):
    levels = [*(level for one in percents for level in (1, 1 + one / 100)), 1]
    return write_plain(path, flat(np.rint(resting * np.repeat(levels, 2 * FPS))))


def write_tuned_fly(out, group="", towards_deg=60):
    """Of eight directions, A + B cos has the vector sum 4 B."""
    angles_deg = np.arange(0, 360, 45)
    phases = [f"{place} {angle}°" for place in ("E1", "N2") for angle in angles_deg]
    tuned = 50 + 30 * np.cos(np.radians(angles_deg - towards_deg))
    result = write_phases(out, phases, group)
    write_responses(out / "stack.tif", [*tuned, *[40] * 8])
    return result


def test_vector_sums_for_each_place_in_the_eye(tmp_path):
    found = findings_of(write_tuned_fly(tmp_path), **BY_TIME)
    vectors = {vector.title: vector.value for vector in found.vectors}
    expected = {"cell: E1 vector sum": cmath.rect(120, math.radians(60)), "cell: N2 vector sum": 0}
    assert vectors == pytest.approx(expected, abs=0.3)
    assert found.numbers["imaging_cell_vector_direction_deg in E1"] == pytest.approx(60, abs=0.2)


def test_directions_that_do_not_balance_give_no_vector(tmp_path):
    result = write_phases(tmp_path, ["a", "b", "c"])
    write_responses(tmp_path / "stack.tif", [40, 40, 40])
    found = findings_of(result, directions={"a": 0, "b": 90, "c": 180}, **BY_TIME)
    assert not found.vectors
    assert any("do not balance" in note for note in found.notes)


def test_repeats_are_averaged_above_the_background(tmp_path):
    result = write_phases(tmp_path, ["odour", "air", "odour"])
    write_responses(tmp_path / "stack.tif", [20, 5, 40])
    found = findings_of(result, background_level=500, preferred="odour", null="air", **BY_TIME)
    assert table_of(found, "responses.csv", tmp_path)["response_percent"].tolist() == [40, 10, 80]
    assert found.numbers["imaging_cell_peak_difference_percent"] == pytest.approx(60 - 10)
    below = findings_of(result, background_level=1100, **BY_TIME)
    assert np.isnan(below.numbers["imaging_cell_response_percent in odour"])
    assert "no brighter than the background" in below.notes[0]


def test_sweeps_of_other_speeds_or_cut_short_are_not_mixed_in(tmp_path):
    times_s = np.arange(105) / 10
    pattern = np.array([0, 20, 0, 40, 0, 20])[(times_s // 2).astype(int)]
    result = write_map(tmp_path, times_s, 0, {"Pattern speed [deg/s]": pattern})
    write_responses(tmp_path / "stack.tif", [30, 60, 5])
    shown = table_of(findings_of(result, **BY_TIME), "responses.csv", tmp_path)
    assert shown[["stimulus", "response_percent"]].to_numpy().tolist() == [
        ["right 20°/s", 30],
        ["right 40°/s", 60],
    ]


def test_a_frame_that_moved_too_far_or_is_blank_is_left_out(tmp_path):
    brain, shifts_px = Brain(64), np.zeros((12, 2))
    shifts_px[4] = 5
    frames = np.array(list(brain.frames(shifts_px, np.zeros(12))))
    frames[7] = 0
    write_plain(tmp_path / "stack.tif", frames)
    settings = {"regions": brain.polygons, "motion_correction": True, "largest_shift_px": 4}
    found = findings_of(write_phases(tmp_path, ["a"]), **settings, **BY_TIME)
    assert np.flatnonzero(table_of(found, "imaging.csv", tmp_path)["cell_f"].isna()).tolist() == [4, 7]
    assert "lost over 2 %" in found.notes[0]


def test_check_and_analyze_find_each_stack_and_a_bad_one_stops_no_other(tmp_path, monkeypatch, capsys):
    sections_of = writing.sections_of
    monkeypatch.setattr(  # drawing is slow
        writing, "sections_of", lambda all_: [(one := sections_of(all_)[0])._replace(panels=one.panels[-1:])]
    )
    good = tie(write_tuned_fly(tmp_path / "in" / "a", "a"), **BY_TIME)
    tie(write_tuned_fly(tmp_path / "in" / "b", "bb"), alignment="time")
    app(["check", str(good), "--json"], standalone_mode=False)
    assert '"E1 45\\u00b0": 1' in json.dumps(json.loads(capsys.readouterr().out))

    out = tmp_path / "out"
    assert app(["analyze", str(tmp_path / "in"), "--out", str(out)], standalone_mode=False) == 2
    assert re.search("Not measured: .*_bb.*alignment", capsys.readouterr().err)
    lengths = pd.read_csv(out / "trials.csv").set_index("group")["imaging_cell_vector_length_percent in E1"]
    assert lengths.to_dict() == pytest.approx({"a": 120, "bb": np.nan}, abs=0.3, nan_ok=True)
    assert "Arrows are means" in (out / "report.html").read_text("utf-8")
    assert {"imaging.csv", "imaging.png", "responses.csv"} <= {path.name for path in out.glob("by-trial/*/*")}


def test_the_manuals_file_and_commands_on_a_fictrac_track(documented_commands, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "sections_of", lambda _panels: [])  # drawing is slow
    monkeypatch.setattr(findings, "save_figure", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "imaging.md").read_text("utf-8")
    assert {key for key in map(short_name, Imaging.model_fields) if f"`{key}`" not in page} <= {
        "largest_shift"
    }
    Path("results").mkdir()
    Path("results/fly1.dat").write_text("".join(map(line, range(200))))
    text = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0].replace('"trigger"', '"time"\nstart = 0')
    Path("results/fly1.imaging.toml").write_text(text.replace('preferred = "right"', ""))
    frames = Brain(64).frames(np.zeros((8, 2)), np.zeros(8))
    write_scanimage("results/fly1_00001.tif", list(frames), np.arange(8) / 5)
    for command in documented_commands:
        command.run()
    assert pd.read_csv("analysis/trials.csv")["imaging_frames"].tolist() == [8]


def test_a_file_belongs_to_the_trial_that_it_is_named_after_or_names(tmp_path):
    track, fixture = tmp_path / "fly1.dat", ROOT / "tests" / "fixtures" / "imaging-1.toml"
    track.write_text("".join(map(line, range(9))))
    named, other = tmp_path / "fly1.imaging.toml", tmp_path / "fly2.imaging.toml"
    named.write_text(fixture.read_text())
    (tmp_path / "fly1-imaging.toml").write_text('animal = "fly"')  # an experiment
    assert read_settings(Imaging, named).names == ("HS", "background")
    assert files_by_trial(find_trials([track]).imaging_files, [track]) == {track: named}
    for start, words in (
        ("", "does not say which"),
        ("trial = 'fly1.dat'\n", "same trial"),
        ("trial = '.'\n", "none of"),
    ):
        other.write_text(start + fixture.read_text())
        with pytest.raises(InputError, match=words):
            files_by_trial([named, other], [track])


@pytest.mark.parametrize("names", [("bar -45 deg", "bar 45 deg"), ("CS-", "CS+"), ("A", "A*"), ("A", "a")])
def test_stimuli_that_differ_only_in_punctuation_stay_apart(tmp_path, names):
    result = write_phases(tmp_path, names)
    write_responses(tmp_path / "stack.tif", [10, 40])
    found = findings_of(result, **BY_TIME)
    responses = [found.numbers[f"imaging_cell_response_percent in {name}"] for name in names]
    assert responses == pytest.approx([10, 40], abs=0.1)
    assert len({(curve.title, curve.line) for curve in found.curves}) == 2


def test_a_direction_may_have_a_true_minus_and_a_decimal_comma(tmp_path):
    result = write_phases(tmp_path, ["bar −97,5°", "bar 22,5°", "bar 142,5°"])
    write_responses(tmp_path / "stack.tif", [40, 10, 10])
    (vector,) = findings_of(result, **BY_TIME).vectors
    assert vector.value == pytest.approx(cmath.rect(30, math.radians(-97.5)), abs=0.3)


@pytest.mark.parametrize("form", ["{} deg at 30 deg/s", "{}° 30°/s", "-30 deg, {} deg"])
def test_neither_a_speed_nor_a_place_is_taken_for_the_direction(tmp_path, form):
    result = write_phases(tmp_path, [form.format(angle) for angle in (0, 120, 240)])
    write_responses(tmp_path / "stack.tif", [10, 40, 10])
    (vector,) = findings_of(result, **BY_TIME).vectors
    assert vector.value == pytest.approx(cmath.rect(30, math.radians(120)), abs=0.3)
    assert ("-30" in vector.title) == ("-30" in form)
