"""What bends a ray on its way to a pixel: the water's surface, and the lens."""

from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.calibration.distortion import bent

AIR_INDEX = 1.0003
WATER_INDEX = 1.333
_SAME_PX = 1e-3


class Distortion(NamedTuple):
    """OpenCV's model, under Flydra's names. The focal lengths and centres serve only the distortion."""

    fc1: float = 1000.0
    fc2: float = 1000.0
    cc1: float = 0.0
    cc2: float = 0.0
    fc1p: float = 1000.0
    """Those that end in p belong to the ideal picture."""
    fc2p: float = 1000.0
    cc1p: float = 0.0
    cc2p: float = 0.0
    k1: float = 0.0
    k2: float = 0.0
    k3: float = 0.0
    p1: float = 0.0
    p2: float = 0.0
    alpha_c: float = 0.0

    @classmethod
    def about(cls, centre_px: tuple[float, float], focal_px: float, **terms: float) -> "Distortion":
        return cls(focal_px, focal_px, *centre_px, focal_px, focal_px, *centre_px, **terms)

    def distort(self, ideal_px: Floats) -> Floats:
        """NaN so far outside the picture that the polynomial would fold the point back into it."""
        y = (ideal_px[..., 1] - self.cc2p) / self.fc2p
        x = (ideal_px[..., 0] - self.cc1p) / self.fc1p - self.alpha_c * y
        s = x * x + y * y
        is_folded = 1 + s * (3 * self.k1 + s * (5 * self.k2 + s * 7 * self.k3)) <= 0
        is_folded |= 1 + s * (self.k1 + s * (self.k2 + s * self.k3)) <= 0
        x, y = self._bent(np.where(is_folded, np.nan, x), y)
        return np.stack([self.fc1 * (x + self.alpha_c * y) + self.cc1, self.fc2 * y + self.cc2], axis=-1)

    def undistort(self, raw_px: Floats) -> Floats:
        """NaN where the model has no answer."""
        y = raw_y = (raw_px[..., 1] - self.cc2) / self.fc2
        x = raw_x = (raw_px[..., 0] - self.cc1) / self.fc1 - self.alpha_c * y
        with np.errstate(all="ignore"):
            for _ in range(100):
                bent_x, bent_y = self._bent(x, y)
                miss_x, miss_y = raw_x - bent_x, raw_y - bent_y
                miss_px = np.hypot(miss_x * self.fc1, miss_y * self.fc2)
                if not (miss_px > 1e-9).any():
                    break
                s = x * x + y * y
                gain = 1 + s * (self.k1 + s * (self.k2 + s * self.k3))
                x, y = x + miss_x / gain, y + miss_y / gain
            y = np.where(miss_px < _SAME_PX, y, np.nan)
            ideal = [self.fc1p * (x + self.alpha_c * y) + self.cc1p, self.fc2p * y + self.cc2p]
        return np.stack(ideal, axis=-1)

    def _bent(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return bent(x, y, (self.k1, self.k2, self.p1, self.p2, self.k3))


def at_the_surface(points_mm: Floats, camera_mm: Floats, water_index: float) -> Floats:
    """Where the light of each point leaves the water for the camera. Points above it stay as they are."""
    is_wet = points_mm[..., 2] < 0
    offset_mm = points_mm[..., :2] - camera_mm[:2]
    reach_mm2, height_mm = np.sum(offset_mm**2, axis=-1), camera_mm[2]
    depth_mm = np.where(is_wet, -points_mm[..., 2], 1.0)
    # Snell's law says that share * (1 + depth / slant) = 1. From below, Newton's steps never overshoot.
    ratio2 = (water_index / AIR_INDEX) ** 2
    share = np.zeros_like(depth_mm)
    for _ in range(50):
        slant_mm = np.sqrt(ratio2 * height_mm**2 + (ratio2 - 1) * share**2 * reach_mm2)
        slope = 1 + depth_mm * ratio2 * height_mm**2 / slant_mm**3
        step = (1 - share * (1 + depth_mm / slant_mm)) / slope
        share = share + step
        if not (np.abs(step) > 1e-12).any():
            break
    surface_mm = np.zeros_like(points_mm)
    surface_mm[..., :2] = camera_mm[:2] + share[..., None] * offset_mm
    return np.where(is_wet[..., None], surface_mm, points_mm)


def into_the_water(camera_mm: Floats, directions: Floats, water_index: float) -> tuple[Floats, Floats]:
    """Where each ray meets the surface, and its direction from there. Rising rays stay as they are."""
    falls = directions[..., 2:] < 0
    entries_mm = camera_mm - directions * camera_mm[2] / np.where(falls, directions[..., 2:], -1.0)
    wet = directions * (AIR_INDEX / water_index)
    wet[..., 2] = -np.sqrt(1 - np.sum(wet[..., :2] ** 2, axis=-1))
    return np.where(falls, entries_mm, camera_mm), np.where(falls, wet, directions)
