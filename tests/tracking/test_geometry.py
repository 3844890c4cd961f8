import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import ndimage

from pivr import Tracker
from tests.tracking.drawn import arc, cover, picture, rod

SIZE = (200, 240)
places = st.tuples(st.floats(90, 150), st.floats(80, 120))
angles = st.floats(-math.pi, math.pi)


def pose_of(shade, animal="larva", bright=False):
    frame = picture(shade)
    return Tracker(animal).step(255 - frame if bright else frame, 0.0)


def ends_error_px(pose, midline):
    ends = np.array([pose.head_px, pose.tail_px])
    return min(np.hypot(*(ends - midline[order]).T).max() for order in ([0, -1], [-1, 0]))


@given(places, angles, st.floats(16, 120), st.booleans())
def test_a_straight_body_is_measured_at_any_size_angle_and_polarity(place, angle, length, bright):
    midline = rod(*place, angle, length)
    shade = cover(midline, length / 4.5, SIZE)
    pose = pose_of(shade, bright=bright)
    assert math.dist(pose.centroid_px, place) < 0.1 + length / 400
    assert math.dist(pose.midpoint_px, place) < 0.5 + 0.03 * length
    assert ends_error_px(pose, midline) < 0.9 + 0.04 * length
    assert pose.length_px == pytest.approx(length, rel=0.06, abs=1.5)
    assert pose.area_px2 == pytest.approx(shade.sum(), rel=0.2, abs=1.2 * length)  # part of a pixel all round
    assert abs(math.sin(pose.heading_rad - angle)) < 0.13
    top, bottom, left, right = pose.bounding_box_px
    assert shade[top:bottom, left:right].sum() > 0.9 * shade.sum()


@given(places, angles, st.floats(30, 90), st.floats(0.3, 3.3))
def test_the_midline_follows_a_bent_body_to_its_tips(place, angle, length, bend):
    midline = arc(*place, angle, length, bend)
    shade = cover(midline, length / 7, SIZE)
    pose = pose_of(shade)
    assert math.dist(pose.centroid_px, ndimage.center_of_mass(shade)[::-1]) < 0.15 + length / 400
    assert ends_error_px(pose, midline) < 1 + 0.05 * length
    assert np.linalg.norm(pose.midline_px[:, None] - midline, axis=2).min(axis=1).max() < 1 + 0.04 * length
    steps = np.hypot(*np.diff(pose.midline_px, axis=0).T)
    assert steps == pytest.approx(length / 6, rel=0.15)


@given(angles)
@example(-0.0703125)  # the tail lies between two rows of cells
def test_a_mouses_tail_is_not_its_body_and_shows_which_end_is_the_snout(angle):
    body = rod(120, 100, angle, 44)
    tail = rod(*(body[-1] - 20 * np.array([np.cos(angle), np.sin(angle)])), angle, 46)
    pose = pose_of(np.maximum(cover(body, 22, SIZE), cover(tail, 3, SIZE)), "mouse")
    assert math.dist(pose.centroid_px, (120, 100)) < 1
    assert math.dist(pose.head_px, body[0]) < 4
    assert math.dist(pose.tail_px, body[-1]) < 6


@given(angles)
def test_a_fishs_heavy_end_is_its_head_from_the_first_frame(angle):
    midline = rod(120, 100, angle, 60)
    pose = pose_of(cover(midline, 7, SIZE, taper=0.8), "zebrafish")
    assert math.dist(pose.head_px, midline[0]) < 3
    assert pose.head_confidence > 0.9


def test_the_crops_hold_the_picture_the_body_and_its_skeleton():
    shade = cover(rod(120, 100, 0.0, 30), 7, SIZE)
    frame, tracker = picture(shade), Tracker("larva")
    top, bottom, left, right = tracker.step(frame, 0.0).bounding_box_px
    raw, mask, skeleton = tracker.cut_out(frame)
    np.testing.assert_array_equal(raw, frame[top:bottom, left:right])
    inside = shade[top:bottom, left:right]
    assert mask[inside > 0.5].all()
    assert not mask[inside < 0.1].any()
    assert skeleton.any(axis=0).sum() >= 28
    assert mask[skeleton > 0].all()
