import math

import cv2
import numpy as np
import pytest

from pivr.calibration.lens import read_lens
from pivr.errors import InputError

MATRIX = np.array([[610.0, 0, 326.5], [0, 605.0, 233.0], [0, 0, 1]])
BARREL = np.array([[-0.31, 0.12, 0.002, -0.001, -0.02]])
RATIONAL = np.array([[0.4, -0.1, 0.001, 0.002, 0.01, 0.6, -0.05, 0.02]])


def original(folder, matrix=MATRIX, distortion=BARREL):
    np.savez(folder / "undistort_matrices.npz", mtx=matrix, dist=distortion)
    return folder / "undistort_matrices.npz"


@pytest.mark.parametrize("distortion", [BARREL, -BARREL, RATIONAL])
def test_points_land_where_opencv_puts_them(tmp_path, distortion):
    lens = read_lens(original(tmp_path, distortion=distortion), 640, 480)
    seen = np.random.default_rng(0).uniform((-1, -1), (641, 481), (500, 2))
    rays = np.ones((500, 3))
    true = np.array([lens.undistort(*point) for point in seen.tolist()])
    rays[:, :2] = (true - MATRIX[:2, 2]) / MATRIX.diagonal()[:2]
    projected, _ = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), MATRIX, distortion)
    assert abs(true - seen).max() > 10
    np.testing.assert_allclose(projected.reshape(-1, 2), seen, atol=0.02)
    np.testing.assert_allclose([lens.distort(*point) for point in true], seen, atol=0.02)


def test_every_form_of_file_gives_the_same_plain_floats(tmp_path):
    (tmp_path / "pair").mkdir()
    np.save(tmp_path / "pair/mtx.npy", MATRIX)
    np.save(tmp_path / "pair/dist.npy", BARREL)
    (tmp_path / "lens.toml").write_text(
        "version = 1\nwidth_px = 640\nheight_px = 480\nfocal_px = [610, 605]\ncentre_px = [326.5, 233]\n"
        "distortion = [-0.31, 0.12, 0.002, -0.001, -0.02]\n"
    )
    expected = cv2.undistortPoints(np.array([[[100.0, 400.0]]]), MATRIX, BARREL, P=MATRIX).ravel()
    for name in (original(tmp_path), ".", "pair", "pair/mtx.npy", "pair/dist.npy", "lens.toml"):
        point = read_lens(tmp_path / name, 640, 480).undistort(100, 400)
        assert point == pytest.approx(expected, abs=0.02)
        assert {type(value) for value in point} == {float}
    with pytest.raises(InputError, match="measured at 640x480 pixels, but the picture is 1296x972"):
        read_lens(tmp_path / "lens.toml", 1296, 972)


def test_an_unknown_point_stays_unknown(tmp_path):
    assert all(map(math.isnan, read_lens(original(tmp_path), 640, 480).undistort(math.nan, math.nan)))


def test_a_fit_that_folds_only_in_the_corners_is_usable(tmp_path):
    lens = read_lens(original(tmp_path, distortion=np.array([-0.2, 0, 0, 0, -0.6])), 640, 480)
    assert 0.8 < lens.covered_share < 1
    assert -120 < lens.undistort(0, 0)[0] < 0


@pytest.mark.parametrize(
    ("matrix", "distortion", "message"),
    [
        (MATRIX * [[2], [2], [1]], BARREL, "about 1306x932 pixels"),
        (MATRIX, np.array([-3.0, 0, 0, 0]), "folds"),
        (MATRIX[:2], BARREL, "3 by 3"),
        (MATRIX, BARREL * np.nan, "finite"),
        (MATRIX, np.array([{"pickled": 1}]), "plain numbers"),
    ],
)
def test_matrices_that_do_not_fit_are_refused(tmp_path, matrix, distortion, message):
    with pytest.raises(InputError, match=message):
        read_lens(original(tmp_path, matrix, distortion), 640, 480)
