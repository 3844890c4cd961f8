"""The scene without the animal (the paper's S3 Fig): guessed under it at first, mended as it leaves."""

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey, Mask
from pivr.tracking.blob import Blob, piece_at, robust_sigma

REACH_LENGTHS = 1.6
"""How far from its centroid any part of an animal may lie, a mouse's tail included."""

NO_MASK: Grey = np.zeros((0, 0), np.uint8)

Region = tuple[slice, slice]


class Background:
    """The kernel also teaches `pixels` slowly, inside its search box."""

    def __init__(self, picture: Grey | Floats32, mask: Grey = NO_MASK) -> None:
        self.pixels: Floats32 = picture.astype(np.float32, order="C")
        self.mask = mask
        """Zero where no animal can be; empty if it can be anywhere."""
        self.guessed: tuple[Region, Mask] | None = None
        """The pixels that the animal has not yet left."""

    def as_grey(self) -> Grey | None:
        return np.clip(self.pixels + 0.5, 0, 255).astype(np.uint8) if self.pixels.size else None

    def allows(self, blob: Blob) -> bool:
        return not self.mask.size or bool(self.mask[round(blob.y_px), round(blob.x_px)])

    def paint_out(self, blob: Blob) -> None:
        """Replace the blob, with whatever faint parts hang on it, by a guess from the floor around it."""
        region = self._doubt(blob)
        picture = self.pixels[region]
        body = _with_faint_parts(picture, self._distances_px(region, blob), blob)
        if body.any():
            _fill(picture, ndimage.distance_transform_edt(~body) <= 2 + 0.1 * blob.area_px2 / blob.length_px)

    def keep_from(self, old: "Background", blob: Blob) -> None:
        """Take the floor around the blob from an older background, whose ghosts elsewhere are dropped."""
        region = self._doubt(blob)
        self.pixels[region] = old.pixels[region] + np.median(self.pixels[region] - old.pixels[region])

    def mend(self, frame: Grey, animal: Blob | None) -> None:
        """Take from this frame the guessed pixels that the animal is now clear of."""
        if self.guessed is None:
            return
        region, guessed = self.guessed
        clear = guessed.copy()
        if animal:
            clear &= self._distances_px(region, animal) > REACH_LENGTHS * animal.length_px
        if clear.any():
            change = frame[region] - self.pixels[region]
            self.pixels[region][clear] += change[clear] - np.median(change[::2, ::2])  # in our own lighting
            guessed &= ~clear
        if not guessed.any():
            self.guessed = None

    def _doubt(self, blob: Blob) -> Region:
        reach_px = REACH_LENGTHS * blob.length_px + 4
        rows, columns = (
            slice(max(0, round(middle - reach_px)), min(size, round(middle + reach_px) + 1))
            for middle, size in zip((blob.y_px, blob.x_px), self.pixels.shape, strict=True)
        )
        self.guessed = (rows, columns), self._distances_px((rows, columns), blob) < reach_px
        return rows, columns

    @staticmethod
    def _distances_px(region: Region, blob: Blob) -> Floats32:
        down, across = (np.arange(side.start, side.stop, dtype=np.float32) for side in region)
        distances: Floats32 = np.sqrt((across - blob.x_px) ** 2 + (down[:, None] - blob.y_px) ** 2)
        return distances


def _with_faint_parts(picture: Floats32, distances_px: Floats32, blob: Blob) -> Mask:
    """The blob at the lowest threshold at which it does not run on into a rim."""
    signed = blob.polarity * ndimage.gaussian_filter(picture, 0.7, radius=1)
    rise = signed - ndimage.grey_opening(signed, size=int(3 * blob.area_px2 / blob.length_px) + 7)
    seed = divmod(int(np.where(distances_px < blob.length_px / 2, rise, -1).argmax()), rise.shape[1])
    for share in (0.06, 0.12, 0.25, 0.5):
        body = piece_at(rise > np.median(rise) + max(share * blob.contrast, 2.5 * robust_sigma(rise)), seed)
        if body.sum() < 3 * blob.area_px2 + 4 * blob.length_px:
            break
    return body


def _fill(picture: Floats32, unknown: Mask) -> None:
    """Fill a hole from its edge inwards, with means over ever wider squares."""
    side_px = 5
    while unknown.any() and not unknown.all():
        weight = ndimage.uniform_filter((~unknown).astype(np.float32), side_px)
        total = ndimage.uniform_filter(np.where(unknown, 0, picture), side_px)
        reached = unknown & (weight > min(0.15, (~unknown).mean() / 2))
        picture[reached] = total[reached] / weight[reached]
        unknown = unknown & ~reached
        side_px += side_px // 4 * 2
