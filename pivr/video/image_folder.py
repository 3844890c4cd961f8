"""A folder of pictures as the frames of a film."""

import re
from collections.abc import Iterator
from pathlib import Path

from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.damage import readable_frames
from pivr.video.grey import SensorDepth
from pivr.video.picture import read_picture

_NUMBER = re.compile(r"(\d+)")


class ImageFolder:
    fps: float | None = None

    def __init__(self, path: Path, pictures: list[Path], warnings: list[str]) -> None:
        self.path = path
        self._warnings = warnings
        self._depth = SensorDepth(warnings)
        self._pictures = sorted(pictures, key=_natural_order)
        self._numbers = self._frame_numbers()
        self.frame_count: int | None = len(pictures)

    def frames(self) -> Iterator[Frame]:
        """Pictures carry no times, so each frame's is 0."""
        first_shape = None
        pictures = dict(zip(self._numbers, self._pictures, strict=True))
        for number, grey in readable_frames(
            self.path,
            self._numbers,
            lambda number: read_picture(pictures[number], self._depth),
            self._warnings,
        ):
            first_shape = first_shape or grey.shape
            if grey.shape != first_shape:
                raise InputError(
                    f"{pictures[number]} is {grey.shape[1]}x{grey.shape[0]} pixels, but those before it are "
                    f"{first_shape[1]}x{first_shape[0]}. Move it out of the folder."
                )
            yield Frame(number, 0.0, grey)

    def close(self) -> None:
        """Nothing stays open between pictures."""

    def _frame_numbers(self) -> list[int]:
        """Counted from 0, but leaving a gap where the names show that a picture is missing."""
        in_turn = list(range(len(self._pictures)))
        names = [_NUMBER.split(picture.name) for picture in self._pictures]
        # A stray picture or a second camera's series would pass for frames, and shift the others' times.
        series = {
            tuple(name[:-1:2]): picture.name for name, picture in zip(names, self._pictures, strict=True)
        }
        if len(series) > 1:
            one, another, *_ = series.values()
            raise InputError(
                f"{self.path} holds more than one series of pictures, such as {one} and {another}. "
                "Keep one series in a folder."
            )
        if len(names[0]) < 3 or any(name[:-2] != names[0][:-2] for name in names):
            return in_turn
        counters = [int(name[-2]) for name in names]
        if len(set(counters)) < len(counters):
            raise InputError(
                f"{self.path} holds several pictures with the same number. Keep one series in a folder."
            )
        missing = counters[-1] - counters[0] + 1 - len(counters)
        # With more, the numbers are no count of frames: a clock, say, or every tenth frame.
        if not 0 < missing <= len(counters) / 5:
            return in_turn
        self._warnings.append(
            f"By their numbers, {missing} of the pictures in {self.path.name} are missing. "
            "The others keep their frame numbers and times."
        )
        return [counter - counters[0] for counter in counters]


def _natural_order(picture: Path) -> tuple[list[str | int], str]:
    """Puts frame2 before frame10."""
    parts = _NUMBER.split(picture.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], picture.name
