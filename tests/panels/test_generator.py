"""Patterns and functions, against closed forms on a smooth ring of 3.75° pixels."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from pivr.errors import InputError
from pivr.formats import format_of
from pivr.landscapes.g4.companions import read_companion
from pivr.landscapes.g4.functions import Section, analog_function, position_function
from pivr.landscapes.g4.generator import generate
from pivr.landscapes.g4.parameters import design_of
from pivr.landscapes.g4.pattern_design import PatternDesign
from pivr.panels.arena import PanelArena
from tests.damage import survives

RING = {"rows": 2, "columns": 6, "columns_in_circle": 6, "model": "smooth", "turn_deg": 0}
PIXEL = math.radians(3.75)
HEIGHT, AZIMUTH = np.meshgrid((np.arange(32) - 15.5) * PIXEL, (np.arange(96) - 47.5) * PIXEL, indexing="ij")
AHEAD, RIGHT = np.cos(AZIMUTH), np.sin(AZIMUTH)
ELEVATION = np.arctan(HEIGHT)


def made(shape, arena=None, **keys):
    return generate(PatternDesign(shape=shape, arena=RING | (arena or {}), **keys))


def frames(shape, **keys):
    return made(shape, **keys).frames.astype(int)


def away_from(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    level = np.cos(ELEVATION) * np.cos(elevation) * np.cos(AZIMUTH - azimuth)
    return np.arccos(np.sin(ELEVATION) * np.sin(elevation) + level)


@pytest.mark.parametrize(
    ("keys", "coordinate"),
    [
        ({}, AZIMUTH),
        ({"pole_deg": (0, 90)}, -AZIMUTH),
        ({"pole_deg": (0, 0)}, np.arctan2(RIGHT, HEIGHT)),
        ({"pole_deg": (90, 0)}, np.arctan2(-AHEAD, HEIGHT)),
        ({"motion": "translation"}, HEIGHT),
        ({"motion": "translation", "pole_deg": (0, 0)}, -AHEAD / np.hypot(RIGHT, HEIGHT)),
        ({"motion": "expansion", "pole_deg": (40, 25)}, away_from(40, 25)),
        ({"direction_deg": 0}, AZIMUTH),
        ({"direction_deg": 90}, np.arctan2(-HEIGHT, AHEAD)),
        ({"motion": "translation", "direction_deg": 0}, RIGHT / np.hypot(AHEAD, HEIGHT)),
        ({"shift_deg": 10}, AZIMUTH - math.radians(10)),
        ({"arena": {"pitch_deg": 90}}, np.arctan2(RIGHT, -HEIGHT)),
    ],
)
def test_a_sine_grating_about_any_axis(keys, coordinate):
    pattern = frames("sine grating", wavelength_deg=60, step_deg=15, samples=1, fill_poles=False, **keys)
    wave = np.sin(6 * coordinate - np.arange(4)[:, None, None] * math.pi / 2)
    assert np.abs(pattern - 7.5 * (1 + wave)).max() <= 0.5 + 1e-6


def test_a_square_grating_with_levels_duty_and_one_bit():
    pattern = frames("square grating", duty_percent=25, level=3, background=12, fill_poles=False)
    assert len(pattern) == 8
    for number, frame in enumerate(pattern):
        assert (frame == np.roll(np.tile([3, 3, 12, 12, 12, 12, 12, 12], 12), number)).all()
    one_bit = made("square grating", bits=1, stretch=107)
    assert (one_bit.frames[0] == np.tile([1] * 4 + [0] * 4, 12)).all()
    assert (one_bit.refresh_hz, set(one_bit.stretch)) == (1000, {107})


def test_anti_aliasing_moves_an_edge_by_less_than_a_pixel():
    assert frames("square grating", step_deg=0.75)[:6, 16, 4].tolist() == [0, 3, 6, 9, 12, 15]
    assert frames("square grating", step_deg=0.75, samples=1)[:6, 16, 4].tolist() == [0, 0, 0, 15, 15, 15]


def test_a_pole_is_filled_where_bars_are_finer_than_pixels():
    pattern, away = frames("square grating", pole_deg=(0, 0)), away_from(0, 0)
    assert set(pattern[:, away < 0.25 - PIXEL].flat) == {8}
    assert np.ptp(pattern[:, (away > 0.25 + PIXEL) & (away < 1)], axis=0).min() == 15


def test_an_edge_advances_through_each_wavelength():
    for number, frame in enumerate(pattern := frames("edge")):
        assert (frame == 15 * (np.arange(96) % 8 < number)).all()
    assert len(pattern) == 9


def test_a_bar_starts_ahead_and_comes_round():
    pattern = frames("bar", width_deg=15)
    assert len(pattern) == 96
    for number in (0, 1, 47, 95):
        assert (pattern[number] == np.roll(15 * (np.abs(AZIMUTH[0]) < math.radians(7.5)), number)).all()


@pytest.mark.parametrize("motion", ["translation", "expansion"])
def test_a_bar_rises_from_the_horizon(motion):
    frame = frames("bar", motion=motion, width_deg=15, samples=1)[3]
    coordinate = HEIGHT if motion == "translation" else ELEVATION
    assert np.array_equal(frame, 15 * (np.abs(coordinate - 3 * PIXEL) < 2 * PIXEL))


def test_a_loom_is_a_growing_disc():
    keys = {"pole_deg": (45, 10), "diameters_deg": (10, 70), "step_deg": 10}
    radii = np.radians([5, 15, 25, 35])[:, None, None]
    assert np.array_equal(frames("loom", samples=1, **keys), 15 * (away_from(45, 10) < radii))
    solid_angles = (frames("loom", **keys) / 15 * PIXEL**2 * np.cos(ELEVATION) ** 3).sum(axis=(1, 2))
    assert solid_angles == pytest.approx(math.tau * (1 - np.cos(radii.ravel())), rel=0.06)


def test_off_on_and_a_first_frame_at_the_masks_level():
    pattern = frames("off-on", background=2, level=5, mask_frame=True, mask_level=9)
    assert (pattern == np.reshape([9, 2, 3, 4, 5], (-1, 1, 1))).all()


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    ("key", "mask", "inside"),
    [
        ("spot", {"centre_deg": (-60, 10), "radius_deg": 25}, away_from(-60, 10) < math.radians(25)),
        ("window", {"azimuths_deg": (150, 210), "elevations_deg": (0, 90)}, (AHEAD < -0.866) & (HEIGHT > 0)),
    ],
)
def test_masks(key, mask, inside, inverted):
    whole, masked = (
        frames("sine grating", samples=1, **it) for it in ({}, {key: mask | {"inverted": inverted}})
    )
    assert np.array_equal(masked, np.where(inside ^ inverted, whole, 7))


def test_a_local_pattern_moves_in_its_direction_at_the_spot():
    spot = {"centre_deg": (90, 0), "radius_deg": 20}
    pattern = frames("sine grating", direction_deg=-90, spot=spot, samples=1)
    wave = np.sin(12 * np.arctan2(HEIGHT, RIGHT) - math.tau / 8)
    assert np.abs(pattern[1] - 7.5 * (1 + wave))[away_from(90, 0) < 0.3].max() <= 0.5


def test_mirroring_and_mounting():
    plain = frames("edge")
    assert np.array_equal(frames("edge", mirror_right=True), np.dstack([plain[..., :48], plain[..., :47:-1]]))
    plain, turned = (frames("loom", pole_deg=(30, 20), arena={"upside_down": it}) for it in (False, True))
    assert np.array_equal(turned, plain[:, ::-1, ::-1])


@pytest.mark.parametrize(("motion", "count"), [("rotation", 24), ("translation", 8), ("expansion", 12)])
def test_a_starfield_loops_and_has_its_seed(motion, count):
    one, other = (frames("starfield", motion=motion, step_deg=15, dots=40, seed=seed) for seed in (0, 1))
    assert len(one) == count
    assert not np.array_equal(one, other)
    generate.cache_clear()
    assert np.array_equal(one, frames("starfield", motion=motion, step_deg=15, dots=40))


def test_stars_turn_with_the_ring_and_cover_their_share_of_the_sky():
    pattern = frames("starfield", step_deg=30, dots=1500, dot_radius_deg=4)
    assert np.abs(pattern[1] - np.roll(pattern[0], 8, axis=1)).max() <= 1
    dots_over_a_point = 1500 * math.pi / 6 * (1 - math.cos(math.radians(4))) / 2
    assert pattern[0].mean() / 15 == pytest.approx(1 - math.exp(-dots_over_a_point), rel=0.15)


@pytest.mark.parametrize(("motion", "coordinate"), [("translation", HEIGHT), ("expansion", ELEVATION)])
def test_a_star_rises_at_the_speed_of_its_motion(motion, coordinate):
    # With this seed the only dot is 0.86 from the axis.
    pattern = frames("starfield", motion=motion, step_deg=5, dots=1, dot_radius_deg=6)
    weights = pattern * np.cos(ELEVATION) ** 3
    places = [np.average(coordinate, weights=it) for it in weights if it.any()]
    step = 2 / 23 / 0.86 if motion == "translation" else math.radians(5)
    assert np.median(np.diff(places)) == pytest.approx(step, rel=0.05)


def test_the_looks_of_stars():
    def stars(**keys):
        return frames("starfield", step_deg=360, dots=600, dot_radius_deg=5, level=6, samples=1, **keys)

    assert set(stars().flat) == set(stars(dot_overlap="mean").flat) == {0, 6}
    assert set(stars(dot_overlap="sum").flat) == {0, 6, 12, 15}
    assert set(stars(dot_levels="random").flat) == set(range(7))
    assert set(stars(dot_levels="on or off", background=3).flat) == {0, 3, 6}
    assert (stars(dot_size="by distance") >= stars()).all()
    assert stars(dot_size="by distance").sum() > 1.3 * stars().sum()
    assert frames("starfield", step_deg=5, dots=1, seed=4, snap_dots=True).max(axis=(1, 2)).min() == 15


def test_two_colours():
    arena, second = {"checkerboard": True}, {"shape": "off-on", "level": 4, "background": 4}
    board, is_second = PanelArena(**RING, **arena), np.indices((32, 96)).sum(axis=0) % 2 == 1
    edge = frames("edge")
    assert np.array_equal(board.as_seen(frames("edge", arena=arena, colour="second")), edge * is_second)
    both = board.as_seen(frames("edge", arena=arena, second_colour=second))
    assert np.array_equal(both, np.where(is_second, 4, edge))

    in_turn = made("edge", arena=arena, second_colour=second | {"stretch": 9}, alternate=True)
    assert np.array_equal(board.as_seen(in_turn.frames[::2]), edge * ~is_second)
    assert (board.as_seen(in_turn.frames[1::2]) == 4 * is_second).all()
    assert in_turn.stretch.tolist() == [1, 9] * 9
    still = Section(shape="static", value=3, duration_s=0.008)
    assert position_function([still], in_turn, alternate=True).tolist() == [6, 7, 6, 7]


TIMES_S = (np.arange(1000) + 0.5) / 1000


@pytest.mark.parametrize(
    ("shape", "rise"),
    [
        ("sawtooth", 2 * TIMES_S % 1),
        ("triangle", np.arccos(np.cos(4 * np.pi * TIMES_S)) / np.pi),
        ("sine", np.sin(2 * np.pi * TIMES_S + np.pi / 4) ** 2),
        ("cosine", np.cos(2 * np.pi * TIMES_S) ** 2),
        ("square", np.sin(4 * np.pi * TIMES_S) > 0),
        ("loom", np.arctan2(0.04, 1 - TIMES_S) / (np.pi / 2)),
    ],
)
def test_functions(shape, rise):
    keys = {"shape": shape, "duration_s": 1} | ({} if shape == "loom" else {"frequency_hz": 2})
    sections = [Section(**keys, low=-2, high=6, flip=flip) for flip in (False, True)]
    assert analog_function(sections) == pytest.approx(np.append(8 * rise - 2, 6 - 8 * rise), abs=1e-4)
    expected = np.floor(7.9999 * rise + 0.00005) if shape == "sawtooth" else np.round(7 * rise)
    assert position_function([Section(**keys)], made("square grating", bits=1)).tolist() == expected.tolist()


def test_matlabs_parameters_for_a_local_pattern(tmp_path):
    """MATLAB adds its phase to the coordinate, and so moves the bars back."""
    parameters = {"pattern_type": "sine grating", "motion_type": "Rotation", "pattern_fov": "local"}
    parameters |= {"spat_freq": math.pi / 3, "step_size": math.pi / 12, "phase_shift": 0.2, "duty_cycle": 50}
    parameters |= {
        "levels": [15, 0, 2],
        "motion_angle": math.pi / 2,
        "sa_mask": [0, 0, 0.5, 0],
        "aa_samples": 1,
    }
    parameters |= {"long_lat_mask": [-math.pi, math.pi, 0, math.pi / 2, 0], "arena_pitch": 0, "aa_poles": 0}
    parameters |= {"back_frame": 1, "flip_right": 0}
    stored = {"Pats": np.zeros((32, 96, 5)), "gs_val": 4, "stretch": np.ones(5), "param": parameters}
    savemat(tmp_path / "a.mat", {"pattern": stored})
    companion = read_companion(tmp_path / "a.mat")
    pattern = generate(design_of(companion, PanelArena(**RING))).frames
    wave = 7.5 * (1 + np.sin(6 * (np.arctan2(-HEIGHT, AHEAD) + 0.2)))
    assert np.abs(pattern[1] - np.where((away_from(0, 0) < 0.5) & (HEIGHT > 0), wave, 2)).max() <= 0.5
    with pytest.raises(InputError, match="Add --like"):
        design_of(companion)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('shape = "bar"\nwavelength = "30°"\nduty_percent = 3', "'duty' does nothing"),
        ('shape = "edge"\nwavelength = 30', "has no unit"),
        ('shape = "edge"\nbits = 1\nlevel = 7', "a level is 0 or 1"),
        ('shape = "edge"\nstretch = 21', "20 at most"),
        ('shape = "edge"\nstretch = [1, 2]', "has 2 values"),
        ('shape = "bar"\nstep_deg = 0.001', "Use fewer frames"),
        ('shape = "starfield"\ndots = 20000\ndot_radius_deg = 40', "too long"),
        ('shape = "edge"\ncolour = "first"', "two-colour panels"),
        ('shape = "off-on"\n[function]\nshape = "static"\nvalue = 16\nduration_s = 1', "points to frame 16"),
        ('shape = "off-on"\n[analog_function]\nshape = "static"\nvalue = 11\nduration_s = 1', "within ±10 V"),
    ],
)
def test_a_bad_design_is_refused(text, message, pivr):
    Path("a.toml").write_text(f"[pattern]\n{text}", "utf-8")
    printed = pivr("convert a.toml a.pat", status=2)
    assert message in printed
    assert "a.toml" in printed
    assert not Path("a.pat").exists()


@pytest.mark.parametrize("name", ["grating", "loom", "patch", "starfield", "stripe", "two-colours"])
def test_a_damaged_design_gives_our_error(tmp_path, name):
    (path := tmp_path / "a.toml").write_bytes(
        (Path(__file__).parents[2] / f"examples/patterns/{name}.toml").read_bytes()
    )
    assert survives(path, lambda path: (known := format_of(path)) and known.report(path), 8) > 0
