"""A film of a result with its track drawn in, to judge the tracking by eye."""

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pivr.analysis.finding import read_animals
from pivr.analysis.group_painter import GroupPainter
from pivr.analysis.painter import Moment, Painter
from pivr.analysis.replay import filmed_frames, rebuilt_frames
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.light_given import is_light
from pivr.recording.csv_files import LIGHT_COLUMNS
from pivr.recording.result import Result
from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.rig.devices import Camera
from pivr.video.writer import FilmWriter

TRAIL_BODY_LENGTHS = 12
MIN_PLAYING_FPS, MAX_PLAYING_FPS = 10, 60
_TRAIL_POINTS_PER_BODY = 6


def write_overlay(
    result_folder: Path,
    target_mp4: Path,
    frames: Camera | None = None,
    landscape: NDArray[Any] | None = None,
    every: int = 1,
    on_progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Draw on `frames`, the tracked film from its start; without them, on the background and crops.

    With `every` = 5, each fifth frame is drawn and the overlay plays five times as fast.
    `on_progress` cancels it by raising. The folder of several animals gives one film with all.
    """
    if every < 1:
        raise InputError(f"An overlay cannot show one frame in {every}. Give 1 or more.")
    results = read_animals(result_folder)
    result = results[0]
    if result.arena.is_map:
        raise InputError(
            f"{result_folder} was recorded without a camera, so there is no picture to draw on. "
            "pivr analyze draws its path."
        )
    if not result.frame_count:
        raise InputError(f"{result_folder} holds no frames, so there is nothing to draw.")
    rows = range(0, min(one.frame_count for one in results), every)  # a kill leaves them unequal
    greys = (
        rebuilt_frames(result, rows, results[1:]) if frames is None else filmed_frames(result, rows, frames)
    )
    together = zip(greys, zip(*(moments(one, rows) for one in results), strict=True), strict=True)
    length_px = float(np.median([body_length_px(one) for one in results]))
    pictures: Iterator[NDArray[np.uint8]]
    if result.folder == result_folder:
        painter = Painter(result.arena, length_px, landscape)
        pictures = (painter.draw(grey, moment) for grey, [moment] in together)
    else:
        names = [one.folder.name.split("-", 1)[-1] for one in results]
        pictures = starmap(GroupPainter(result.arena, length_px, names).draw_all, together)
    playing_fps = min(max(result.fps or MIN_PLAYING_FPS, MIN_PLAYING_FPS), MAX_PLAYING_FPS)

    film = FilmWriter(target_mp4, playing_fps, crf=20)
    try:
        with film:
            for picture in pictures:
                film.write(picture)
                on_progress(film.frame_count / len(rows))
    except BaseException:
        target_mp4.unlink(missing_ok=True)  # half an overlay would pass for a whole one
        raise


def moments(result: Result, rows: Iterable[int]) -> Iterator[Moment]:
    columns = result.columns
    centroids_px, midlines_px = result.points_px("centroid"), _midlines_px(result)
    levels = np.column_stack([columns[name] for name in LIGHT_COLUMNS])
    levels *= is_light(result)
    for other_channel in levels.T[1:]:
        if not (other_channel > 0).any():
            other_channel[:] = np.nan
    trail_rows = _rows_a_step_apart(centroids_px, body_length_px(result) / _TRAIL_POINTS_PER_BODY)
    for row in rows:
        passed = trail_rows[: np.searchsorted(trail_rows, row)]
        yield Moment(
            frame_number=int(columns["Frame"][row]),
            time_s=columns["Time"][row],
            levels_percent=levels[row],
            centroid_px=centroids_px[row],
            midline_px=midlines_px[row],
            head_is_doubtful=columns["Head confidence"][row] < DOUBTFUL_BELOW,
            trail_px=centroids_px[[*passed[-TRAIL_BODY_LENGTHS * _TRAIL_POINTS_PER_BODY :], row]],
            identity_is_doubtful=bool(columns["Identity doubt"][row] > 0),
        )


def body_length_px(result: Result) -> float:
    """The usual distance from head to tail; without any, a twentieth of the picture."""
    lengths_px = np.hypot(*(result.points_px("head") - result.points_px("tail")).T)
    lengths_px = lengths_px[lengths_px > 0]
    return float(np.median(lengths_px)) if len(lengths_px) else result.arena.height_px / 20


def _midlines_px(result: Result) -> Floats:
    """The saved midlines, if they agree with the table, which its owner may have corrected."""
    from_table = np.stack([result.points_px(part) for part in ("head", "midpoint", "tail")], axis=1)
    saved = result.array("midlines")
    if saved is None or saved.ndim != 3 or len(saved) != len(from_table):
        return from_table
    midlines_px = saved[:, :, ::-1]
    agree = np.allclose(midlines_px[:, 0], from_table[:, 0], atol=0.01, equal_nan=True)
    return midlines_px if agree else from_table


def _rows_a_step_apart(points_px: Floats, step_px: float) -> NDArray[np.intp]:
    """So that the trail has one length, whatever the animal's speed and the frame rate."""
    rows = [0]
    points = (points_px[:, 0] + 1j * points_px[:, 1]).tolist()
    lost = np.isnan(points_px[:, 0]).tolist()
    for row, point in enumerate(points):
        if lost[row] != lost[rows[-1]] or abs(point - points[rows[-1]]) >= step_px:
            rows.append(row)
    return np.array(rows)
