"""Conditions whose names differ only in a number form a series: "yaw right 2 Hz", "yaw right 8 Hz"."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats

_ONE_NUMBER = re.compile(
    r"(\D*?)((?<![^\s=(])[-−])?(\d+(?:[.,]\d+)?)\s*(hz|deg/s|°/s|deg|°|%|ms|s)?(?![a-z])(\D*)", re.I
)
_OPPOSITES = {"right": "left", "clockwise": "counterclockwise", "cw": "ccw"}
_AXES = {"hz": "Temporal frequency (Hz)", "": "The number in the phase's name"}


class Series(NamedTuple):
    line: str
    """What its names have in common."""
    unit: str
    x: Floats
    names: list[str]
    """In the order of `x`."""

    @property
    def axis(self) -> str:
        return "UV brightness" if self.is_uv else _AXES.get(self.unit, f"Stimulus ({self.unit})")

    @property
    def is_uv(self) -> bool:
        return "uv" in self.line.casefold().split() and self.unit in ("", "%")


def series_of(names: Iterable[str]) -> list[Series]:
    members: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for name in names:
        if match := _ONE_NUMBER.fullmatch(name):
            before, minus, digits, unit, after = match.groups("")
            line = " ".join(f"{before} {after}".replace(",", " ").split())
            members[line, unit.lower()][float(digits.replace(",", ".")) * (-1 if minus else 1)] = name
    return [
        Series(line, unit, np.array(sorted(by_x)), [by_x[x] for x in sorted(by_x)])
        for (line, unit), by_x in members.items()
        if len(by_x) > 1
    ]


def with_the_motion(turns: Mapping[str, float]) -> Iterator[tuple[Series, Floats]]:
    """Each series to the right, averaged with its mirror image. That removes the fly's own bias."""
    every_series = {(tuple(it.line.casefold().split()), it.unit): it for it in series_of(turns)}
    for (words, unit), series in every_series.items():
        mirror = every_series.get((tuple(_OPPOSITES.get(word, word) for word in words), unit))
        if mirror and mirror is not series:
            opposite = dict(zip(mirror.x.tolist(), map(turns.__getitem__, mirror.names), strict=True))
            y = [
                (turns[name] - opposite.get(x, math.nan)) / 2
                for x, name in zip(series.x, series.names, strict=True)
            ]
            line = " ".join(word for word in series.line.split() if word.casefold() not in _OPPOSITES)
            yield series._replace(line=line), np.array(y)


def isoluminance_point(turns: Mapping[str, float]) -> float | None:
    """Where turning changes sides in the series named "UV". None without one; NaN if it never does."""
    plain = ((series, np.array([turns[name] for name in series.names])) for series in series_of(turns))
    for series, y in (*with_the_motion(turns), *plain):
        if series.is_uv:
            return _crossing(series.x[np.isfinite(y)], y[np.isfinite(y)])
    return None


def _crossing(x: Floats, y: Floats) -> float:
    """Of several changes of sign, the one that best divides the curve into its two sides."""
    changes = np.flatnonzero((y[:-1] * y[1:] <= 0) & (y[:-1] != y[1:]))
    if not len(changes):
        return math.nan
    last = changes[np.abs(2 * np.cumsum(y)[changes] - y.sum()).argmax()]
    return float(x[last] + (x[last + 1] - x[last]) * y[last] / (y[last] - y[last + 1]))
