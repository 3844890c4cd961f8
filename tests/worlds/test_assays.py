"""The paper's measures, on paths whose answers are known. The paths come as FlyoVeR's logs, with y up."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from pivr.analysis.assays.object_residency import RESIDENCY
from pivr.analysis.assays.object_visits import VISITS, find_visits
from pivr.analysis.assays.search_bouts import SEARCH, curvature_per_mm
from pivr.analysis.assays.von_mises import FIXATION, classify
from pivr.analysis.gathering import gather
from pivr.analysis.settings import DEFAULTS
from pivr.report.drawing import draw_paths
from tests.analysis.tethered import write_map
from tests.worlds.made import imported, measured, write_log

STEP_MM = 0.5  # at 20 Hz, 10 mm/s
SAMPLES = 12_000  # 10 minutes


def through(*corners):
    along_mm = np.append(0, np.cumsum(abs(np.diff(corners))))
    return np.interp(np.arange(0, along_mm[-1] + 1e-9, STEP_MM), along_mm, corners)


def circling(radius_mm, turns):
    """To the left, from the +x side."""
    return radius_mm * np.exp(1j * np.arange(0, turns * math.tau, STEP_MM / radius_mm))


@pytest.fixture
def measure(tmp_path):
    return lambda assay, *path, **more: measured(assay, imported(write_log(tmp_path, *path, **more)))


def misses_deg(found_rad, true_deg):
    return abs(np.angle(np.exp(1j * (np.array(found_rad) - np.radians(true_deg))), deg=True))


@pytest.mark.parametrize(("peak_deg", "kappa"), [(0, 0.8), (40, 2), (-100, 8), (178, 30)])
def test_one_peak_is_recovered(peak_deg, kappa):
    kind, fit, *_ = classify(np.random.default_rng(1).vonmises(math.radians(peak_deg), kappa, SAMPLES))
    assert (kind, fit.kappa) == ("unimodal", pytest.approx(kappa, rel=0.05))
    assert misses_deg(fit.peaks_rad, peak_deg) < 3


@pytest.mark.parametrize(("peaks_deg", "kappa"), [((0, 180), 2), ((-80, 100), 4), ((20, -130), 10)])
def test_two_peaks_are_recovered(peaks_deg, kappa):
    centres_rad = np.radians(np.resize(peaks_deg, SAMPLES))
    kind, fit, *_ = classify(np.random.default_rng(1).vonmises(centres_rad, kappa))
    assert (kind, fit.kappa) == ("bimodal", pytest.approx(kappa, rel=0.05))
    assert misses_deg(fit.peaks_rad, peaks_deg).max() < 3


def test_even_headings_are_no_fixation_and_a_spike_on_them_is_one_by_its_vector():
    even_rad = np.linspace(-math.pi, math.pi, SAMPLES, endpoint=False)
    assert classify(even_rad).kind == "none"
    kind, fit, length, _ = classify(np.append(even_rad, np.full(2 * SAMPLES, 0.2)))
    assert (kind, fit.is_fixation, length) == ("unimodal", False, pytest.approx(2 / 3))


def test_a_stripe_is_on_the_right_of_a_fly_that_has_turned_left(measure):
    headings_deg = np.degrees(np.random.default_rng(1).vonmises(math.radians(30), 5, 2000))
    numbers = measure(FIXATION, 0j, headings_deg, tics="0,-200,0,-200").numbers
    assert numbers["stripe_unimodal_fixation"] == 1
    assert numbers["stripe_fixation_peak_deg"] == pytest.approx(30, abs=2)
    assert numbers["stripe_fixation_kappa"] == pytest.approx(5, rel=0.1)


def test_a_fly_that_stands_is_not_fitted(measure):
    findings = measure(FIXATION, 0j, np.linspace(0, 9, 400))
    assert not findings.numbers
    assert "20 % of the time or less" in findings.notes[0]


def test_a_fly_that_circles_a_cone_to_the_left_has_it_on_its_left(tmp_path):
    path = write_log(tmp_path, 200 + 90j + circling(22, 3), objects={"Cone1": 60 + 90j, "Cone2": 200 + 90j})
    folder = imported(path)
    assert measured(FIXATION, folder).numbers["cone_fixation_peak_deg"] == pytest.approx(-90, abs=1)
    findings = measured(RESIDENCY, folder)
    assert findings.numbers["median_curvature_per_mm"] == pytest.approx(1 / 22, rel=0.01)
    (rings,), (_, collapsed) = findings.curves, findings.maps[::-1]
    assert rings.y == pytest.approx(np.where(rings.x == 22.5, 100 / (math.pi * (2.5**2 - 2**2)), 0))
    assert collapsed.values.sum() == pytest.approx(100)
    findings.files["collapsed_paths.csv"](tmp_path / "collapsed.csv")
    table = pd.read_csv(tmp_path / "collapsed.csv")
    places = (table["x_from_cone_mm"] + 1j * table["y_from_cone_mm"]).to_numpy()
    assert places == pytest.approx(circling(22, 3).conj(), abs=2e-3)
    assert table["relative_heading_to_cone_deg"].to_numpy() == pytest.approx(-90, abs=1)


def test_residency_counts_only_the_time_in_motion(measure):
    path = np.concatenate([through(-50 + 9j, 9j), np.full(300, 9j), through(9j, 50 + 9j)])
    numbers = measure(RESIDENCY, path, objects={"Cone": 0j}).numbers
    assert numbers["moving_near_cone_percent"] == pytest.approx(2 * math.sqrt(15**2 - 9**2), abs=0.6)


def test_visits_their_length_and_the_preference(measure):
    """It starts at a cone, passes four at 9 mm and one at 16, and two cylinders."""
    objects = {f"Cone{number}": 60 * number + 9j for number in range(5)}
    objects |= {"Cone5": 300 + 16j, "Cylinder1": 30 - 12j, "_Cylinder2_p_": 360 + 0j}
    numbers = measure(VISITS, through(0, 400), objects=objects).numbers
    assert [numbers[f"{name}_visits"] for name in ("cone", "cylinder", "cone_minus_cylinder")] == [4, 2, 2]
    assert numbers["cone_visit_length_s"] == pytest.approx(2.4, abs=0.051)


def test_under_five_visits_give_no_preference_and_a_respawn_is_no_path(measure):
    path = np.concatenate([through(0, 100), through(-100, -40)])
    findings = measure(VISITS, path, objects={"Cone": 60 + 0j, "Cylinder": -20 + 0j})
    assert (findings.numbers["cone_visits"], findings.numbers["cylinder_visits"]) == (1, 0)
    assert math.isnan(findings.numbers["cone_minus_cylinder_visits"])


def test_to_be_put_beside_an_object_is_no_visit(measure):
    """It walks past one cone, is put 10 mm from another, and leaves that."""
    path = np.concatenate([through(0, 100), through(-110, -160)])
    numbers = measure(VISITS, path, objects={"Cone1": 60 + 9j, "Cone2": -100 + 0j}).numbers
    assert (numbers["cone_visits"], numbers["cone_visit_length_s"]) == (1, pytest.approx(2.4, abs=0.051))


def test_a_visit_ends_when_its_object_goes_and_none_begins_when_it_is_back():
    points_mm = np.column_stack([np.minimum(np.arange(200) - 20.0, 0), np.zeros(200)])
    nearest_mm = np.zeros((200, 2))
    nearest_mm[45:150] = np.nan
    rows, lengths_s = find_visits(points_mm, nearest_mm)
    assert (rows.tolist(), lengths_s.tolist()) == ([5], [(45 - 5) / 20])


def test_curvature_is_a_parabolas_at_any_pace():
    x = 20 * np.sinh(np.linspace(-1, 1, 2000) * 2) / math.sinh(2)
    expected = 0.1 / (1 + (0.1 * x) ** 2) ** 1.5
    found = curvature_per_mm(np.column_stack([x, 0.05 * x**2]))
    assert found[1:-1] == pytest.approx(expected[1:-1], abs=2e-3)


def test_a_search_bout_lasts_until_55_mm_and_holds_its_revisits_and_later_rewards(measure):
    path = through(-80, -8, -20, -8, -35, -8, -200)
    light = np.zeros(len(path))
    for walked_mm in (70, 72 + 24 + 27 + 25):
        light[int(walked_mm / STEP_MM) :][:4] = 60
    numbers = measure(SEARCH, path, light=light, objects={"Cone": 0j}).numbers
    assert [numbers[name] for name in ("rewards", "search_bouts", "revisits_per_search_bout")] == [2, 1, 2]
    assert numbers["search_bout_path_mm"] == pytest.approx(2 + 24 + 54 + 47, abs=0.51)
    assert numbers["search_bout_length_s"] == pytest.approx(12.7, abs=0.051)


@pytest.mark.parametrize("way", [1, -1])
def test_turns_around_the_site_are_towards_it(measure, way):
    """It walks a square with round corners, twice."""
    side = np.concatenate([through(20 - 15j, 20 + 15j)[:-1], 15 + 15j + circling(5, 0.25)])
    path = np.concatenate([side * 1j**number for number in range(8)])
    light = 60 * (np.arange(len(path)) == 5)
    numbers = measure(SEARCH, path[::way], light=light, objects={"Cone": 0j}).numbers
    assert numbers["search_turns_towards_site_percent"] == 100
    assert numbers["search_run_length_mm"] == pytest.approx(30, abs=1.5)


def test_a_graded_zone_is_not_taken_for_a_reward(measure):
    path = through(-80 + 8j, 80 + 8j)
    assert measure(SEARCH, path, light=(40 - abs(path)).clip(0), objects={"Cone": 0j}) is None


@pytest.mark.parametrize("names", [("gain 1", "gain -1"), ("gain 1.5", "gain 1/5"), ("A", "A+")])
def test_phases_that_differ_only_in_punctuation_have_columns_of_their_own(tmp_path, names):
    times_s = np.arange(400) / 20
    columns = {"Stripe azimuth [deg]": np.where(times_s < 10, 30, -90), "Teleports": 0}
    events = [(0.0, "phase", names[0]), (10.0, "phase", names[1])]
    numbers = measured(FIXATION, write_map(tmp_path, times_s, 0, columns, events=events)).numbers
    peaks_deg = [numbers.get(f"stripe_fixation_peak_deg in {name}") for name in names]
    assert peaks_deg == pytest.approx([30, -90], abs=5)


def test_the_figure_of_paths_shows_the_objects(tmp_path):
    objects = {"Cone1": 10 + 20j, "Cone2": 90 + 20j, "Cone3": 900j}
    folder = imported(write_log(tmp_path, through(0j, 100 + 0j), objects=objects))
    (view,) = gather([folder], DEFAULTS, tmp_path / "corrected", lambda *_: None).views.values()
    draw_paths(axes := Figure().subplots(), view, 1)
    drawn = [line.get_xydata().tolist() for line in axes.lines if line.get_label() == "cone"]
    assert drawn == [[[10, -20], [90, -20]]]
