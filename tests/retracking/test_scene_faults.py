"""Faults of animal and scene that other trackers' users report, each through `track_film`."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pivr.retracking.one_film import track_film
from pivr.retracking.settings import TrackSettings
from tests.tracking.drawn import FLOOR, SIZE, arc, cover, film, picture, rod

Y, X = np.indices(SIZE)
WALK = [rod(25 + 1.1 * frame, 60) for frame in range(100)]
BOTH_WAYS = pytest.mark.parametrize("live", [False, True], ids=["offline", "live"])


@pytest.fixture
def tracked(tmp_path):
    def run(frames, **settings):
        np.save(tmp_path / "film.npy", np.array(frames))
        result = track_film(tmp_path / "film.npy", tmp_path / "out", TrackSettings(**{"fps": 30} | settings))
        table = pd.read_csv(next(result.folder.glob("*data.csv")))
        table.attrs["result"] = result
        return table

    return run


def errors_px(table, midlines):
    middles = np.array([line.mean(0) for line in midlines])
    return np.nan_to_num(np.hypot(*(table[["X-Centroid", "Y-Centroid"]].to_numpy() - middles).T), nan=np.inf)


@BOTH_WAYS
@pytest.mark.parametrize(
    "midlines", [WALK[:1] * 80 + WALK[:20], WALK[:30] + WALK[30:31] * 300, WALK[:1] * 100]
)
def test_row_13_a_still_animal_is_held_and_leaves_no_ghost(tracked, midlines, live):
    table = tracked(film(midlines), live=live)
    assert errors_px(table, midlines).max() < 0.3
    result = table.attrs["result"]
    assert any("never moved" in warning for warning in result.warnings) == (midlines[0] is midlines[-1])
    assert np.asarray(Image.open(result.folder / "Background.tiff")).min() > FLOOR - 10


@BOTH_WAYS
@pytest.mark.parametrize(
    "patch", [(abs(X - 120) < 8) & (abs(Y - 30) < 8), cover(rod(120, 30))], ids=["square", "rod"]
)
def test_row_14_a_flickering_patch_does_not_move_a_still_animal(tracked, patch, live):
    rng = np.random.default_rng(0)
    frames = [picture(cover(WALK[0]), patch * rng.choice([0, 0.5, 1]) * (n > 3), rng=rng) for n in range(100)]
    table = tracked(frames, live=live)
    assert errors_px(table, WALK[:1] * 100).max() < 0.3
    assert table.attrs["result"].tracks[0].summary.path_length_px < 3


@BOTH_WAYS
def test_row_15_an_absent_animal_is_not_found_in_a_masked_corner(tracked, live):
    rng = np.random.default_rng(0)
    shades = [cover(line) * (not 40 <= n < 60) for n, line in enumerate(WALK)]
    frames = [picture(shade, cover(rod(15 + 0.3 * n, 12)), rng=rng) for n, shade in enumerate(shades)]
    table = tracked(frames, mask=((X > 65) | (Y > 28)).astype(np.uint8), live=live)
    assert table.loc[40:59, "X-Centroid":"local threshold"].isna().all(axis=None)
    assert np.delete(errors_px(table, WALK), np.s_[40:60]).max() < 0.3


@BOTH_WAYS
def test_row_16_a_near_symmetric_body_never_flips(tracked, live):
    there = WALK[60].mean(0)
    backing = [rod(there[0] - 0.2 * n, 60) for n in range(30)]
    curling = [arc(there[0] - 6, 60, 0, 20, 0.05 + 2.8 * np.sin(turn)) for turn in np.linspace(0, np.pi, 40)]
    midlines = WALK[:60] + WALK[60:61] * 30 + backing + curling + WALK[55:]
    table = tracked(film(midlines), animal="fly", live=live)
    assert (table["X-Head"] > table["X-Tail"])[3:].all()


@BOTH_WAYS
def test_row_17_the_negative_gives_the_same_track(tracked, live):
    frames = np.array(film(WALK))
    plain, negative = (
        tracked(it, live=live).loc[:, "X-Centroid":"Y-Midpoint"] for it in (frames, 255 - frames)
    )
    np.testing.assert_allclose(plain[3:], negative[3:], atol=0.05)


@BOTH_WAYS
@pytest.mark.parametrize("keeps_shaking", [False, True])
def test_row_18_it_outlasts_a_shaken_dish_and_a_step_of_light(tracked, keeps_shaking, live):
    rng, frames, midlines = np.random.default_rng(0), [], []
    for n, line in enumerate(WALK):
        dx, dy = (0, 0) if n < 30 else rng.integers(-2, 3, 2) if keeps_shaking else (2, 2)
        rim = np.clip(2.5 - abs(np.hypot((X - dx - 80) / 1.4, Y - dy - 60) - 54), 0, 1)
        dust = sum(
            np.clip(2.5 - np.hypot(X - dx - x, Y - dy - y), 0, 1) for x, y in [(70, 48), (95, 72), (110, 50)]
        )
        midlines.append(line + np.array([dx, dy]))
        frames.append(picture(cover(midlines[-1]), rim, dust, floor=FLOOR * (1 if n < 60 else 0.6), rng=rng))
    assert errors_px(tracked(frames, live=live), midlines).max() < 0.5


@BOTH_WAYS
def test_row_19_it_follows_a_body_along_a_dark_border_and_half_out_of_view(tracked, live):
    rng, floor = np.random.default_rng(0), np.where(Y < 12, 30.0, FLOOR)
    midlines = [rod(50 + 1.1 * n, max(13, 40 - n)) for n in range(100)]
    table = tracked([picture(cover(line), floor=floor, rng=rng) for line in midlines], live=live)
    errors = errors_px(table, midlines)
    assert errors[:90].max() < 1
    assert errors.max() < 5.5  # the centre of the half that is in view


@BOTH_WAYS
@pytest.mark.parametrize("masked", [False, True])
def test_row_20_a_sweeping_line_is_no_movement(tracked, masked, live):
    rng = np.random.default_rng(0)
    frames = [
        picture(cover(WALK[50]), floor=FLOOR + 50.0 * (abs(Y - 3 * n % 120) < 1), rng=rng) for n in range(100)
    ]
    mask = (np.hypot(X - 80, Y - 60) < 30).astype(np.uint8) if masked else None
    assert errors_px(tracked(frames, mask=mask, live=live), WALK[50:51] * 100).max() < 0.7


@BOTH_WAYS
def test_row_21_a_time_lapse_may_jump_three_lengths_a_frame(tracked, live):
    turns = 1.4 * np.arange(100)
    midlines = [rod(80 + 47 * np.cos(turn), 60 + 47 * np.sin(turn), turn + np.pi / 2) for turn in turns]
    table = tracked(film(midlines), animal="larva", fps=0.1, live=live)
    assert errors_px(table, midlines).max() < 0.3
    assert table.attrs["result"].tracks[0].quality.jumps == 0
