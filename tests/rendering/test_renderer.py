"""Real OpenGL against the oracle."""

import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pivr.errors import InputError
from pivr.rendering.rays import RayView
from pivr.vision.layout import Layout
from pivr.vision.rays import brightness_along
from pivr.vision.scene import Eye, Fog, Look, Panorama, Scene
from tests.rendering.oracle import beyond_a_pixel, cast, cone, copies, square, thicket
from tests.screens.rigs import AHEAD, drawn, opened, towards


def on_ahead(columns, rows):
    return np.stack([0 * columns + 50, columns - 49.5, 49.5 - rows], axis=-1)


AHEAD_POINTS = on_ahead(*np.indices((100, 100), float)[::-1])


@pytest.fixture(scope="module")
def ahead():
    return opened(AHEAD)


def test_fog_and_reach_are_by_distance_not_depth(ahead):
    floor = copies(square(500), (0, 0, -10), grey=0.2)
    look = Look(Scene((floor,), (0.6,) * 3, Fog(20, 80, (1.0,) * 3), reach_mm=60.1))
    assert np.abs(drawn(ahead, look)[..., 0] / 255 - cast(look, AHEAD_POINTS)).max() < 0.01


@pytest.mark.parametrize("singles", [3, 12], ids=["apart", "merged"])
def test_a_narrow_object_fades_as_a_whole_by_its_axis_with_and_without_opengl(ahead, singles):
    """One towers beyond the reach, one hangs 50 mm away and above, and the others stand too far."""
    post = cone(6, 100)
    places = [(40, 0, -9), (36, 27, 21.7945, 1, 0.5), *((61, -9 - at, -9) for at in range(singles - 2))]
    look = Look(Scene(tuple(copies(post, place) for place in places), fog=Fog(20, 60), reach_mm=60))
    rays = np.array([(40, 0, 0), (40, 0, 50), (36, 27, 25), (61, -9, 0)]) / 1.0
    assert brightness_along(look, rays / np.linalg.norm(rays, axis=1, keepdims=True)) == pytest.approx(
        [0.5, 0.5, 0.75, 1]
    )
    picture = drawn(ahead, look)[..., 0] / 255
    assert np.unique(picture) == pytest.approx([0.5, 0.75, 1], abs=0.01)
    assert picture[[0, 50], 50] == pytest.approx(0.5, abs=0.01)


def test_a_texture_lies_where_its_coordinates_say_and_repeats(ahead):
    texture = np.array([[(1, 0, 0), (0, 1, 0)], [(0, 0, 1), (1, 1, 0)]], np.float32)
    floor = copies(square(100, repeats=2), (0, 0), texture=texture)
    picture = drawn(ahead, Look(Scene((floor,)), Eye((0, 0, 100), pitch_rad=-math.pi / 2)))
    # Looking down, x runs up the picture and y to the right, at 2 mm a pixel.
    rows, columns = np.indices((100, 100))
    assert (picture == 255 * texture[columns // 25 % 2, (99 - rows) // 25 % 2]).all()


def test_a_fine_texture_far_away_is_its_mean_grey_and_does_not_flicker(ahead):
    checks = (np.indices((2, 2, 3))[:2].sum(axis=0) % 2).astype(np.float32)
    floor = copies(square(5000, repeats=4999), (0, 0, -100), texture=checks)
    assert np.abs(drawn(ahead, Look(Scene((floor,))))[55:70] - 127.5).max() < 3


def test_a_panorama_turns_with_the_eye_and_by_itself(ahead):
    picture = np.random.default_rng(0).random((6, 5), np.float32)
    look = Look(Scene(sky=Panorama(picture, math.radians(70))), Eye(yaw_rad=2.9, on_rig_mm=(5, 5, 5)), 100.3)
    x, y, height = np.moveaxis(AHEAD_POINTS - 5, -1, 0)
    azimuths = np.degrees(np.angle((x + 1j * y) * np.exp(2.9j)) - 100.3)
    rows = (np.degrees(np.arctan2(height, np.hypot(x, y))) + 90) // 30
    expected = picture[rows.astype(int), (azimuths % 70 // 14).astype(int)]
    assert (np.abs(drawn(ahead, look)[..., 0] / 255 - expected) > 0.005).sum() < 3


def test_an_endless_forest_is_whole_at_every_step_of_a_walk_far_from_home(ahead):
    tree, lattice = cone(14, 30, 3), ((40, 0), (20, 35))
    scene = Scene(
        (copies(tree, (0, 0, -10), lattice=lattice), copies(tree, (9, 9), grey=0.4, lattice=lattice)),
        reach_mm=70,
    )
    home = np.array([40 * 100_000, 0, 0])
    places = np.array([(40 * a + 20 * b, 35 * b) for a in range(-1, 5) for b in range(-2, 3)])
    listed = Scene(
        (copies(tree, *((*it, -10) for it in places)), copies(tree, *(places + 9), grey=0.4)), reach_mm=70
    )
    for x_mm in 0, 13, 26, 45:
        picture = drawn(ahead, Look(scene, Eye(tuple(np.add(home, (x_mm, 20, 1))))))
        assert beyond_a_pixel(picture[..., 0], Look(listed, Eye((x_mm, 20, 1))), on_ahead) == 0


def test_only_what_is_in_reach_is_drawn_of_ten_thousand(ahead, monkeypatch):
    import moderngl

    counts, render = [], moderngl.VertexArray.render
    monkeypatch.setattr(
        moderngl.VertexArray, "render", lambda self, instances=0: counts.append(instances) or render(self)
    )
    grid = 30 * np.indices((100, 100)).reshape(2, -1).T
    drawn(ahead, Look(Scene((copies(cone(10, 40), *grid),), fog=Fog(55, 70)), Eye((1515, 1515, 1))))
    assert math.pi * 70**2 / 30**2 < sum(counts) < 40


def test_a_large_object_is_seen_though_its_centre_is_out_of_reach(ahead):
    wall = copies(cone(100, 900), (500, 0, -100, 0, 10))
    assert drawn(ahead, Look(Scene((wall,), reach_mm=70)))[50, 50, 0] == 0


@pytest.mark.parametrize("singles", [2, 12], ids=["apart", "merged"])
def test_groups_move_bend_vanish_and_come_back(ahead, singles):
    tree = cone(20, 30, 3)
    scene = Scene(
        tuple(copies(tree, (90 + at, 13 * at - 70, -9, at, 1.2), grey=at % 4 / 5) for at in range(singles))
    )
    moved = np.array([(60, 10, 5, 1, 0.7), (80, -20, -30, 2, 1)])
    for look in (
        Look(scene),
        Look(scene, moved={0: moved}, bent={1: tree.vertices_mm * (1, 2, -1)}),
        Look(scene, moved={0: moved[: int(singles == 2)]}),
        Look(scene),
    ):
        assert beyond_a_pixel(drawn(ahead, look)[..., 0], look, on_ahead) == 0


def test_near_surfaces_are_told_apart_close_by_and_far_away(ahead):
    for height_mm in 0.5, 50_000:
        floors = (
            copies(square(1e5), (0, 0, -1.001 * height_mm)),
            copies(square(1e5), (0, 0, -height_mm), grey=0.4),
        )
        assert (drawn(ahead, Look(Scene(floors), Eye(pitch_rad=-math.pi / 2))) == 102).all()


@settings(max_examples=5)
@given(
    st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=1, max_size=40), st.floats(-4, 4)
)
def test_rays_in_any_order_see_what_is_within_their_grain(angles_deg, yaw_rad):
    directions = towards(*np.array(angles_deg).T)
    look = Look(Scene(thicket(count=8)), Eye((3, 4, 5), yaw_rad, 0.3, on_rig_mm=(50, 0, 0)))
    nudges = np.random.default_rng(0).uniform(-1, 1, (60, 1, 3)) * math.radians(0.3)
    seen = RayView(directions).brightness(look)
    assert (np.abs(cast(look, directions + nudges) - seen) < 0.01).any(axis=0).all()


def test_rays_keep_their_shape_on_any_thread():
    directions = towards(np.arange(-180, 180, 3.75), np.arange(60, -60, -3.75)[:, None])
    look = Look(Scene(thicket(count=8)))
    with ThreadPoolExecutor(1) as pool:
        seen = pool.submit(RayView(directions).brightness, look).result()
    assert seen.shape == (32, 96)
    assert np.mean(np.abs(seen - cast(look, directions)) > 0.01) < 0.01


def test_empty_groups_and_an_eye_in_the_screens_plane_draw_without_error(ahead):
    nothing = copies(cone(1, 1), (0, 0))
    scene = Scene((type(nothing)(nothing.mesh, Layout(np.zeros((0, 5)))), nothing))
    assert (drawn(ahead, Look(scene, Eye((0, 0, 9), on_rig_mm=(50, 0, 0)))) == 255).all()


def test_a_texture_too_large_for_the_card_is_refused_before_the_run(ahead):
    with pytest.raises(InputError, match=r"100000x1 pixels.*Make it smaller"):
        ahead.load([Scene(sky=Panorama(np.zeros((1, 100_000), np.float32)))], [])


def in_process_with(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


def test_the_shaders_run_on_the_opengl_of_a_pi():
    program = (
        "from pivr.rendering.context import headless\nwith headless() as it: print(it.context.version_code)"
    )
    ended = in_process_with(program, MESA_GL_VERSION_OVERRIDE="3.1", MESA_GLSL_VERSION_OVERRIDE="140")
    assert ended.stdout == "310\n", ended.stderr


def test_a_computer_without_opengl_is_told_what_to_install():
    program = "from pivr.rendering.context import headless\nwith headless(): pass"
    last_line = in_process_with(program, __EGL_VENDOR_LIBRARY_FILENAMES="none").stderr.splitlines()[-1]
    assert "PivrError: This computer has no OpenGL 3.1" in last_line
    assert "apt install" in last_line
