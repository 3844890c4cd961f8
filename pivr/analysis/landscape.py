"""The landscape that a trial's animal met, or that a control's would have met."""

import cmath
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.design import Design, read_design
from pivr.analysis.light import frame_light
from pivr.analysis.source import PictureSource, find_source
from pivr.analysis.straightening import straightened, straightener
from pivr.analysis.track import BODY_PARTS, length_unit, require_sound
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.landscape import Anchor
from pivr.pose import BodyPart
from pivr.recording.result import Result, read_result
from pivr.tables import read_grid

_LEAST_FIT = 0.8
"""The share of the given light's energy that the landscape must explain."""
_MOST_STRAY_LIGHT = 0.02
_LENDERS_TRIED = 10


@dataclass(frozen=True)
class Landscape:
    percents: Floats
    at: BodyPart
    anchor: Anchor
    source: PictureSource | None
    """In the trial's own pixels."""
    lender: str = ""
    """For a control, the trial whose picture this is."""
    turn: complex = 1
    shift: complex = 0
    """A point x + iy of the trial lies at `turn * point + shift` in the picture."""
    heights_mm: tuple[float, float] | None = None
    """Above and below these it is dark."""

    @cached_property
    def range_percent(self) -> tuple[float, float]:
        return 0.0 if self.heights_mm else float(self.percents.min()), float(self.percents.max())

    def percent_at(self, points_px: Floats) -> Floats:
        """NaN beyond the picture."""
        places = self.turn * (points_px[:, 0] + 1j * points_px[:, 1]) + self.shift
        columns, rows = np.floor(places.real + 0.5), np.floor(places.imag + 0.5)
        height, width = self.percents.shape
        inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        percents = np.full(len(places), np.nan)
        percents[inside] = self.percents[rows[inside].astype(int), columns[inside].astype(int)]
        return percents


def stated_source(result: Result) -> PictureSource | None:
    centre_px = result.source_px
    return PictureSource(centre_px, result.number("Source radius") or 0.0) if centre_px else None


def own_landscape(result: Result, design: Design, light_percent: Floats) -> Landscape | None:
    """None if it was dark. One that cannot be trusted is refused."""
    if design.file is None:
        why = "was placed anew in each phase" if design.placed_again else "was not saved as one picture"
        raise InputError(f"Its landscape {why}")
    try:
        percents = read_grid(design.file)
    except InputError:
        raise InputError(f"Its landscape {design.file.name} is damaged") from None
    if percents.shape != (result.arena.height_px, result.arena.width_px):
        raise InputError(f"Its landscape {design.file.name} has another size than its picture")
    if len(design.heights_mm) > 1:
        raise InputError("Its landscape had parts at different heights")
    source, heights_mm = stated_source(result), next(iter(design.heights_mm), None)
    landscape = Landscape(percents, design.at or "head", design.anchor, source, heights_mm=heights_mm)
    light = np.nan_to_num(light_percent)
    if (percents.any() or light.any()) and _misses_its_peak(landscape, result):
        raise InputError("Its landscape's source lay beyond the map, which `map` in the rig's [sense] widens")
    if percents.max() <= 0:
        return None
    if result.is_original:
        landscape = replace(landscape, source=landscape.source or find_source(percents))
        return _fitted(landscape, result, light) if light.any() else landscape
    due = landscape.percent_at(result.points_px(landscape.at))
    # A pulsed landscape never exceeds its picture, but one that moves soon does.
    if design.changes and np.nansum(np.maximum(light - due, 0)) > _MOST_STRAY_LIGHT * light.sum():
        raise InputError("Its landscape moved with time")
    return landscape


def _misses_its_peak(landscape: Landscape, result: Result) -> bool:
    """Whether the animal left the map, and the picture cannot tell what is half bright where it went."""
    if not (result.arena.is_map and landscape.source):
        return False
    centre_px, radius_px = landscape.source
    offset_px, half_px = (
        np.abs(np.subtract(centre_px, result.arena.centre_px)),
        np.divide(result.arena[:2], 2),
    )
    if np.hypot(*np.maximum(offset_px - half_px, 0)) <= radius_px <= np.hypot(*(offset_px + half_px)):
        return False
    return bool(np.isnan(landscape.percent_at(result.points_px(landscape.at)[result.found])).any())


def _fitted(landscape: Landscape, result: Result, light: Floats) -> Landscape:
    """The original saves neither the power nor the point that it read, but its light shows both."""
    fits: dict[BodyPart, tuple[float, float]] = {}
    for part in sorted(BODY_PARTS, key=lambda part: part != "head"):  # a tie goes to the original's default
        due = landscape.percent_at(result.points_px(part))
        due, given = due[~np.isnan(due)], light[~np.isnan(due)]
        if (overlap := float(due @ given)) > 0:
            gain = overlap / float(due @ due)
            fits[part] = (overlap * gain / float(given @ given), gain)
    best = max(fits, key=lambda part: round(fits[part][0], 9), default=None)
    if best is None or fits[best][0] < _LEAST_FIT:
        raise InputError("The light that it got does not follow its saved landscape")
    return replace(landscape, percents=landscape.percents * fits[best][1], at=best)


class _Loan(NamedTuple):
    landscape: Landscape
    origin: complex
    axis: complex
    design: Design
    has_scale: bool


class Lenders:
    """Gives a control the landscape of the lit trials, placed as it would have been for the control."""

    def __init__(self, trials: Iterable[tuple[Path, dict[str, Any], str]], px_per_mm: float | None) -> None:
        """Each trial is a folder, its settings and its species."""
        self._px_per_mm = px_per_mm
        self._candidates: dict[str, dict[str, list[tuple[Path, Design]]]] = {}
        self._loaded: dict[tuple[str, str], _Loan | None] = {}
        for folder, settings, species in trials:
            with suppress(InputError):  # that trial is named when its own turn comes
                design = read_design(folder, settings)
                if design and design.file and not design.changes and settings.get("Adjust power [%]") != 0:
                    designs = self._candidates.setdefault(species, {})
                    designs.setdefault(design.key, []).append((folder, design))

    def lend(self, control: Result, design: Design | None, species: str) -> Landscape | None:
        designs = self._candidates.get(species, {})
        if design is None and len(designs) > 1:
            raise InputError("It is a control for several landscapes; analyse each with its own controls")
        key = design.key if design else next(iter(designs), "")
        if (species, key) not in self._loaded:
            self._loaded[species, key] = self._best(designs.get(key, []))
        if (lent := self._loaded[species, key]) is None:
            return None
        landscape, origin, axis, lent_design, has_scale = lent
        if has_scale != bool(control.arena.px_per_mm):
            raise InputError("Only one of this control and its lit trials has a scale")
        own_origin, own_axis = _placement(control, lent_design)
        turn = axis / own_axis
        shift = origin - turn * own_origin
        source = stated_source(control)
        if source is None and landscape.source:
            centre = (complex(*landscape.source.centre_px) - shift) / turn
            source = PictureSource((centre.real, centre.imag), landscape.source.radius_px / abs(turn))
        return replace(landscape, source=source, turn=turn, shift=shift)

    def _best(self, candidates: list[tuple[Path, Design]]) -> _Loan | None:
        """A placed landscape is cut off at the picture's edge, least so if it was placed in the middle."""
        best, best_offset_px = None, math.inf
        for folder, design in islice(candidates, _LENDERS_TRIED):
            with suppress(InputError):
                result = with_scale(read_result(folder), self._px_per_mm)
                require_sound(result)
                result = straightened(result, straightener(result))
                landscape = own_landscape(result, design, frame_light(result, design.channel).mean_percent)
                origin, axis = _placement(result, design)
                offset_px = abs(origin - complex(*result.arena.centre_px))
                if landscape and offset_px < best_offset_px:
                    named = replace(landscape, lender=folder.resolve().name)
                    best, best_offset_px = (
                        _Loan(named, origin, axis, design, bool(result.arena.px_per_mm)),
                        offset_px,
                    )
            if not best_offset_px:
                break
        return best


def with_scale(result: Result, px_per_mm: float | None) -> Result:
    """Only a camera's pixels take it."""
    lacks_one = length_unit(result) == "px"
    return replace(result, arena=result.arena._replace(px_per_mm=px_per_mm)) if lacks_one else result


def _placement(result: Result, design: Design) -> tuple[complex, complex]:
    """In pixels, as x + iy: where the landscape's origin lies, and one millimetre along its x."""
    scale = result.arena.px_per_mm or 1.0
    if design.anchor == "arena":
        return complex(*result.arena.centre_px), scale
    start, heading_rad = _start(result)
    return start, cmath.rect(scale, heading_rad if design.anchor == "heading" else 0.0)


def _start(result: Result) -> tuple[complex, float]:
    """As the run placed it; else the first sighting, and the direction of the first body length of travel."""
    match result.settings.get("Landscapes"):
        case [
            {"Animal start [px]": [float() as x, float() as y], "Animal heading [deg]": float() as angle},
            *_,
        ]:
            return complex(x, y), math.radians(angle)
    path = result.points_px("centroid")[result.found] @ np.array([1, 1j])
    length_px = filters.quantile(np.hypot(*(result.points_px("head") - result.points_px("tail")).T), 0.5)
    away = np.abs(path - path[0])
    first_away = np.argmax(away >= np.fmin(length_px, away.max()))
    return complex(path[0]), cmath.phase(path[first_away] - path[0])
