"""A trial's phases, and the names of what is measured in each.

A name that the user gave stands in a column's name as it was typed. Made plainer, "CS+" and "CS-" would
share a column.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pivr.arrays import Mask

MOST_PHASES = 12
MOST_TESTED_PHASES = 4


def in_phase(words: str, phase: str) -> str:
    """A column's name or a label, for one phase. Without a phase, it is for the whole trial."""
    return f"{words} in {phase}" if phase else words


def in_order(names: Iterable[str]) -> list[str]:
    """With "UV 2" before "UV 12", and "gain -2" before "gain 1"."""

    def parts(name: str) -> tuple[list[str | float], str]:
        split = re.split(r"((?:(?<!\S)-)?\d+(?:\.\d+)?)", name)
        return [float(part) if place % 2 else part for place, part in enumerate(split)], name

    return sorted(names, key=parts)


class Part(NamedTuple):
    """The whole trial, or all showings of one phase."""

    phase: str
    rows: Mask

    def named(self, words: str) -> str:
        return in_phase(words, self.phase)


class Numbers:
    """Gathers an assay's numbers, and labels those that are drawn and tested."""

    def __init__(self, parts: list[Part]) -> None:
        self.values: dict[str, float] = {}
        self.labels: dict[str, str] = {}
        self._is_tested = len(parts) <= MOST_TESTED_PHASES

    def add(
        self, part: Part, words: str, unit: str, value: float, *, name: str = "", is_tested: bool = True
    ) -> None:
        """`unit` as on an axis, or empty. The user's `name` of a thing follows the words."""
        ending = unit.replace("%", "percent").replace("/", "_per_")
        key = part.named("_".join(filter(None, (*words.lower().split(), name, ending))))
        self.values[key] = value
        if self._is_tested and is_tested:
            self.labels[key] = part.named(f"{words} {name}".strip()) + f" ({unit})" * bool(unit)
