import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from pivr.errors import InputError
from pivr.rig.power import PadMap, PowerCurve, read_pad_map, read_power_curve
from pivr.rig.profile import Calibration
from tests.experiment.scripted import body, play, prepare

CURVE = PowerCurve([0, 50, 100], [0, 3, 4])
# Half as bright at x = 40 mm and beyond.
PAD = PadMap(np.array([-40.0, 0, 40]), np.array([-40.0, 40]), np.array([[8.0, 8, 4]] * 2))
MEASURED = {1: Calibration(CURVE, PAD)}


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return table


def test_a_curve_is_sorted_averaged_converted_and_begins_dark(table):
    curve = read_power_curve(table("Irradiance (mW/cm²);PWM [%]\n0,4;100\n0,2;50\n0,4;50\n0;10\n"))
    assert (curve.percents, curve.powers_uw_per_mm2) == ([0, 10, 50, 100], pytest.approx([0, 0, 3, 4]))
    assert [curve.percent_for(power) for power in (0, 1.5, 3.5, 4)] == pytest.approx([0, 30, 75, 100])


@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=8), st.floats(0, 100))
def test_percent_for_undoes_the_curve(rises, percent):
    percents, powers = np.linspace(0, 100, len(rises) + 1), np.cumsum([0, *rises])
    curve = PowerCurve(percents.tolist(), powers.tolist())
    assert curve.power_at(percent) == pytest.approx(np.interp(percent, percents, powers), abs=1e-9)
    assert curve.percent_for(np.interp(percent, percents, powers)) == pytest.approx(percent, abs=1e-6)


@given(st.lists(st.floats(0.1, 9), min_size=12, max_size=12), st.floats(-60, 60), st.floats(-60, 60))
def test_the_pad_is_bilinear_and_level_beyond_its_edge(readings, x, y):
    xs, ys, readings = np.array([-40.0, -5, 10, 30]), np.array([-20.0, 3, 50]), np.reshape(readings, (3, 4))
    between = RegularGridInterpolator((ys, xs), readings)
    expected = between((np.clip(y, -20, 50), np.clip(x, -40, 30))) / between((0, 0))
    assert PadMap(xs, ys, readings).share_at(x, y) == pytest.approx(expected)


def test_a_pad_from_a_round_dish_or_a_bare_grid(table):
    cross = read_pad_map(table("x [cm],y [cm],Power\n0,0,4\n-2,0,2\n2,0,3\n0,-2,2\n0,2,3\n"))
    assert [cross.share_at(*at) for at in ((-20, 0), (10, 0), (20, 20))] == [0.5, 0.875, 0.75]
    grid = read_pad_map(table("1,2,1\n2,4,3\n1,1,1\n"), spacing_mm=20)
    assert [grid.share_at(*at) for at in ((20, 0), (0, -20), (0, 20))] == [0.75, 0.5, 0.25]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_power_curve, "Percent,Power [mW]\n50,1\n", "sensor's area"),
        (read_power_curve, "Percent,Power\n50,1\n", "does not say its unit"),
        (read_power_curve, "Percent,uW/mm2\n50,2\n100,1\n", "line 3.* less than at 50 %"),
        (read_power_curve, "Percent,uW/mm2\n255,2\n", "line 2.* out of range"),
        (read_power_curve, "Percent,uW/mm2\n0,-1\n9,1\n", "below 0"),
        (read_power_curve, "Percent,uW/mm2\n0,0\n9,0\n", "holds no light"),
        (read_power_curve, "Percent,uW/mm2\n", "holds no light"),
        (read_pad_map, "x,y,Power\n0,0,1\n9,0,1\n0,9,1\n9,9,1\n", "do not surround"),
        (read_pad_map, "x,y,Power\n-9,-9,1\n9,9,0\n", "line 3.* above 0"),
        (read_pad_map, "x [px],y,Power\n-9,-9,1\n9,9,1\n", "not a unit of length"),
        (read_pad_map, "x,y,Power\n" + "".join(f"{x - 9},{x % 2 - 0.5},1\n" for x in range(501)), "2 to 500"),
        (read_pad_map, "1,2\n3,4\n", "pad_spacing"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_tables_are_refused(table, read, text, message):
    with pytest.raises(InputError, match=message):
        read(table(text))


def light(settings, calibrations=MEASURED):
    """At x = 0, 20 and 40 mm."""
    settings = {"duration_s": 3, "at": "centroid", **settings}
    return pytest.approx(play(settings, lambda t: body(20 * t, 0), fps=1, calibrations=calibrations).light())


def test_real_units_go_through_the_pad_and_the_curve():
    for stimulus in ({"landscape": {"kind": "uniform"}}, {"time_course": {"kind": "constant"}}):
        settings = {key: {**value, "level": "1.8 uW/mm2"} for key, value in stimulus.items()}
        assert light(settings) == [30, 40, 80]
        assert light(settings, {1: Calibration(CURVE)}) == [30, 30, 30]


def test_percent_is_corrected_only_on_request():
    settings = {"landscape": {"kind": "uniform", "level": 30}}
    assert light(settings) == [30, 30, 30]
    assert light({**settings, "even_light": True}) == [30, 40, 80]
    assert light({**settings, "even_light": True}, {1: Calibration(pad=PAD)}) == [30, 40, 60]


BRIGHT_DISC = {"kind": "disc", "level": "4 uW/mm2", "centre_mm": [-20, 0]}


@pytest.mark.parametrize(
    ("settings", "calibrations", "message"),
    [
        ({"landscape": BRIGHT_DISC}, {}, "no measured power curve"),
        ({"landscape": {**BRIGHT_DISC, "level": "4.1 uW/mm2"}}, MEASURED, "reaches 4.1 .* is 4 µW"),
        ({"landscape": {**BRIGHT_DISC, "centre_mm": [50, 0]}}, MEASURED, "where the pad is dim is 2 µW"),
        ({"landscape": {**BRIGHT_DISC, "relative_to": "start"}}, MEASURED, "where the pad is dim"),
        ({"rule": {"when": "stops", "level": "3 uW/mm2"}}, MEASURED, "cannot give rule 1"),
        ({"landscape": "gaussian", "adjust_power_percent": 101}, {}, "reaches 101 %"),
        (
            {"landscape": "gaussian", "time_course": {"kind": "constant", "level": 1}},
            {},
            "plus time course 1",
        ),
        ({"landscape": BRIGHT_DISC, "rule": {"when": "stops"}}, MEASURED, "in one unit"),
        ({"landscape": "gaussian", "even_light": True}, {}, "needs a pad map"),
    ],
)
def test_a_level_out_of_reach_is_refused_beforehand(settings, calibrations, message):
    with pytest.raises(InputError, match=message):
        prepare(settings, calibrations=calibrations)


def test_peaks_that_lie_apart_or_on_the_bright_side_are_in_reach():
    assert light({"landscape": {**BRIGHT_DISC, "radius_mm": 20}}) == [100, 0, 0]
    discs = [{"kind": "disc", "radius_mm": 5, "centre_mm": [x, 0]} for x in (0, 40)]
    assert light({"landscape": discs}) == [100, 0, 100]
