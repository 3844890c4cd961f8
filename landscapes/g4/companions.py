"""The .mat file that the MATLAB tools save beside each pattern and function."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pivr.errors import InputError
from pivr.panels.folder import ANALOG_FUNCTIONS, FUNCTIONS, PATTERNS, Shelf
from pivr.panels.matlab import read_structs
from pivr.panels.pattern_files import Pattern, pattern_of
from pivr.text_files import is_file

from .contents import Content, array_of, read_stored, samples_of

STRUCTS = {PATTERNS: "pattern", FUNCTIONS: "pfnparam", ANALOG_FUNCTIONS: "afnparam"}


class Companion(NamedTuple):
    path: Path
    shelf: Shelf
    content: Content
    parameters: dict[str, Any]
    """What the generator was given. Empty for a pattern that a script drew."""

    def stored_file(self) -> Path | None:
        """The .pat, .pfn or .afn file beside it. Its id decides, since its own name may hold an older one."""
        stems, file_id = [self.path.stem], self.parameters.get("ID")
        if isinstance(file_id, int | float):
            stems = [f"{self.shelf.prefix}{file_id:04.0f}", f"{file_id:04.0f}", *stems]
        files = (self.path.with_name(stem + self.shelf.suffix) for stem in stems)
        return next(filter(is_file, files), None)

    def require_same(self, stored_file: Path) -> None:
        """MATLAB previews the companion and the panels show the other, so nobody would notice."""
        if not self._equals(read_stored(stored_file)):
            raise InputError(
                f"{stored_file} differs from {self.path.name}, which should describe it. One of them was "
                "replaced. Save both again from MATLAB."
            )

    def _equals(self, other: Content) -> bool:
        own = self.content
        if isinstance(own, Pattern) or isinstance(other, Pattern):
            return np.array_equal(array_of(own), array_of(other))
        # Versions of the tools round a voltage differently.
        return (
            len(own.values) == len(other.values) and np.ptp([own.values, other.values], axis=0).max() < 1e-3
        )


def read_companion(path: Path) -> Companion:
    structs = read_structs(path)
    shelf = next((shelf for shelf, name in STRUCTS.items() if name in structs), None)
    if shelf is None:
        raise InputError(f"{path} holds no G4 pattern or function. Check that it is the file you meant.")
    stored = structs[STRUCTS[shelf]]
    with expecting(path, "a G4 pattern or function"):
        if shelf is PATTERNS:
            parameters = stored.get("param")
            return Companion(
                path, shelf, _pattern(stored, path), parameters if isinstance(parameters, dict) else {}
            )
        values = np.ravel(stored["func"]).astype(np.float64)
        # MATLAB counts frames from 1.
        return Companion(path, shelf, samples_of(values - (shelf is FUNCTIONS), shelf, str(path)), stored)


@contextmanager
def expecting(path: Path, what: str) -> Iterator[None]:
    """Around code that takes a struct's fields to be there, and of the usual kinds."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else "a field has an unusual form"
        raise InputError(f"{path} is not {what} as MATLAB saves it: {fault}. Save it again.") from None


def _pattern(stored: dict[str, Any], path: Path) -> Pattern:
    pixels, y_count = np.asarray(stored["Pats"]), int(stored.get("y_num", 1))
    frames = np.moveaxis(pixels.reshape(*pixels.shape[:2], -1, order="F"), 2, 0)
    stretch = np.ravel(stored.get("stretch", 0), order="F")
    # Later versions of the tools count the levels here, and earlier ones the bits.
    bits = {1: 1, 2: 1, 4: 4, 16: 4}.get(stored["gs_val"], 0)
    return pattern_of(frames, bits, stretch, str(path), y_count)
