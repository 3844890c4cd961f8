"""One calibrated camera, in our axes: millimetres, as x, y and the height."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pivr.arrays import Floats, Mask
from pivr.pose import Point3
from pivr.tracking3d.optics import Distortion, at_the_surface, into_the_water

MAX_CAMERAS = 64
MAX_SIDE_PX = 65536


@dataclass(frozen=True, eq=False)
class CalibratedCamera:
    name: str
    width_px: int
    height_px: int
    matrix: Floats
    """3 x 4, from mm to ideal pixels. Its last row gives the distance in front of the camera, in mm."""
    distortion: Distortion = field(default_factory=Distortion)
    water_index: float | None = None
    """The refractive index of all that lies below the height 0. None without water."""

    @classmethod
    def looking_at(
        cls,
        name: str,
        centre_mm: Point3,
        target_mm: Point3,
        size_px: tuple[int, int],
        focal_px: float,
        k1: float = 0.0,
        water_index: float | None = None,
    ) -> "CalibratedCamera":
        """An upright camera, for a simulation. If it looks straight down, its picture has our x and y."""
        forward = np.subtract(target_mm, centre_mm, dtype=float)
        forward /= np.linalg.norm(forward)
        right = np.cross(forward, (0, 0, -1) if abs(forward[2]) < 0.9999 else (0, 1, 0))
        right /= np.linalg.norm(right)
        turn = np.array([right, np.cross(right, forward), forward])
        middle_px = (size_px[0] - 1) / 2, (size_px[1] - 1) / 2
        inner = np.array([[focal_px, 0, middle_px[0]], [0, focal_px, middle_px[1]], [0, 0, 1]])
        matrix = inner @ np.column_stack([turn, -turn @ np.array(centre_mm)])
        return cls(name, *size_px, matrix, Distortion.about(middle_px, focal_px, k1=k1), water_index)

    @property
    def size_px(self) -> tuple[int, int]:
        return self.width_px, self.height_px

    @cached_property
    def centre_mm(self) -> Floats:
        return np.asarray(-np.linalg.solve(self.matrix[:, :3], self.matrix[:, 3]), float)

    def inner_and_axes(self) -> tuple[Floats, Floats]:
        """The matrix of focal lengths and centre; and the unit vectors to the right, down and forward."""
        from scipy.linalg import rq

        inner, axes = rq(self.matrix[:, :3])
        signs = np.sign(inner.diagonal())
        return inner * signs / abs(inner[2, 2]), axes * signs[:, None]

    def project(self, points_mm: ArrayLike) -> Floats:
        """Shape (..., 3) to raw pixels (..., 2), which may lie outside the picture. NaN behind the camera."""
        return self.distortion.distort(self.project_ideally(points_mm))

    def project_ideally(self, points_mm: ArrayLike) -> Floats:
        """As a lens without distortion would."""
        points = np.asarray(points_mm, float)
        if self.water_index:
            points = at_the_surface(points, self.centre_mm, self.water_index)
        scaled = points @ self.matrix[:, :3].T + self.matrix[:, 3]
        return np.asarray(scaled[..., :2] / np.where(scaled[..., 2:] > 0, scaled[..., 2:], np.nan))

    def ray(self, pixels: ArrayLike, *, in_air: bool = False) -> tuple[Floats, Floats]:
        """Raw pixels (..., 2) to the starts in mm and the unit directions (..., 3) of what they show.

        With water, a ray starts at the surface and is bent there, unless `in_air`.
        """
        ideal_px = self.distortion.undistort(np.asarray(pixels, float))
        inverse = np.linalg.inv(self.matrix[:, :3])
        directions = ideal_px @ inverse[:, :2].T + inverse[:, 2]
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
        if self.water_index and not in_air:
            return into_the_water(self.centre_mm, directions, self.water_index)
        return np.broadcast_to(self.centre_mm, directions.shape), directions

    def shows(self, pixels: Floats) -> Mask:
        """Whether each lies inside the picture."""
        return np.asarray(((pixels >= -0.5) & (pixels <= np.subtract(self.size_px, 0.5))).all(axis=-1))


def nearest_to_rays(starts_mm: Floats, directions: Floats) -> Floats:
    """The point nearest to rays of shape (..., rays, 3). A ray of NaN is left out."""
    across = np.nan_to_num(np.eye(3) - directions[..., :, None] * directions[..., None, :])
    pulls_mm = (across @ np.nan_to_num(starts_mm)[..., None]).sum(axis=-3)
    return np.asarray(np.linalg.solve(across.sum(axis=-3) + 1e-12 * np.eye(3), pulls_mm)[..., 0], float)
