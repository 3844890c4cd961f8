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
def damage_as(message: str) -> Iterator[None]:
    """For a block that picks parsed data apart, trusting its shape. Our own errors pass unchanged."""
    try:
        yield
    except PivrError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(message) from error


@contextmanager
def as_damage(problem: str, remedy: str) -> Iterator[None]:
    """Around another library's reader, which meets a damaged file with errors of many kinds."""
    try:
        yield
    except (PivrError, ModuleNotFoundError):
        raise
    except Exception as error:
        raise InputError(f"{problem} ({str(error)[:200] or type(error).__name__}). {remedy}") from error


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    guess = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(choices)}."
