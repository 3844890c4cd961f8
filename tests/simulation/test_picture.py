"""The frames, measured with scikit-image and held against the truth and the scene's settings."""

import math
from dataclasses import replace

import numpy as np
import pytest
from skimage import filters, measure

from pivr.rig.devices import DARK
from pivr.simulation.anatomy import Disc, tabulate
from pivr.simulation.rig import SPECIES, SimulatedRig
from pivr.simulation.scene import PLAIN, Scene
from pivr.simulation.silhouette import blur_weights, draw

NEVER_THERE = ((0, math.inf),)


def small_rig(animal="larva", *, px_per_mm=4.8, fps=1.0, **scene):
    """A dish of 22.5 mm, in which the animal soon meets the wall."""
    side_px = round(25 * px_per_mm)
    return SimulatedRig(
        animal,
        fps=fps,
        width_px=side_px + 10,
        height_px=side_px,
        px_per_mm=px_per_mm,
        scene=replace(PLAIN, **scene),
    )


def read(rig):
    return rig.camera.read().grey.astype(float)


def contrast(rig):
    grey = read(rig)
    return np.abs(grey - grey[0, 0])


def weighted_centroid(weights):
    y, x = measure.centroid(weights)
    return x, y


@pytest.mark.parametrize("bright_animal", [False, True])
@pytest.mark.parametrize("animal", SPECIES)
def test_the_drawn_centroid_is_the_true_one(animal, bright_animal):
    rig = small_rig(animal, bright_animal=bright_animal)
    for _ in range(100):
        assert math.dist(weighted_centroid(contrast(rig)), rig.truth.centroid_px) < 0.05


@pytest.mark.parametrize(("bright_animal", "sign"), [(False, -1), (True, 1)])
def test_the_animal_is_dark_unless_asked(bright_animal, sign):
    grey = read(small_rig(bright_animal=bright_animal))
    assert (sign * (grey - grey[0, 0])).max() > 80


@pytest.mark.parametrize(("animal", "faintest"), [("larva", 35), ("fly", 90), ("zebrafish", 10)])
def test_head_and_tail_are_the_tips_of_the_drawn_body(animal, faintest):
    """The fly's threshold leaves out its wings and legs."""
    rig = small_rig(animal, px_per_mm=20, fps=0.7, blur_px=0)
    straight = 0
    for _ in range(20):
        regions = measure.regionprops(measure.label(contrast(rig) > faintest))
        body_px = max(regions, key=lambda region: region.area).coords[:, ::-1]
        tail_px, axis_px = np.array(rig.truth.tail_px), np.subtract(rig.truth.head_px, rig.truth.tail_px)
        if np.linalg.norm(axis_px) > 0.99 * rig.truth.length_px:
            straight += 1
            along_px = (body_px - tail_px) @ axis_px / np.linalg.norm(axis_px)
            assert (along_px.min(), along_px.max()) == pytest.approx((0, rig.truth.length_px), abs=1.5)
    assert straight >= 5


@pytest.mark.parametrize("animal", SPECIES)
def test_nothing_is_drawn_far_from_the_body(animal):
    rig = small_rig(animal, fps=10)
    for _ in range(200):
        drawn_px = np.argwhere(contrast(rig))[:, ::-1]
        assert np.linalg.norm(drawn_px - rig.truth.midpoint_px, axis=1).max() < 0.75 * rig.truth.length_px + 3


@pytest.mark.parametrize("radius_px", [0.2, 3.0])
@pytest.mark.parametrize("direction", [1, np.exp(0.4j), 1j])
def test_a_rod_has_its_area_and_centre_between_pixels(radius_px, direction):
    centre_px = 50.3 + 40.85j
    spine_px = centre_px + np.linspace(-20, 20, 21) * direction
    rod = tabulate([Disc(0.1, radius_px / 40, 0.5), Disc(0.9, radius_px / 40, 0.5)])
    opacity, _, _, centroid_px = draw(spine_px, rod, blur_weights(1.0))
    assert opacity.sum() == pytest.approx(0.5 * (2 * radius_px * 32 + math.pi * radius_px**2), rel=0.03)
    assert centroid_px == pytest.approx((50.3, 40.85), abs=0.1)


def test_blur_is_a_gaussian():
    sharp, blurred = contrast(small_rig(blur_px=0)), contrast(small_rig(blur_px=1.5))
    assert np.abs(blurred - filters.gaussian(sharp, 1.5)).max() < 1.5


def test_noise_has_the_set_size_and_is_new_in_each_frame():
    rig = small_rig(noise_grey=4, absences_s=NEVER_THERE)
    first, second = read(rig), read(rig)
    assert first.std() == pytest.approx(4, rel=0.03)
    assert (first - second).std() == pytest.approx(4 * math.sqrt(2), rel=0.03)


def test_uneven_light_falls_off_by_the_set_share():
    grey = read(small_rig(uneven_light=0.4, absences_s=NEVER_THERE))
    assert grey.min() / grey.max() == pytest.approx(0.6, abs=0.01)


def test_the_lighting_drifts_slowly_within_its_bounds():
    rig = small_rig(drift=0.1)
    gains = np.array([read(rig)[0, 0] for _ in range(400)]) / read(small_rig())[0, 0]
    assert 0.06 < np.abs(gains - 1).max() < 0.103
    assert np.abs(np.diff(gains)).max() < 0.011


def test_the_stimulus_leaks_by_its_mean_since_the_last_frame():
    rig = small_rig(stimulus_leak=0.2, absences_s=NEVER_THERE)
    unlit = read(rig)
    rig.lights.set(0.25, (100, 0, 0, 0))
    rig.lights.set(0.75, DARK)
    assert (read(rig) / unlit).max() == pytest.approx(1.1, abs=0.005)
    assert np.array_equal(read(rig), unlit)


def test_the_rim_is_a_centred_ring_and_the_specks_lie_still_inside_it():
    rig = SimulatedRig(scene=replace(PLAIN, rim=0.5, speck_count=8, absences_s=NEVER_THERE))
    marks = contrast(rig)
    assert np.array_equal(contrast(rig), marks)
    regions = measure.regionprops(measure.label(marks > 3))
    rim = max(regions, key=lambda region: region.area)
    from_centre_mm = np.linalg.norm(rim.coords - (239.5, 319.5), axis=1) / 4.8
    assert (from_centre_mm.min(), from_centre_mm.max()) == pytest.approx((45, 46), abs=0.5)
    assert sum(region.area < 200 for region in regions) == 8


def test_the_reflection_mirrors_an_animal_at_the_wall_and_leaves_the_truth_alone():
    mirrored, plain = small_rig(reflection=0.5, px_per_mm=8), small_rig(px_per_mm=8)
    centre_px, radius_px = (104.5, 99.5), 90
    near = far = 0
    for _ in range(120):
        image = read(plain) - read(mirrored)
        assert mirrored.truth == plain.truth
        gap_px = radius_px - math.dist(plain.truth.centroid_px, centre_px)
        cut_by_the_edge = image[[0, -1]].any() or image[:, [0, -1]].any()
        if gap_px < 8 and not cut_by_the_edge:
            near += 1
            # The line halfway between a point and its mirror image is a tangent to the wall.
            body_px, image_px = np.array(plain.truth.centroid_px), np.array(weighted_centroid(image))
            normal = (image_px - body_px) / math.dist(image_px, body_px)
            assert ((body_px + image_px) / 2 - centre_px) @ normal == pytest.approx(radius_px, abs=1)
        elif gap_px > 55:
            far += 1
            assert not image.any()
    assert min(near, far) > 0


def test_an_absent_animal_leaves_no_trace():
    rig = small_rig(absences_s=((2, 4),))
    seen = [(contrast(rig).any(), rig.truth.behaviour != "absent") for _ in range(6)]
    assert seen == [(present, present) for present in (True, True, False, False, True, True)]


def test_an_animal_at_the_edge_of_an_overexposed_picture_is_drawn():
    scene = Scene(stimulus_leak=1, blur_px=4, rim=0)
    rig = SimulatedRig("fly", fps=5, width_px=260, height_px=260, px_per_mm=19, scene=scene)
    rig.lights.set(0, (100, 0, 0, 0))
    for _ in range(100):
        grey = read(rig)
        x, y = np.rint(rig.truth.midpoint_px).astype(int)
        assert np.median(grey) == 255
        assert grey[y, x] < 220
