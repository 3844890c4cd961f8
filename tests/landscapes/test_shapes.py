import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.experiment.scripted import body, play, prepare

DISC = {"kind": "disc", "radius_mm": 5}


def relief(**landscape):
    return prepare({"landscape": landscape}).landscapes[0].unplaced


@pytest.mark.parametrize(
    ("landscape", "percents"),
    [
        ({"kind": "gaussian", "sigma_mm": 5}, {(0, 0): 100, (3, 4): 60.653066, (0, -10): 13.533528}),
        ({"kind": "exponential", "decay_mm": 5}, {(0, 0): 100, (3, 4): 36.787944}),
        ({"kind": "volcano"}, {(9, 12): 100, (23, 0): 60.653066, (0, 11): 60.653066}),
        ({"kind": "linear", "length_mm": 10}, {(-9, 0): 0, (0, 7): 50, (2, 0): 70, (9, 0): 100}),
        ({"kind": "linear", "length_mm": 10, "rotation_deg": 90}, {(2, 0): 50, (0, 2): 70}),
        ({"kind": "uniform", "level": 7}, {(40, -30): 7}),
        (DISC, {(3, 3.9): 100, (3, 4.1): 0}),
        ({**DISC, "centre_mm": [10, -20], "scale": 2}, {(19, -20): 100, (21, -20): 0}),
        ({**DISC, "level": 10, "baseline": 80}, {(0, 0): 10, (9, 0): 80}),
        ({"kind": "ring"}, {(14, 0): 0, (0, 16): 100, (26, 0): 0}),
        ({"kind": "rectangle", "width_mm": 10, "height_mm": 2}, {(4, 0.9): 100, (0, 1.1): 0, (6, 0): 0}),
        ({"kind": "checkerboard", "square_mm": 10}, {(-1, -1): 100, (1, 1): 100, (1, -1): 0, (11, 1): 0}),
        ({"kind": "quadrants"}, {(-90, -1): 100, (1, 90): 100, (1, -1): 0}),
        (
            {
                "kind": "sum",
                "level": 50,
                "parts": [{**DISC, "level": 60}, {**DISC, "level": 70, "centre_mm": [6, 0]}],
            },
            {(-4, 0): 30, (10, 0): 35, (3, 0): 50},
        ),
        ({"kind": "product", "parts": [DISC, {"kind": "linear", "length_mm": 20}]}, {(2, 0): 60, (6, 0): 0}),
        ({"kind": "repeat", "part": DISC, "period_mm": [30, 0]}, {(-61, 0): 100, (15, 0): 0, (0, 30): 0}),
    ],
)
def test_values(landscape, percents):
    sample = relief(**landscape).sample
    assert [sample(x, y, 0.0) for x, y in percents] == pytest.approx(list(percents.values()))


def test_sources_move_with_their_landscapes():
    volcano = relief(kind="volcano", radius_mm=10, centre_mm=[3, 4], scale=2).source
    assert (*volcano.centre_mm, volcano.radius_mm) == pytest.approx((3, 4, 20))
    slope = relief(kind="linear", length_mm=20, rotation_deg=90, scale=3, centre_mm=[1, 0]).source
    assert slope.centre_mm == pytest.approx((1, 30))
    weak, strong = {**DISC, "level": 10}, {**DISC, "centre_mm": [9, 0]}
    assert relief(kind="sum", parts=[weak, strong]).source.centre_mm == (9, 0)
    assert relief(kind="checkerboard").source is None
    assert relief(**DISC, drift_mm_per_s=[1, 0]).source is None


def test_drift_spin_and_modulation():
    def changes(**landscape):
        return play(
            {"duration_s": 4, "at": "centroid", "landscape": landscape}, lambda _: body(0, 10), fps=10
        ).changes()

    assert changes(**DISC, drift_mm_per_s=[0, 4]) == [(1.3, 100), (3.8, 0)]
    bar = {"kind": "rectangle", "width_mm": 50, "height_mm": 1}
    assert changes(**bar, spin_deg_per_s=45) == [(2.0, 100), (2.1, 0)]
    flicker = {"kind": "pulses", "width_s": 0.005, "period_s": 3, "level": 50}
    assert changes(kind="uniform", level=80, modulation=flicker) == [(0, 40), (0.005, 0), (3, 40), (3.005, 0)]


SMOOTH = [
    {"kind": "gaussian", "centre_mm": [12, -5]},
    {"kind": "volcano", "centre_mm": [0, 9], "scale": 0.5},
    {"kind": "linear", "rotation_deg": 30, "drift_mm_per_s": [2, 1], "spin_deg_per_s": 20},
    {"kind": "repeat", "part": {"kind": "exponential"}, "period_mm": [20, 14], "rotation_deg": -70},
    {"kind": "plume", "centre_mm": [-20, 0]},
]
PLACE = st.tuples(st.floats(-40, 40), st.floats(-40, 40))
ANGLE = st.floats(-math.pi, math.pi)


@given(
    landscape=st.sampled_from(SMOOTH),
    start=PLACE,
    heading=ANGLE,
    path=st.lists(st.tuples(PLACE, ANGLE), min_size=1, max_size=6),
    at=st.sampled_from(["head", "centroid", "tail"]),
    anchor=st.sampled_from(["heading", "start"]),
)
def test_a_placed_landscape_gives_one_path_the_same_light_from_any_start(
    landscape, start, heading, path, at, anchor
):
    steps = [((0, 0), 0), *path]
    heading = heading if anchor == "heading" else 0.0

    def light(relative_to, origin, turn):
        def walk(time_s):
            (ahead, right), facing = steps[round(time_s)]
            place = complex(*origin) + complex(ahead, right) * np.exp(1j * turn)
            return body(place.real, place.imag, facing + turn)

        settings = {
            "duration_s": len(steps),
            "at": at,
            "landscape": {**landscape, "relative_to": relative_to},
        }
        return play(settings, walk, fps=1).light()

    assert light(anchor, start, heading) == pytest.approx(light("arena", (0, 0), 0.0), abs=1e-6)


def test_the_heading_is_not_taken_from_a_doubtful_head():
    def path(time_s):
        return body(0, 0, math.pi, confidence=0.3) if time_s < 1 else body(10 * (time_s >= 2), 0)

    landscape = {**DISC, "centre_mm": [10, 0], "relative_to": "heading", "baseline": 1}
    played = play({"duration_s": 3, "at": "centroid", "landscape": landscape}, path)
    assert played.changes() == [(1, 1), (2, 100), (3, 0)]


def test_the_plume_is_seeded_patchy_and_carried_by_the_wind():
    def trace(x, y, **settings):
        sample = relief(kind="plume", **settings).sample
        return np.array([sample(x, y, step / 50) for step in range(3000)])

    near, far = trace(5, 0, seed=1), trace(60, 0, seed=1)
    assert np.array_equal(near, trace(5, 0, seed=1))
    assert not np.allclose(near, trace(5, 0, seed=2), atol=5)
    assert 0 <= far.min() <= near.max() <= 100
    assert near.mean() > 2 * far.mean() > 0
    assert np.mean(far < 1) > 0.2 > np.mean(near < 1)
    assert trace(-15, 0).max() < 1e-6
    # 10 mm downwind at 20 mm/s is 25 samples later.
    here, there = (trace(x, 0, meander_deg=0) for x in (40, 50))
    assert max(range(1, 60), key=lambda lag: np.corrcoef(here[:-lag], there[lag:])[0, 1]) == 25
