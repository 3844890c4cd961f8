"""Errors meant for the user: the command line prints their message and no traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class PivrError(Exception):
    """Something went wrong that the user can understand. Exit status 1."""


class InputError(PivrError, ValueError):
    """Bad input. The message names the file, the place and the remedy. Exit status 2."""


def refuse_newer(what: object, version: float, newest: int) -> None:
    """Ask before anything else in the file is looked at, since a newer one would pass for damaged."""
    if version > newest:
        raise InputError(
            f"{what} was written by a newer pivr, in version {version:.10g} of its format. "
            f"This one reads up to version {newest}. Update pivr."
        )


@contextmanager
def as_damage(problem: str, remedy: str) -> Iterator[None]:
    """Around a library's reader, or a block that trusts the shape of parsed data. Our own errors pass."""
    try:
        yield
    except (PivrError, ModuleNotFoundError):
        raise
    except Exception as error:
        # The words of these three are about Python, not about the file.
        cause = "" if isinstance(error, LookupError | TypeError | AttributeError) else str(error)[:200]
        raise InputError(f"{problem}{f' ({cause})' if cause else ''}. {remedy}") from error


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    guess = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(choices)}."
