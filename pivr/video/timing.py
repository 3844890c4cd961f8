"""Where a film's times come from: the user, the film itself or its side files. Never a guess."""

import math
from collections.abc import Iterator
from pathlib import Path

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.limits import check_fps
from pivr.video.side_files import SideFiles

_RATE_TOLERANCE = 0.02


class SteadyRate:
    frame_count: int | None = None

    def __init__(self, fps: float) -> None:
        self.fps = fps

    def apply(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        return (Frame(number, number / self.fps, grey) for number, _, grey in frames)


class OwnTimes:
    frame_count: int | None = None

    def __init__(self, film: Path, fps: float) -> None:
        self.fps = fps
        self._film = film

    def apply(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        last_s = -math.inf
        for frame in frames:
            if frame.time_s <= last_s:
                raise InputError(
                    f"{self._film}: time stands still or runs backwards at frame {frame.number} "
                    f"({frame.time_s:.3f} s after {last_s:.3f} s). Give the true frame rate with --fps."
                )
            last_s = frame.time_s
            yield frame


class ListedTimes:
    """The times in the table that the original writes beside a recording."""

    def __init__(self, film: Path, times_s: Floats, stated_fps: float | None, warnings: list[str]) -> None:
        self.fps = float(f"{(len(times_s) - 1) / times_s[-1]:.6g}")
        self.frame_count: int | None = len(times_s)
        self._film = film
        self._times_s = times_s
        self._stated_fps = stated_fps
        self._warnings = warnings

    def apply(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        listed, number = len(self._times_s), 0
        for number, _, grey in frames:
            time_s = self._times_s.item(number) if number < listed else self._past_the_table_s(number)
            yield Frame(number, time_s, grey)
        if listed - (number + 1) > max(self.fps, 2):
            raise InputError(
                f"{self._film} is cut off: it ends after frame {number} ({self._times_s[number]:.2f} s), "
                f"but its table of times lists {listed} frames. Copy it again from where it was recorded."
            )
        if number + 1 != listed:
            self._warnings.append(
                f"{self._film.name} has {number + 1} frames, but its table of times lists {listed}. "
                "They were matched from the first frame on."
            )

    def _past_the_table_s(self, number: int) -> float:
        if self._stated_fps is None:
            raise InputError(
                f"{self._film} has more frames than the {number} in its table of times. "
                "Give the frame rate with --fps."
            )
        return self._times_s.item(-1) + (number + 1 - len(self._times_s)) / self._stated_fps


def choose_timing(
    film: Path, own_fps: float | None, given_fps: float | None, side_files: SideFiles, warnings: list[str]
) -> SteadyRate | OwnTimes | ListedTimes:
    if given_fps is not None:
        return SteadyRate(given_fps)
    stated_fps = side_files.fps
    timing: SteadyRate | OwnTimes | ListedTimes
    if own_fps is not None:
        timing = OwnTimes(film, own_fps)
    elif (times_s := side_files.frame_times_s()) is not None:
        timing = ListedTimes(film, times_s, stated_fps, warnings)
        _check_unit(film, 1 / timing.fps, stated_fps)
    elif stated_fps is not None:
        timing = SteadyRate(stated_fps)
    else:
        raise InputError(
            f"{film} does not say how fast it was recorded, and no experiment_settings.json beside it does. "
            "Give the frame rate with --fps."
        )
    check_fps(film, timing.fps)
    if stated_fps is not None and not math.isclose(timing.fps, stated_fps, rel_tol=_RATE_TOLERANCE):
        warnings.append(
            f"The times of {film.name} give {timing.fps:.4g} frames a second and were used, but "
            f"experiment_settings.json says {stated_fps:g}. If that is right, give --fps {stated_fps:g}."
        )
    return timing


def _check_unit(film: Path, step: float, stated_fps: float | None) -> None:
    if stated_fps and any(math.isclose(step * stated_fps, per_s, rel_tol=0.1) for per_s in (1e3, 1e6)):
        raise InputError(
            f"The table of times beside {film} has steps of {step:g}, which cannot be seconds at "
            f"{stated_fps:g} frames a second. Write its times in seconds, or give the rate with --fps."
        )
