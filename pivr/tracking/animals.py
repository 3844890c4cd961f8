"""Animal presets: what the tracker may assume before it has learnt from the film."""

from dataclasses import dataclass

from pivr.errors import InputError, suggest


@dataclass(frozen=True)
class Animal:
    name: str
    length_mm: tuple[float, float] | None
    """Shortest and longest body. Used only where the scale is known."""


ANIMALS = {
    name: Animal(name, None)
    for name in ("auto", "larva", "fly", "zebrafish", "mouse", "kelp-fly", "spider", "firefly", "pill-bug")
}


def find_animal(name: str) -> Animal:
    key = name.strip().lower().replace("_", "-").replace(" ", "-")
    if key not in ANIMALS:
        raise InputError(f"There is no animal preset '{name}'. {suggest(name, ANIMALS)}")
    return ANIMALS[key]
