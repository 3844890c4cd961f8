import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.tracking.hindsight import apply_hindsight, head_log_odds
from pivr.tracking.image_pose import EVIDENCE, SAME_END, ImagePose
from tests.tracking.drawn import arc, cover, film, head_is_right, picture, rod, track

CRAWL_PX = 1 / 6
"""A frame: a quarter of the body's length a second."""


def walk(*legs, x=40.0, angle=0.0):
    """Each leg is (frames, pixels a frame towards the head)."""
    along = np.cumsum(np.concatenate([np.full(frames, step) for frames, step in legs]))
    return [rod(x + step * np.cos(angle), 60, angle) for step in along]


def with_hindsight(poses):
    values = np.array([pose.values for pose in poses])
    apply_hindsight(values, head_log_odds(values[:, EVIDENCE], values[:, SAME_END]))
    return [ImagePose(row) for row in values]


def rights(poses, midlines):
    return np.array([head_is_right(*pair) for pair in zip(poses, midlines, strict=True)])


@pytest.mark.parametrize(("x", "angle"), [(40, 0), (120, np.pi)])
def test_a_body_with_equal_ends_is_in_doubt_until_it_travels(x, angle):
    midlines = walk((90, 0), (60, CRAWL_PX), x=x, angle=angle)
    poses = track(film(midlines))
    assert max(pose.head_confidence for pose in poses[:90]) < 0.5
    assert rights(poses, midlines)[105:].all()
    assert poses[-1].head_confidence > 0.99
    assert rights(with_hindsight(poses), midlines).all()


def test_the_head_holds_through_a_long_stop_and_a_short_reversal():
    midlines = walk((240, CRAWL_PX), (600, 0), (60, -CRAWL_PX), (60, CRAWL_PX))
    assert rights(track(film(midlines)), midlines)[15:].all()


def test_a_wrong_head_is_given_up_when_the_animal_keeps_going_the_other_way():
    midlines = walk((40, -CRAWL_PX), (240, CRAWL_PX))
    poses = track(film(midlines))
    assert not rights(poses, midlines)[39]
    assert rights(poses, midlines)[100:].all()
    assert rights(with_hindsight(poses), midlines).all()


@pytest.mark.parametrize("leaves_towards", [0.0, np.pi])
def test_after_a_ball_it_owns_its_doubt_and_finds_the_head_within_a_second(leaves_towards):
    curling = [arc(70, 60, 0, 20, bend) for bend in np.linspace(0.1, 6.2, 20)]
    opening = [arc(70, 60, leaves_towards, 20, bend) for bend in np.linspace(6.2, 0.1, 20)]
    midlines = [*walk((180, CRAWL_PX)), *curling, *curling[-1:] * 30, *opening]
    midlines += walk((90, CRAWL_PX), x=70, angle=leaves_towards)
    poses = track(film(midlines))
    assert poses[225].head_confidence < 0.5
    assert rights(poses, midlines)[-60:].all()
    assert rights(with_hindsight(poses), midlines)[-90:].all()


@pytest.mark.parametrize("fps", [10, 30, 120])
def test_the_frame_rate_does_not_change_the_confidence(fps):
    midlines = walk((fps // 2, 5 / fps))
    # An eighth of a length at 16 log-odds a length, less the first frame's step.
    expected = np.tanh(16 / 8 * (1 - 2 / fps) / 2)
    assert track(film(midlines), fps=fps)[-1].head_confidence == pytest.approx(expected, abs=0.2)


log_odds = st.floats(-6, 6)


@given(st.lists(st.tuples(log_odds, log_odds), min_size=1, max_size=7))
def test_hindsight_equals_the_sum_over_every_possible_history(clues):
    evidence, same_end = np.array(clues).T
    weights = np.zeros((len(clues), 2))
    for history in itertools.product((0, 1), repeat=len(clues)):
        kept = np.diff(history) == 0
        weights[range(len(clues)), history] += np.exp(evidence @ history + same_end[1:] @ kept)
    np.testing.assert_allclose(
        head_log_odds(evidence, same_end), np.log(weights[:, 1] / weights[:, 0]), atol=1e-7
    )


def test_an_outline_that_flickers_at_rest_adds_no_confidence():
    """A crumb at one tip joins the body in every other frame, and makes that end look the thinner."""
    body, crumb = cover(rod(80, 60)), cover(rod(91, 60, 0, 8), 2)
    poses = track([picture(np.maximum(body, crumb * (frame % 2))) for frame in range(600)])
    assert poses[-2].head_confidence == pytest.approx(poses[30].head_confidence, abs=0.02)
    assert poses[-2].head_confidence < 0.95
