"""How the two ends of a body differ in a result's saved crops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats
from pivr.recording.result import Result

_PIXELS_AT_ONCE = 2**20


def crop_cues(result: Result, rows: NDArray[np.intp]) -> list[Floats]:
    """For these rows, the head's excess over the tail in bulk, and in shade; nothing without crops."""
    masks, greys = (_crops(result, name, int(rows[-1])) for name in ("sm_thresh", "sm_raw"))
    if masks is None:
        return []
    corners = np.column_stack([result.columns[f"{axis}min-bbox"] for axis in "XY"])
    heads, tails = (result.points_px(part) - corners for part in ("head", "tail"))
    chunks = np.array_split(rows, min(len(rows), 1 + len(rows) * masks[..., 0].size // _PIXELS_AT_ONCE))
    cues = [
        _cues(masks[..., some] != 0, None if greys is None else greys[..., some], heads[some], tails[some])
        for some in chunks
    ]
    return list(np.concatenate(cues, axis=1))


def _crops(result: Result, name: str, last_row: int) -> NDArray[Any] | None:
    crops = result.crops(name)
    return crops if crops is not None and crops.size and crops.shape[2] > last_row else None


def _cues(bodies: NDArray[np.bool_], greys: NDArray[Any] | None, heads: Floats, tails: Floats) -> Floats:
    y, x, frame = np.nonzero(bodies)
    reach = 0.3 * np.hypot(*(heads - tails).T)[frame]
    ends = [np.hypot(x - end[frame, 0], y - end[frame, 1]) < reach for end in (heads, tails)]
    sizes = [np.bincount(frame, near, len(heads)) for near in ends]
    cues = [_excess(*sizes)]
    if greys is not None and greys.shape == bodies.shape:
        sums = (np.bincount(frame, near * greys[y, x, frame], len(heads)) for near in ends)
        shades = [total / np.maximum(size, 1) for total, size in zip(sums, sizes, strict=True)]
        cues.append(_excess(*shades) * (np.minimum(*sizes) > 0))
    return np.array(cues)


def _excess(head: NDArray[Any], tail: NDArray[Any]) -> Floats:
    shares: Floats = (head - tail) / np.maximum(head + tail, 1)
    return shares
