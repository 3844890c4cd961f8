"""Making a background without the animal (the paper's S3 Fig), and mending it once the animal has moved."""

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey
from pivr.tracking.blob import Blob, piece_at, robust_sigma

REACH_LENGTHS = 1.6
"""How far from its centroid any part of an animal may lie, a mouse's tail included."""

Region = tuple[slice, slice]


def region_around(x_px: float, y_px: float, radius_px: float) -> Region:
    top, bottom, left, right = (
        max(0, round(middle + side * radius_px)) for middle in (y_px, x_px) for side in (-1, 1)
    )
    return slice(top, bottom + 1), slice(left, right + 1)


def paint_out(background: Floats32, blob: Blob) -> None:
    """Replace the blob, with whatever faint parts hang on it, by a guess from the floor around it."""
    region = region_around(blob.x_px, blob.y_px, REACH_LENGTHS * blob.length_px + 4)
    picture = background[region]
    width_px = blob.area_px2 / blob.length_px
    signed = blob.polarity * ndimage.gaussian_filter(picture, 0.7, radius=1)
    rise = signed - ndimage.grey_opening(signed, size=int(3 * width_px) + 7)
    rows, columns = np.ogrid[: picture.shape[0], : picture.shape[1]]
    distance_px = np.hypot(columns + region[1].start - blob.x_px, rows + region[0].start - blob.y_px)
    row, column = np.unravel_index(np.where(distance_px < blob.length_px / 2, rise, -1).argmax(), rise.shape)
    floor = float(np.median(rise))
    for share in (0.08, 0.16, 0.3, 0.5):  # as faint as it can be without running on into a rim
        threshold = floor + max(share * blob.contrast, 2.5 * robust_sigma(rise))
        body = piece_at(rise > threshold, (int(row), int(column)))
        if body.sum() < 3 * blob.area_px2 + 4 * blob.length_px:
            break
    unknown = ndimage.distance_transform_edt(~body) <= 2 + 0.1 * width_px
    size_px = 5
    while body.any() and unknown.any() and not unknown.all():
        weight = ndimage.uniform_filter((~unknown).astype(np.float32), size_px)
        total = ndimage.uniform_filter(np.where(unknown, 0, picture), size_px)
        reached = unknown & (weight > min(0.15, (~unknown).mean() / 2))
        picture[reached] = total[reached] / weight[reached]
        unknown &= ~reached
        size_px += size_px // 4 * 2


def paste(background: Floats32, frame: Grey, region: Region) -> None:
    """Take a region from a frame in which the animal is elsewhere, in the background's own lighting."""
    old, new = background[region], frame[region].astype(np.float32)
    old[:] = new - np.median(new - old)


def renew_except(background: Floats32, frame: Grey, region: Region, gain: float, offset: float) -> None:
    """Take all but the animal's region from this frame, which drops every ghost at once."""
    kept = background[region] * np.float32(gain) + np.float32(offset)
    background[:] = frame
    background[region] = kept
