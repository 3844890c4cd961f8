"""Landscapes from files, with the original PiVR's conventions for their names."""

import math
import re
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pivr import plugins
from pivr.analysis.source import find_source
from pivr.errors import InputError
from pivr.experiment.landscape import Anchor, Landscape, Relief, Sampler, Source
from pivr.experiment.stage import Stage
from pivr.settings.model import InputFile, Size
from pivr.text_files import require_file

from .picture_files import MappedFileGuard, Picture, read_ahead

_ANIMAL_POS = re.compile(r"_?animal[_ ]?pos\s*(?:\[([^\]]*)\])?", re.IGNORECASE)
_RATE = re.compile(r"_?Hz\s*\[([^\]]*)\]", re.IGNORECASE)
_SIZE = re.compile(r"^\d+x\d+_?")
_MAX_RATE_HZ = 1000
_BYTES_SCANNED_AT_ONCE = 2**24


class FileLandscape(Landscape):
    """A CSV or .npy of percents, a picture in which white is full, or a dynamic .npy. Outside it, it is dark.

    Its source is its brightest spot or rim, if it has just one.
    """

    file: InputFile = Field(
        description="A name ending in `animal_pos[x,y]` or `animal_pos[x,y,angle]` places it."
    )
    width_mm: Size | None = Field(
        None, description="Left out, it has one value for each pixel of the camera."
    )
    rate_hz: float | None = Field(
        None,
        gt=0,
        le=_MAX_RATE_HZ,
        description="Slices a second, for a dynamic one without `Hz[15]` in its name.",
    )
    smooth: bool = Field(False, description="Blend between neighbouring values, and not take the nearest.")

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        if self._animal_pos() and self.relative_to != "arena":
            raise ValueError(f"the name of {self.file.name} places it already. Remove 'relative_to'.")
        return self

    @cached_property
    def picture(self) -> Picture:
        require_file(self.file)
        read = plugins.load(
            plugins.LANDSCAPE_FILES, self.file.suffix.lower()[1:], "ending of a landscape file"
        )
        picture: Picture = read(self.file)
        return picture

    @property
    def title(self) -> str:
        return _SIZE.sub("", _RATE.sub("", _ANIMAL_POS.sub("", self.file.stem))).strip("_ ") or "landscape"

    def camera_size_px(self) -> tuple[int, int] | None:
        rows, columns = self.picture.values.shape[:2]
        return None if self.width_mm else (columns, rows)

    def anchor(self) -> Anchor:
        start = self._animal_pos()
        return self.relative_to if not start else "start" if len(start) == 2 else "heading"

    def shape(self, stage: Stage) -> Relief:
        values, full, guard = self.picture
        rows, columns = values.shape[:2]
        arena = stage.arena
        if not self.width_mm and (columns, rows) != (arena.width_px, arena.height_px):
            raise InputError(
                f"{self.file} has {columns} columns and {rows} rows, but the picture is {arena.width_px}x"
                f"{arena.height_px} pixels. Make it that size, or give its 'width' in an experiment's file."
            )
        px_per_mm = columns / self.width_mm if self.width_mm else arena.working_px_per_mm
        start = self._animal_pos()
        origin_px = (start[0], start[1]) if start else ((columns - 1) / 2, (rows - 1) / 2)
        if not (0 <= origin_px[0] <= columns and 0 <= origin_px[1] <= rows):
            raise InputError(
                f"{self.file}: its animal_pos lies outside its {columns}x{rows} values. Rename it."
            )
        sample = _sampler(self.picture, origin_px, px_per_mm, self._slices_per_s(), smooth=self.smooth)
        if values.ndim == 3:
            read_ahead(self.file)
            relief = Relief(_guarded(sample, guard) if guard else sample, None, changes=True)
        else:
            relief = Relief(sample, _source(values, origin_px, px_per_mm), float(values.max()) / full)
        # The animal's heading is x in the frame that this is placed in, and `start[2]` in the file.
        return relief.moved((0.0, 0.0), -start[2]) if len(start) == 3 else relief

    def facts(self) -> dict[str, Any]:
        values, full, _ = self.picture
        facts: dict[str, Any] = {"columns": values.shape[1], "rows": values.shape[0]}
        if values.ndim == 3:
            rate_hz = self._slices_per_s()
            facts |= {"slices": values.shape[2], "rate_hz": rate_hz, "loop_s": values.shape[2] / rate_hz}
        flat = values.ravel(order="K")
        blocks = np.array_split(flat, 1 + flat.nbytes // _BYTES_SCANNED_AT_ONCE)
        lows, highs, sums = zip(*((b.min(), b.max(), b.sum(dtype=np.float64)) for b in blocks), strict=True)
        for name, value in (("lowest", min(lows)), ("highest", max(highs)), ("mean", sum(sums) / flat.size)):
            facts[f"{name}_in_file_percent"] = float(value) * 100 / full
        if start := self._animal_pos():
            facts["animal_starts_at_px"] = list(start[:2])
            facts |= {"animal_heads_deg": math.degrees(start[2])} if len(start) == 3 else {}
        return facts

    def cautions(self) -> list[str]:
        return [
            f"The animal starts heading {math.degrees(angle) % 360:.0f}° clockwise from the right of "
            f"{self.file.name}. The original PiVR may count anticlockwise: look at `pivr check --draw` once."
            for angle in self._animal_pos()[2:]
            if abs(math.sin(angle)) > 0.01
        ]

    def _animal_pos(self) -> tuple[float, ...]:
        match = _ANIMAL_POS.search(self.file.name)
        if not match:
            return ()
        start = _numbers(match[1] or "")
        if len(start) not in (2, 3) or any(abs(angle) > math.pi + 0.01 for angle in start[2:]):
            raise InputError(
                f"{self.file}: its name must end in animal_pos[x,y] or animal_pos[x,y,angle], "
                "in pixels and radians from -3.14 to 3.14. Rename it."
            )
        return start

    def _slices_per_s(self) -> float:
        if self.picture.values.ndim == 2:
            if self.rate_hz:
                raise InputError(f"{self.file} is a single picture, so it has no rate. Remove 'rate'.")
            return 0.0
        in_name = _RATE.search(self.file.name)
        rates = (self.rate_hz,) if self.rate_hz else _numbers(in_name[1] if in_name else "")
        if len(rates) != 1 or not 0 < rates[0] <= _MAX_RATE_HZ:
            raise InputError(
                f"{self.file} is dynamic, but its name gives no rate from 0 to {_MAX_RATE_HZ} Hz. "
                "End it as in NAME_Hz[15].npy, or give its 'rate' in an experiment file."
            )
        return rates[0]


def _numbers(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, re.split(r"\s*,\s*|\s+", text.strip())))
    except ValueError:
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()


def _sampler(
    picture: Picture, origin_px: tuple[float, float], px_per_mm: float, slices_per_s: float, *, smooth: bool
) -> Sampler:
    values = np.atleast_3d(picture.values)
    rows, columns, slices = values.shape
    # A memoryview hands out plain Python numbers, and of a mapped file it touches a single page.
    cells = values.data
    (x0, y0), per_full, floor = origin_px, 1 / picture.full, math.floor

    def nearest(x: float, y: float, time_s: float) -> float:
        column, row = floor(x * px_per_mm + x0 + 0.5), floor(y * px_per_mm + y0 + 0.5)
        if 0 <= column < columns and 0 <= row < rows:
            return cells[row, column, int(time_s * slices_per_s + 1e-6) % slices] * per_full
        return 0.0

    def blended(x: float, y: float, time_s: float) -> float:
        x, y = x * px_per_mm + x0, y * px_per_mm + y0
        if not (-0.5 <= x < columns - 0.5 and -0.5 <= y < rows - 0.5):
            return 0.0
        x, y, now = max(x, 0.0), max(y, 0.0), int(time_s * slices_per_s + 1e-6) % slices
        left, top = int(x), int(y)
        right, bottom = min(left + 1, columns - 1), min(top + 1, rows - 1)
        above = cells[top, left, now] + (x - left) * (cells[top, right, now] - cells[top, left, now])
        below = cells[bottom, left, now] + (x - left) * (cells[bottom, right, now] - cells[bottom, left, now])
        return (above + (y - top) * (below - above)) * per_full

    return blended if smooth else nearest


def _guarded(sample: Sampler, guard: MappedFileGuard) -> Sampler:
    checked_s = math.nan

    def checked(x: float, y: float, time_s: float) -> float:
        nonlocal checked_s
        if time_s != checked_s:  # once a frame, and once for a whole picture of it
            guard.require_unchanged()
            checked_s = time_s
        return sample(x, y, time_s)

    return checked


def _source(values: NDArray[Any], origin_px: tuple[float, float], px_per_mm: float) -> Source | None:
    if (found := find_source(values)) is None:
        return None
    (x, y), radius_px = found
    return Source(((x - origin_px[0]) / px_per_mm, (y - origin_px[1]) / px_per_mm), radius_px / px_per_mm)
