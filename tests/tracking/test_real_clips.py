"""Other labs' films, with the limits that we promise. scripts/score_clips.py prints the figures."""

import numpy as np
import pytest
from scipy import ndimage

from pivr.bench.clips import score_clip, track_clip


@pytest.fixture
def clips(shared_data):
    return shared_data / "clips"


@pytest.mark.parametrize("name", ["larva-single-a", "larva-single-b"])
@pytest.mark.parametrize(("options", "leads"), [([], 0.97), (["--live"], 0.95)], ids=["offline", "live"])
def test_a_real_larva(clips, tmp_path, name, options, leads):
    score = score_clip(clips / name, tmp_path, *options)
    assert score["found_share"] >= 0.99
    assert score["centroid_median_px"] <= 0.5
    assert score["head_leads_share"] >= leads


def test_a_real_mouse(clips, tmp_path):
    score = score_clip(clips / "mouse-round-arena", tmp_path)
    assert score["found_share"] >= 0.995
    assert score["centroid_median_px"] <= 1.5
    assert score["centroid_p99_px"] <= 6
    assert score["head_leads_share"] >= 0.95


def test_an_escaping_fish_has_its_head_at_its_dark_end(clips, tmp_path):
    [track] = track_clip(clips / "fish-escape", tmp_path)
    crops, boxes = track.array("sm_raw"), track.array("bounding_boxes").T.astype(int)
    for frame, (top, bottom, left, right) in enumerate(boxes):
        darkest = ndimage.minimum_position(crops[: bottom - top, : right - left, frame])
        # That is an eye or the swim bladder, both in the first third of its 105 px.
        assert np.hypot(*(track.points_px("head")[frame] - np.add(darkest[::-1], (left, top)))) < 35


def test_a_close_up_that_follows_the_larva_keeps_the_head_at_the_end_that_sweeps(clips, tmp_path):
    [track] = track_clip(clips / "larva-closeup", tmp_path)
    # Throughout this film the larva's tapered, casting end is the upper one.
    assert np.all(track.points_px("head")[:, 1] < track.points_px("tail")[:, 1])


def test_larvae_that_stay_in_their_chambers(clips, tmp_path):
    score = score_clip(clips / "larva-chambers", tmp_path)
    assert score["tracks"] == 6
    assert score["worst_animal_matched_share"] >= 0.95


def test_a_pair_of_flies(clips, tmp_path):
    score = score_clip(clips / "fly-pair", tmp_path)
    assert score["worst_animal_matched_share"] >= 0.98
    assert score["identity_changes"] == 0
    assert score["direction_right_share"] >= 0.95


def test_a_group_of_fish(clips, tmp_path):
    score = score_clip(clips / "fish-group", tmp_path)
    assert score["matched_share"] >= 0.95
    assert score["direction_right_share"] >= 0.95


def test_each_tube_has_one_track_on_its_fly(clips, tmp_path):
    tracks = track_clip(clips / "fly-tubes", tmp_path)
    # Ten rows of two tubes, 66 px apart from y = 175, parted at x = 610.
    places = [
        np.column_stack([x > 610, np.round((y - 175) / 63.5)])
        for x, y in (t.points_px("centroid").T for t in tracks)
    ]
    assert sorted(tuple(np.unique(place, axis=0).ravel()) for place in places) == [
        (side, row) for side in (0, 1) for row in range(10)
    ]
    for track in tracks:  # the marks are light grey, and the flies nearly black
        raw, mask = track.array("sm_raw")[..., ::50], track.array("sm_thresh")[..., ::50]
        assert np.median(np.where(mask, raw, 255).min(axis=(0, 1))) < 75
