"""The picture that belongs to each row of a result: from its film, or rebuilt from its crops."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.recording.result import Result
from pivr.rig.devices import Camera


def filmed_frames(result: Result, rows: Iterable[int], film: Camera) -> Iterator[Grey]:
    """Matched by frame number, so dropped frames shift nothing."""
    arena = result.arena
    remedy = "Give the film that was tracked."
    if (film.width_px, film.height_px) != (arena.width_px, arena.height_px):
        raise InputError(
            f"The film is {film.width_px}x{film.height_px} pixels, but {result.folder} was tracked at "
            f"{arena.width_px}x{arena.height_px}. {remedy}"
        )
    for row in rows:
        number = int(result.columns["Frame"][row])
        frame = next((frame for frame in iter(film.read, None) if frame.number >= number), None)
        if frame is None or frame.number != number:
            raise InputError(f"The film has no frame {number}, which {result.folder} lists. {remedy}")
        yield frame.grey


def rebuilt_frames(result: Result, rows: Iterable[int], others: Sequence[Result] = ()) -> Iterator[Grey]:
    """The background, with each row's crop of the animal, and of the `others`, put back in its box."""
    cut_outs = []
    for animal in (result, *others):
        boxes = np.column_stack([animal.columns[f"{edge}-bbox"] for edge in ("Ymin", "Ymax", "Xmin", "Xmax")])
        if (crops := animal.crops("sm_raw")) is not None:
            cut_outs.append((crops, boxes))
    if result.background is None or not cut_outs:
        raise InputError(f"{result.folder} lacks the background or sm_raw.npy. Give the film as well.")
    for row in rows:
        grey = result.background.copy()
        for crops, boxes in cut_outs:
            if row < crops.shape[2] and (boxes[row] >= 0).all():
                top, bottom, left, right = boxes[row].astype(int)
                place = grey[top:bottom, left:right][: crops.shape[0], : crops.shape[1]]
                place[:] = crops[: place.shape[0], : place.shape[1], row]
        yield grey
