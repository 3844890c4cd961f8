"""The regions of interest, from polygons and from a mask."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.draw import polygon

from pivr.arrays import Floats, Floats32
from pivr.errors import InputError
from pivr.imaging.settings import MAX_REGIONS, Imaging
from pivr.picture_files import open_picture
from pivr.settings.model import keyword
from pivr.table_layout import fold
from pivr.text_files import require_file

BACKGROUND = "background"
_MOST_OUTSIDE = 0.1


class Regions:
    def __init__(self, imaging: Imaging, shape: tuple[int, int], file: Path) -> None:
        """`file` is the one that says all this."""
        named = [*_from_mask(imaging, shape)]
        for name, corners in imaging.regions.items():
            x, y = np.array(corners).T
            pixels = np.array(polygon(y, x, shape))
            if not pixels.size or min(x.min(), y.min()) < -1 or x.max() > shape[1] or y.max() > shape[0]:
                raise InputError(
                    f"{file}: the region '{name}' must hold a pixel, and lie within the frames' "
                    f"{shape[1]}x{shape[0]}. Give its corners as [x, y] in pixels."
                )
            named.append((name, pixels))
        self.pixels = {BACKGROUND if keyword(name) == BACKGROUND else name: own for name, own in named}
        """Each region's rows and columns."""
        self.names = [name for name in self.pixels if name != BACKGROUND]
        if len({fold(name) for name, _ in named} - {""}) < len(named):
            raise InputError(f"{file}: two regions have like names, or one has none. Rename it.")
        if not self.names:
            raise InputError(f"{file} names no region but the background. Add one.")
        if BACKGROUND in self.pixels and imaging.background_level is not None:
            raise InputError(f"{file} has both a background region and 'background_level'. Remove one.")
        self._places = np.concatenate(list(self.pixels.values()), axis=1)
        self._sizes = np.array([own.shape[1] for own in self.pixels.values()])
        self._starts = np.cumsum(self._sizes) - self._sizes

    def means(self, frame: Floats32, shift_px: Floats) -> Floats:
        """In the order of `pixels`; NaN for a region that has moved out of the frame.

        Splines keep a small region's mean, which linear steps would dim at half a pixel's shift.
        """
        places = self._places + shift_px[::-1, None]
        is_inside = ((places > -1) & (places < np.array(frame.shape)[:, None])).all(axis=0)
        values = ndimage.map_coordinates(frame, places, float, 3 * bool(shift_px.any()), "nearest")
        inside = np.add.reduceat(is_inside.astype(float), self._starts)
        sums = np.add.reduceat(np.where(is_inside, values, 0), self._starts)
        return np.asarray(sums / np.where(inside >= (1 - _MOST_OUTSIDE) * self._sizes, inside, np.nan))


def _from_mask(imaging: Imaging, shape: tuple[int, int]) -> list[tuple[str, NDArray[Any]]]:
    """Each value is a region. With only one value, each patch is, from the top down."""
    if (path := imaging.mask) is None:
        return []
    values = _read_mask(path, shape)
    if len(np.unique(values[values != 0])) == 1:
        values = ndimage.label(values, np.ones((3, 3)))[0]
    labels = np.unique(values[values != 0])
    if not 1 <= len(labels) <= MAX_REGIONS:
        raise InputError(
            f"{path} has {len(labels)} regions, and 1 to {MAX_REGIONS} can be used. Paint each in one value "
            "on black, without soft edges, and save it as PNG or TIFF."
        )
    if imaging.names and len(imaging.names) != len(labels):
        raise InputError(
            f"{path} has {len(labels)} regions, but 'names' has {len(imaging.names)}. Name each."
        )
    names = imaging.names or [f"region {number}" for number in range(1, len(labels) + 1)]
    return [(name, np.array(np.nonzero(values == label))) for name, label in zip(names, labels, strict=True)]


def _read_mask(path: Path, shape: tuple[int, int]) -> NDArray[Any]:
    require_file(path)
    # Not JPEG, whose noise would pass for regions.
    with open_picture(path, "Save the mask as PNG or TIFF.", formats=("PNG", "TIFF", "BMP")) as image:
        size_px, pages = image.size, getattr(image, "n_frames", 1)
        if size_px == shape[::-1] and pages == 1:
            if len(image.getbands()) == 1:
                return np.asarray(np.nan_to_num(np.array(image)))
            colours = np.array(image.convert("RGBA"), np.int64)
            return np.asarray(colours[..., :3] @ [65536, 256, 1] * (colours[..., 3] > 0))
    raise InputError(
        f"{path} must be one picture of {shape[1]}x{shape[0]} pixels like the frames, but is {pages} of "
        f"{size_px[0]}x{size_px[1]}. Draw it on the stack's average."
    )
