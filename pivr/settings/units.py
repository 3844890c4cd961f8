"""Quantities as people write them ("5 min", "2 µW/mm²"), and the units that settings are kept in."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

PERCENT = "%"
IRRADIANCE = "µW/mm²"


class Unit(NamedTuple):
    suffix: str
    """How the name of a setting in this unit ends."""
    symbol: str
    measures: str
    factors: dict[str, float]
    """By spelling, as `plain_spelling` gives it."""

    def factor(self, spelling: str) -> float:
        if (factor := self.factors.get(plain_spelling(spelling))) is None:
            # Spelt as here, the units of light would pass milli for mega.
            others = {it: name for name, it in reversed(self.factors.items()) if it != 1 and "w" not in name}
            *usual, last = self.symbol, *(others[it] for it in sorted(others))
            choices = f"{', '.join(usual)} or {last}" if usual else last
            raise ValueError(f"'{spelling}' is not a unit of {self.measures}. Use {choices}.")
        return factor

    def parse(self, text: str) -> float:
        number, spelling = split_quantity(text)
        # Rounded, so that "9 ms" is 0.009 and not 0.009000000000000001.
        return float(f"{number * self.factor(spelling):.15g}") if spelling else number


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


TIME = Unit(
    "_s",
    "s",
    "time",
    _spellings(
        ("us", 1e-6),
        ("ms msec millisecond milliseconds", 1e-3),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hour hours", 3600),
    ),
)
LENGTH = Unit("_mm", "mm", "length", {"um": 1e-3, "mm": 1, "cm": 10})
_ANGLES = _spellings(("° o deg degree degrees", 1), ("rad radians", 180 / math.pi))
_PERCENTS = {"%": 1.0, "percent": 1.0}
POWER_PER_AREA = Unit(
    "_uw_per_mm2",
    IRRADIANCE,
    "light on an area",
    {"uw/mm2": 1, "nw/mm2": 1e-3, "mw/mm2": 1e3, "uw/cm2": 0.01, "mw/cm2": 10, "w/m2": 1},
)
# Longer endings first: "_mm_per_s" also ends in "_s".
UNITS = (
    Unit("_mm_per_s", "mm/s", "speed", {"um/s": 1e-3, "mm/s": 1, "cm/s": 10, "mm/min": 1 / 60}),
    Unit("_deg_per_s", "°/s", "turning speed", {f"{name}/s": factor for name, factor in _ANGLES.items()}),
    Unit("_percent_per_s", "%/s", "change", {"%/s": 1}),
    Unit("_percent", PERCENT, "proportion", _PERCENTS),
    Unit("_deg", "°", "angle", _ANGLES),
    Unit("_hz", "Hz", "frequency", {"hz": 1, "khz": 1e3, "/s": 1}),
    TIME,
    LENGTH,
)


def unit_of(setting: str) -> Unit | None:
    """The unit that a setting's name ends in."""
    if setting.endswith("px_per_mm"):
        return None
    return next((unit for unit in UNITS if setting.endswith(unit.suffix)), None)


def short_name(setting: str) -> str:
    """ "duration" for "duration_s"."""
    unit = unit_of(setting)
    return setting.removesuffix(unit.suffix) if unit else setting


def plain_spelling(unit: str) -> str:
    folded = unicodedata.normalize("NFKC", unit).casefold()
    return re.sub(r"[\s^]", "", folded).replace("\N{GREEK SMALL LETTER MU}", "u")


def split_quantity(text: str) -> tuple[float, str]:
    """(5.0, "min") for "5 min"."""
    match = re.fullmatch(
        r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", text.strip().replace("−", "-")
    )
    if not match:
        raise ValueError(f"'{text}' does not begin with a number. Write a number and then its unit.")
    if match[2].startswith(","):
        raise ValueError(f"'{text}' has a comma. Write decimals with a point, and nothing between thousands.")
    return float(match[1]), match[2]


@dataclass(frozen=True)
class Level:
    """How much light: percent of the channel's full drive, or µW/mm²."""

    value: float
    unit: str = PERCENT

    def __str__(self) -> str:
        return f"{self.value:.15g} {self.unit}"


def level_unit(spelling: str) -> tuple[str, float]:
    """Which of the two units of light a spelling belongs to, and its factor. None at all means percent."""
    plain = plain_spelling(spelling)
    if not plain or plain in _PERCENTS:
        return PERCENT, 1.0
    if plain in POWER_PER_AREA.factors:
        return IRRADIANCE, POWER_PER_AREA.factors[plain]
    raise ValueError(f"'{spelling}' is not a unit of light. Use % or µW/mm², which you can type as uW/mm2.")


def parse_level(given: object) -> Level:
    if isinstance(given, Level):
        return given
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError('this is not a level. Write one such as "50 %" or "2 uW/mm2".')
    number, spelling = split_quantity(given) if isinstance(given, str) else (given, "")
    unit, factor = level_unit(spelling)
    if not 0 <= number <= (100 if unit == PERCENT else 1e9):
        allowed = "from 0 to 100 %" if unit == PERCENT else "of 0 or more"
        raise ValueError(f"{given} is out of range. Give a level {allowed}.")
    return Level(float(number * factor), unit)


def shared_unit(*levels: Level) -> str:
    """The one unit of these levels. Darkness is the same in both, so a level of 0 fits either."""
    units = {level.unit for level in levels if level.value}
    if len(units) > 1:
        raise ValueError("some levels are in % and some in µW/mm². Give them all in one of the two.")
    return units.pop() if units else PERCENT
