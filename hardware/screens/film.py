"""`pivr convert RESULT X.mp4 --to view`: a film of all that lay round the animal's eye."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.experiment.archive import RIG_NAME
from pivr.experiment.replayed import looks_of
from pivr.new_files import drafting
from pivr.panels.playback import Playback
from pivr.pose import Point3
from pivr.recording.result import Result, read_result
from pivr.rendering.rays import RayView
from pivr.rig.profile import load_profile
from pivr.video.writer import FilmWriter
from pivr.vision.scene import Look, directions_at

from .arrangement import config_of
from .settings import AnyScreensSettings

PX_PER_DEG = 2
USUAL_FPS = 30.0
_MONITOR_GAMMA = 2.2
_SAME_TIME_S = 1e-6


def write_view(folder: Path, target: Path, fps: float | None, on_progress: Callable[[float], object]) -> None:
    """Ahead is the middle of the picture, and straight up its top. Where there was no screen, it is black."""
    result, fps = read_result(folder), USUAL_FPS if fps is None else fps
    with drafting(target) as draft, FilmWriter(draft, fps) as film:
        painter = _Painter(folder)
        for look in _evenly(result, fps):
            if isinstance(look, Playback):
                raise InputError(
                    f"In {folder} the panels played {look.pattern.name} by themselves, so pivr cannot draw "
                    "it again. To see the pattern, use `pivr check --draw` on that file."
                )
            film.write(painter.paint(look))
            on_progress(min(film.frame_count / (result.times_s[-1] * fps + 1), 1.0))
        if not film.frame_count:
            raise InputError(f"{folder} has no rows, so there is nothing to show.")


def _evenly(result: Result, fps: float) -> Iterator[Look | Playback | None]:
    """For each frame of the film, from the time 0, what was shown then."""
    frame, time_s = 0, -math.inf
    shown: Look | Playback | None = None
    for time_s, look in looks_of(result):
        while frame / fps < time_s - _SAME_TIME_S:
            yield shown
            frame += 1
        shown = look
    if frame / fps <= time_s + _SAME_TIME_S:
        yield shown


class _Painter:
    def __init__(self, folder: Path) -> None:
        display = load_profile(folder / RIG_NAME).display if (folder / RIG_NAME).is_file() else None
        screens = display if isinstance(display, AnyScreensSettings) else None
        self._surfaces = [
            config_of(it, at).surface for at, it in enumerate(screens.screen if screens else (), 1)
        ]
        self._is_grey = bool(screens and screens.packing)
        light = np.linspace(1, 0, 256) if screens and screens.inverted else np.linspace(0, 1, 256)
        self._levels = np.rint(255 * light ** (1 / _MONITOR_GAMMA)).astype(np.uint8)
        self._view, self._degrees = RayView(_all_round(PX_PER_DEG)), _all_round(1)
        self._gaps: tuple[Point3, Mask] | None = None

    def paint(self, look: Look | None) -> NDArray[np.uint8]:
        if look is None:
            return np.zeros((180 * PX_PER_DEG, 360 * PX_PER_DEG, 3), np.uint8)
        colours = self._view.colours(look)
        if self._is_grey:
            colours[:] = colours.mean(axis=2, keepdims=True)
        picture = self._levels[colours]
        if self._surfaces:
            picture[self._gaps_from(look.eye.on_rig_mm)] = 0
        return picture

    def _gaps_from(self, eye_mm: Point3) -> Mask:
        if not self._gaps or self._gaps[0] != eye_mm:
            misses = [np.isnan(it.distances_mm(np.array(eye_mm), self._degrees)) for it in self._surfaces]
            self._gaps = eye_mm, np.all(misses, axis=0).repeat(PX_PER_DEG, axis=0).repeat(PX_PER_DEG, axis=1)
        return self._gaps[1]


def _all_round(px_per_deg: int) -> Floats:
    azimuths = np.radians((np.arange(360 * px_per_deg) + 0.5) / px_per_deg - 180)
    elevations = np.radians(90 - (np.arange(180 * px_per_deg) + 0.5) / px_per_deg)
    return directions_at(azimuths, elevations[:, None])
