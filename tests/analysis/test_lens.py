"""With a lens, measures belong to the points that the light used. OpenCV makes the distorted ones."""

import cv2
import numpy as np
import pytest

from pivr.analysis import Analysis, key_numbers, read_track
from tests.analysis.paths import PARTS, PX_PER_MM, circle, edit_table, in_px, write_original

MATRIX = np.array([[100.0, 0, 82], [0, 100, 58], [0, 0, 1]])
DISTORTION = np.array([-0.25, 0.05, 0, 0, 0])
LENS = """width_px = 160
height_px = 120
focal_px = [100, 100]
centre_px = [82, 58]
distortion = [-0.25, 0.05, 0, 0, 0]
"""


def filmed(points_px):
    rays = np.column_stack(
        [(np.reshape(points_px, (-1, 2)) - MATRIX[:2, 2]) / 100, np.ones(np.size(points_px) // 2)]
    )
    return cv2.projectPoints(rays, np.zeros(3), np.zeros(3), MATRIX, DISTORTION)[0].reshape(-1, 2)


def filmed_mm(place_mm):
    return filmed([in_px(place_mm).real, in_px(place_mm).imag])[0].tolist()


def through_lens(folder, centre_mm=0, radius_mm=22, **settings):
    def distort(table):
        for names in ([f"X-{part}", f"Y-{part}"] for part in PARTS):
            table[names] = filmed(table[names].to_numpy())

    path = circle(radius_mm=radius_mm, centre_mm=centre_mm)
    edit_table(write_original(folder, *path, settings={"Format version": 1} | settings), distort)
    (folder / "lens.toml").write_text(LENS)
    return folder


def test_speed_and_the_distance_to_a_source_read_off_the_picture(tmp_path):
    folder = through_lens(tmp_path / "a", 15, 12)
    numbers = key_numbers(folder, Analysis(source_px=filmed_mm(15)))
    assert numbers["centroid_speed_mm_per_s"] == pytest.approx(1, rel=0.002)
    assert numbers["mean_distance_mm"] == pytest.approx(np.hypot(12, 2), abs=0.01)
    (folder / "lens.toml").unlink()
    assert key_numbers(folder)["centroid_speed_mm_per_s"] < 0.95


def test_an_arena_is_measured_from_its_corrected_centre(tmp_path):
    x, y = filmed_mm(22 + 10j)
    settings = {"Arena centre": [x, y], "Source x": x + 3 * PX_PER_MM, "Source y": y, "Landscapes": [{}]}
    folder = through_lens(tmp_path / "a", 25 + 10j, 6, **settings, **{"Virtual Reality arena name": "a.csv"})
    track = read_track(folder)
    np.testing.assert_allclose(np.hypot(track["centroid_x_mm"] - 3, track["centroid_y_mm"]), 6, atol=0.01)
    np.testing.assert_allclose(track["distance_mm"], np.hypot(6, 2), atol=0.01)


def test_the_originals_own_track_is_not_corrected_twice(tmp_path):
    folder = write_original(tmp_path / "a", *circle(radius_mm=22))
    np.savez(folder / "undistort_matrices.npz", mtx=MATRIX, dist=DISTORTION)
    assert key_numbers(folder)["centroid_speed_mm_per_s"] == pytest.approx(1, rel=0.002)
