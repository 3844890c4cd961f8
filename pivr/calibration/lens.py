"""Takes a lens's distortion out of points. The model is OpenCV's, but using it needs no OpenCV."""

import zipfile
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pivr.arrays import Floats, Mask
from pivr.calibration.distortion import bent
from pivr.errors import InputError, as_damage
from pivr.pose import Point
from pivr.settings.model import Versioned
from pivr.settings.toml_files import check_settings, read_settings
from pivr.text_files import is_folder, require_file

ORIGINAL_NAME = "undistort_matrices.npz"

_CELLS_ALONG_LONGER_SIDE = 160
_NEWTON_STEPS = 20
_MAX_MATRIX_BYTES = 2**16
_MAX_CENTRE_OFFSET_SHARE = 0.1
_MEASURE_AGAIN = "Measure it again with `pivr calibrate lens`"

_Points: TypeAlias = NDArray[np.complex128]
"""Each as x + iy."""
_Focal: TypeAlias = Annotated[float, Field(ge=1)]


class LensModel(Versioned):
    """What a lens's file holds."""

    width_px: int = Field(ge=2)
    height_px: int = Field(ge=2)
    focal_px: tuple[_Focal, _Focal]
    centre_px: tuple[float, float]
    distortion: tuple[float, ...] = Field(min_length=4, max_length=8)
    """OpenCV's k1, k2, p1, p2, k3, k4, k5, k6."""

    def distort(self, true_px: _Points) -> _Points:
        """Where the camera sees these points."""
        (focal_x, focal_y), (centre_x, centre_y) = self.focal_px, self.centre_px
        x, y = (true_px.real - centre_x) / focal_x, (true_px.imag - centre_y) / focal_y
        seen_x, seen_y = bent(x, y, self.distortion)
        return np.asarray(centre_x + focal_x * seen_x + 1j * (centre_y + focal_y * seen_y), np.complex128)


class Lens:
    """Corrected points are in pixels of the size that they have on the lens's axis."""

    def __init__(self, model: LensModel, origin: object = "The lens") -> None:
        from scipy.ndimage import distance_transform_edt

        self.model = model
        step_px = max(model.width_px, model.height_px) / _CELLS_ALONG_LONGER_SIDE
        xs, ys = (np.arange(0, side + step_px, step_px) for side in (model.width_px, model.height_px))
        seen_px = np.asarray(xs + 1j * ys[:, None], np.complex128)
        true_px, solved = _invert(model, seen_px)
        dish = abs(seen_px - complex(xs[-1], ys[-1]) / 2) < min(model.width_px, model.height_px) / 2
        if not solved[dish].all():
            raise InputError(f"{origin}: this correction folds the picture onto itself. {_MEASURE_AGAIN}.")
        self.covered_share = float(solved.mean())
        """A fit can fold over in corners that its chessboard missed. They shift as the nearest good place."""
        nearest = tuple(distance_transform_edt(~solved, return_distances=False, return_indices=True))
        shifts_px = (true_px - seen_px)[nearest]
        self.largest_shift_px = float(abs(shifts_px).max())
        self._shifts_px: list[list[complex]] = shifts_px.tolist()
        self._cells_per_px, self._last_column, self._last_row = 1 / step_px, len(xs) - 2, len(ys) - 2

    def undistort(self, x_px: float, y_px: float) -> Point:
        """Blended from a table, since this sits between frame and light."""
        across, down = x_px * self._cells_per_px, y_px * self._cells_per_px
        column = 0 if not across > 0 else int(across) if across < self._last_column else self._last_column
        row = 0 if not down > 0 else int(down) if down < self._last_row else self._last_row
        across -= column
        upper, lower = self._shifts_px[row], self._shifts_px[row + 1]
        above = upper[column] + across * (upper[column + 1] - upper[column])
        below = lower[column] + across * (lower[column + 1] - lower[column])
        shift = above + (down - row) * (below - above)
        return x_px + shift.real, y_px + shift.imag

    def distort(self, x_px: float, y_px: float) -> Point:
        """The way back, for drawing a corrected point on the camera's picture."""
        seen: complex = self.model.distort(np.array([complex(x_px, y_px)])).item()
        return seen.real, seen.imag


def read_lens(path: Path, width_px: int, height_px: int) -> Lens:
    """Our .toml, or the original's undistort_matrices.npz, mtx.npy or dist.npy, or their folder."""
    if is_folder(path):
        path /= ORIGINAL_NAME if (path / ORIGINAL_NAME).exists() else "mtx.npy"
    if path.suffix.lower() != ".toml":
        return Lens(_read_original(path, width_px, height_px), path)
    model = read_settings(LensModel, path)
    if (model.width_px, model.height_px) != (width_px, height_px):
        raise InputError(
            f"{path} was measured at {model.width_px}x{model.height_px} pixels, but the picture is "
            f"{width_px}x{height_px}. {_MEASURE_AGAIN} at this size."
        )
    return Lens(model, path)


def holds_matrices(folder: Path) -> bool:
    return (folder / ORIGINAL_NAME).exists() or (folder / "mtx.npy").exists()


def model_from_matrices(
    matrix: Floats, distortion: Floats, width_px: int, height_px: int, origin: str
) -> LensModel:
    """From OpenCV's `mtx` and `dist`."""
    if matrix.shape != (3, 3) or distortion.size < 4 or distortion.ravel()[8:].any():
        raise InputError(
            f"{origin}: mtx must be 3 by 3, and dist must hold 4 to 8 numbers. {_MEASURE_AGAIN}."
        )
    settings = {
        "width_px": width_px,
        "height_px": height_px,
        "focal_px": matrix.diagonal()[:2].tolist(),
        "centre_px": matrix[:2, 2].tolist(),
        "distortion": distortion.ravel()[:8].tolist(),
    }
    return check_settings(LensModel, settings, origin, Path())


def _read_original(path: Path, width_px: int, height_px: int) -> LensModel:
    matrix, distortion = (_read_matrix(path, name) for name in ("mtx", "dist"))
    model = model_from_matrices(matrix, distortion, width_px, height_px, str(path))
    # These files do not say their picture's size, but a lens's axis is near its middle.
    x, y = model.centre_px
    if max(abs(x / width_px - 0.5), abs(y / height_px - 0.5)) > _MAX_CENTRE_OFFSET_SHARE:
        raise InputError(
            f"{path} seems made for a picture of about {2 * x:.0f}x{2 * y:.0f} pixels, but this one is "
            f"{width_px}x{height_px}. {_MEASURE_AGAIN} at this size."
        )
    return model


def _read_matrix(path: Path, name: str) -> Floats:
    if path.suffix.lower() == ".npy":
        other = "dist" if name == "mtx" else "mtx"
        path = path.with_name(path.name.replace(other, name))
    require_file(path)
    problem = f"{path} does not hold a lens's '{name}' as plain numbers"
    with as_damage(problem, f"Give a lens's .toml, or the original's {ORIGINAL_NAME} or mtx.npy."):
        if path.suffix.lower() == ".npy":
            return np.array(np.lib.format.open_memmap(path, mode="r"), np.float64)
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
            if archive.getinfo(f"{name}.npy").file_size > _MAX_MATRIX_BYTES:
                raise ValueError("it is too large")
            return np.array(np.lib.format.read_array(file, allow_pickle=False), np.float64)


def _invert(model: LensModel, seen_px: _Points) -> tuple[_Points, Mask]:
    """By Newton's method. Also says where that found a point on the near side of any fold."""
    true_px, nudge_px = seen_px, 1e-3
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            here = model.distort(true_px)
            along_x, along_y = (
                (model.distort(true_px + nudge_px * way) - here) / nudge_px for way in (1, 1j)
            )
            miss, area = seen_px - here, _cross(along_x, along_y)
            true_px = true_px + (_cross(miss, along_y) + 1j * _cross(along_x, miss)) / area
        solved = (abs(miss) < 1e-6) & (area > 0.05) & (along_x.real > 0)
    return true_px, solved


def _cross(one: _Points, other: _Points) -> Floats:
    return one.real * other.imag - one.imag * other.real
