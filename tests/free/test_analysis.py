"""The analysis of free animals, on paths whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ellipe

from pivr.analysis.assaying import ask_assays
from pivr.analysis.assays.lagged_correlation import lagged_correlations
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import load_trial
from pivr.recording.result import read_result
from pivr.rig.arena import Arena
from tests.analysis.tethered import write_map

TIMES = np.arange(2000) / 100
ONES = np.ones(2000)
LAGS = np.arange(-10, 51) / 100


@pytest.fixture
def analysed(tmp_path_factory):
    def analysed(places, columns, criteria="", events=(), headings=None, **settings):
        folder = write_map(
            tmp_path_factory.mktemp("result"),
            TIMES,
            places,
            columns,
            arena=Arena(480, 480, 0.48, is_map=True),
            events=events,
        )
        (folder / "experiment.toml").write_text(f'[visual]\nkind = "uniform"\n[trials]\n{criteria}')
        result, analysis = read_result(folder), Analysis.model_validate(settings)
        if headings is not None:
            result.columns["Heading"][:] = headings
        return {answer.name: answer.findings for answer in ask_assays(load_trial(result, analysis), analysis)}

    return analysed


def circle(radius_mm, laps=4):
    return radius_mm * np.exp(2j * np.pi * laps * (TIMES + 0.005) / 20)


def peak_of(one):
    """The middle of a map's fullest cell, as its axes say."""
    (row, column), (rows, columns) = np.unravel_index(one.values.argmax(), one.values.shape), one.values.shape
    left, right, bottom, top = one.extent
    return left + (right - left) * (column + 0.5) / columns, top + (bottom - top) * (row + 0.5) / rows


def test_distances_from_wall_and_post_are_by_phase(analysed):
    places = np.where(TIMES < 10, circle(210), 110 - 10j)
    post = {"Post x [mm]": 100, "Post y [mm]": 0, "Post radius [mm]": 50, "Trial": 1 + (TIMES >= 10)}
    found = analysed(places, post, "wall_radius_mm = 500", [(0, "phase", "post"), (10, "phase", "none")])[
        "free-occupancy"
    ]
    mean_from_axis_mm = 2 / np.pi * 310 * ellipe(4 * 210 * 100 / 310**2)
    assert found.numbers == pytest.approx(
        {
            "free_trials": 2,
            "free_trials_rejected": 0,
            "time_in_free_trials_s": 20,
            "distance_from_wall_mm in post": 290,
            "distance_from_wall_mm in none": 500 - np.hypot(110, 10),
            "distance_from_post_mm in post": mean_from_axis_mm - 50,
            "distance_from_post_mm in none": np.hypot(10, 10) - 50,
            "time_inside_post_percent in post": 0,
            "time_inside_post_percent in none": 100,
        }
    )
    curves = {(curve.title, curve.line): curve for curve in found.curves}
    assert curves["From the wall", "post"].y[11] == pytest.approx(100)
    assert curves["From the post", "none"].y[0] == pytest.approx(100 / (np.pi * 2.5**2))
    assert peak_of(found.maps[0]) == (112.5, -12.5)
    assert [one.values.sum() for one in found.maps] == pytest.approx([100, 100])


@pytest.mark.parametrize(
    ("criteria", "kept", "time_s"),
    [
        ("", 3, 15.5),
        ('min_duration = "2 s"', 2, 14),
        ("cut_at_speed_mm_per_s = 50", 3, 8.5),
        ("reject_at_speed_mm_per_s = 50", 2, 9.5),
    ],
)
def test_trials_are_dropped_and_cut_by_the_papers_criteria(analysed, criteria, kept, time_s):
    """The first lasts 1.5 s. In the second it rests for the last 3 s of 8, and in the third for 4 s of 6."""
    trials = np.select(
        [TIMES < 1.5, TIMES < 2, TIMES < 10, TIMES < 11, TIMES < 17], [1, np.nan, 2, np.nan, 3], np.nan
    )
    flies = ~(((TIMES >= 7) & (TIMES < 10)) | (TIMES >= 13))
    numbers = analysed(200 * np.exp(1j * np.cumsum(flies) / 200), {"Trial": trials}, criteria)[
        "free-occupancy"
    ].numbers
    assert (numbers["free_trials"], numbers["free_trials_rejected"]) == (kept, 3 - kept)
    assert numbers["time_in_free_trials_s"] == pytest.approx(time_s, abs=0.03)


def test_an_animal_without_a_trial_has_no_numbers_and_says_so(analysed):
    columns = {"Trial": np.nan, "Shallow side [deg]": 0, "Entries of portal a": 0, "In place b": 1}
    columns |= {"Virtual fish x [mm]": 0, "Virtual fish y [mm]": 0, "Omega": 1}
    found = analysed(circle(200), columns, "wall_radius_mm = 500")
    assert "None of its time" in found["free-occupancy"].notes[0]
    assert not np.nansum([value for one in found.values() for value in one.numbers.values()])


def test_a_wall_can_be_given_afterwards_and_a_wrong_one_is_noticed(analysed):
    assert "free-occupancy" not in analysed(circle(200), {})
    found = analysed(circle(200), {}, wall_radius="15 cm")["free-occupancy"]
    assert found.numbers["distance_from_wall_mm"] == pytest.approx(-50)
    assert "outside the wall" in found.notes[0]


@pytest.mark.parametrize("fps", [100, 60])
def test_a_delayed_sine_correlates_as_a_cosine_of_the_lag_despite_gaps(fps):
    times = np.arange(60 * fps) / fps
    times = times[(times < 30) | (times >= 33)]
    stimulus, response = np.sin(2 * np.pi * times), 5 + 3 * np.sin(2 * np.pi * (times - 0.18))
    response[np.random.default_rng(1).random(len(times)) < 0.1] = np.nan
    found = lagged_correlations(times, stimulus, response, [slice(None)], LAGS)
    assert found == pytest.approx(np.cos(2 * np.pi * (LAGS - 0.18)), abs=0.01)


@pytest.mark.parametrize(
    ("segment_s", "pieces"),
    [(None, [(0, 250, 250), (250, 380, 380)]), (1, [(0, 100, 250), (100, 200, 250), (250, 350, 380)])],
)
def test_it_is_pandas_correlation_for_each_trial_or_whole_segment(segment_s, pieces):
    stimulus, response = np.random.default_rng(2).normal(size=(2, 380)).cumsum(axis=1)
    stimulus[40:60] = response[300:303] = np.nan
    expected = np.mean(
        [pd.Series(stimulus[a:b]).corr(pd.Series(response[a:end]).shift(-7)) for a, b, end in pieces]
    )
    found = lagged_correlations(
        TIMES[:380], stimulus, response, [slice(0, 250), slice(250, 380)], np.array([0.07]), segment_s
    )
    assert found == pytest.approx([expected])


def test_a_steady_stimulus_has_no_correlation():
    assert np.isnan(lagged_correlations(TIMES, 0.1 * ONES, np.sin(TIMES), [slice(None)], LAGS)).all()


@pytest.mark.parametrize(("stimulus", "delay_s"), [("cylinder", 0.18), ("dots", 0.03)])
def test_an_animal_that_turns_with_the_stimulus_after_a_delay(analysed, stimulus, delay_s):
    def course(times):
        return times - np.cos(2 * np.pi * (times - delay_s)) / 3

    places = np.append(0, np.cumsum(np.exp(1j * course(TIMES[1:] - 0.005))))
    push = np.sin(2 * np.pi * TIMES)
    dots = (300 + 100j * push) * np.exp(1j * course(TIMES))
    columns = (
        {"Cylinder turning [deg/s]": push}
        if stimulus == "cylinder"
        else {"Dots x [mm/s]": dots.real, "Dots y [mm/s]": dots.imag}
    )
    columns |= {"Target x [mm]": 0, "Laps": TIMES / 5, "Distance from figure [mm]": 7, "Trial": 1}
    found = analysed(places, columns)["path-following"]
    assert found.numbers == pytest.approx(
        {"lagged_correlation": 1, "laps_a_minute": 12, "distance_from_figure_mm": 7}, rel=0.01
    )
    assert found.curves[0].y == pytest.approx(np.cos(2 * np.pi * (LAGS - delay_s)), abs=0.03)


def test_side_preference_follows_the_floor_and_not_the_room(analysed):
    places = np.where(TIMES < 5, 210 + 60j, -210 + 60j)
    found = analysed(places, {"Shallow side [deg]": 180, "Trial": 1})["side-preference"]
    assert found.numbers == pytest.approx(
        {"on_shallow_side_percent": 75, "on_right_of_room_percent": 25, "shallow_side_deg": 180}
    )
    assert peak_of(found.maps[0]) == (212.5, -62.5)
    assert not analysed(places, {"Shallow side [deg]": 0, "Trial": 1}, 'min_duration = "10 min"')[
        "side-preference"
    ].numbers


def test_portal_choices_count_entries_and_not_changes_of_place(analysed):
    """Magenta leads to the swarm, at 2, 4 and 15 s. Cyan leads away, at 10 s."""
    in_swarm = ((TIMES >= 2) & (TIMES < 10)) | (TIMES >= 15)
    columns = {
        "Entries of portal magenta": np.searchsorted([2, 4, 15], TIMES, "right"),
        "Entries of portal cyan": TIMES >= 10,
        "In place swarm": in_swarm,
        "In place empty": ~in_swarm,
    }
    places = 100 * np.exp(1j * np.cumsum(np.where(in_swarm, 10, 30)) / 1e4)
    assert analysed(places, columns)["portal-choices"].numbers == pytest.approx(
        {
            "portal_entries": 4,
            "entries_of_magenta_percent": 75,
            "entries_of_cyan_percent": 25,
            "choices_for_swarm_percent": 75,
            "choices_for_empty_percent": 25,
            "time_in_swarm_percent": 65,
            "time_in_empty_percent": 35,
            "speed_at_swarm_mm_per_s": 10,
            "speed_at_empty_mm_per_s": 30,
        },
        rel=0.01,
    )


def test_the_virtual_fish_is_placed_in_the_real_ones_frame(analysed):
    """The real one circles clockwise, so that the centre is to its right."""
    is_leading, outward = TIMES >= 10, circle(1)
    places = np.where(is_leading, 100, 160) * outward
    virtual = places + np.where(is_leading, 31.5 * 1j - 10.5, -22.5 * 1j + 4.5) * outward
    columns = {
        "Virtual fish x [mm]": virtual.real,
        "Virtual fish y [mm]": virtual.imag,
        "Omega": 1.0 * is_leading,
    }
    found = analysed(places, columns, "wall_radius_mm = 169", headings=np.angle(1j * outward))["leadership"]
    assert [peak_of(one) for one in found.maps] == [(-4.5, -22.5), (10.5, 31.5)]
    curves = {curve.title: curve for curve in found.curves}
    assert list(curves["Virtual fish ahead"].x) == [0, 0.5]
    assert list(curves["Virtual fish ahead"].y) == pytest.approx([0, 100])
    assert list(curves["Real fish from wall"].y) == pytest.approx([9, 69])
    assert found.numbers["distance_to_virtual_fish_mm in omega 1"] == pytest.approx(np.hypot(31.5, 10.5))


def test_phases_that_differ_by_a_sign_keep_their_own_numbers(analysed):
    events = [(0, "phase", "gain 10"), (5, "phase", "gain -2"), (10, "phase", "gain 2")]
    places = np.select([TIMES < 5, TIMES < 10], [100, 200], 300)
    numbers = analysed(places, {}, events=events, wall_radius_mm=500)["free-occupancy"].numbers
    assert list(numbers.items())[3:] == [
        (f"distance_from_wall_mm in gain {name}", pytest.approx(mm))
        for name, mm in [("-2", 300), ("2", 200), ("10", 400)]
    ]
