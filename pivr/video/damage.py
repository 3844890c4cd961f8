"""Frames that cannot be read become gaps, as long as the film recovers."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pivr.arrays import Grey
from pivr.errors import InputError

MAX_DAMAGED_IN_A_ROW = 300


def damage_warning(film: Path, damaged: int, stored: int) -> str:
    return f"{damaged} of the {stored} frames of {film.name} are damaged and were left out."


def readable_frames(
    film: Path, numbers: Sequence[int], read: Callable[[int], Grey], warnings: list[str]
) -> Iterator[tuple[int, Grey]]:
    """Damage with no good frame after it is a cut, and raises the error of its first frame."""
    errors: list[InputError] = []
    damaged, first_cause = 0, ""
    for number in numbers:
        try:
            grey = read(number)
        except InputError as error:
            errors.append(error)
            if len(errors) > MAX_DAMAGED_IN_A_ROW:
                break
            continue
        if errors:
            damaged, first_cause = damaged + len(errors), first_cause or str(errors[0])
            errors.clear()
        yield number, grey
    if damaged:
        warnings.append(f"{damage_warning(film, damaged, len(numbers))} The first: {first_cause}")
    if errors:
        raise InputError(f"{film} is cut off or damaged to its end. {errors[0]}") from errors[0]
