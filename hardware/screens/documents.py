"""JSON and YAML as plain data, within limits, with messages that name the place."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivr.errors import InputError
from pivr.extras import library
from pivr.text_files import read_json, read_text

DOCUMENT_ENDINGS = (".json", ".yaml", ".yml")
MAX_BYTES = 2**20
MOST_NESTED = 16
MOST_VALUES = 500_000
"""With every YAML alias spelt out."""
_LARGEST_NUMBER = 1e6


class Entry:
    """A value, which knows where in its file it stands."""

    def __init__(self, value: object, path: Path, place: str = "") -> None:
        self.value, self.path, self._place = value, path, place

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Entry":
        if not (isinstance(self.value, dict) and key in self):
            raise self.refusal(f"it needs '{key}'.")
        return Entry(self.value[key], self.path, f"{self._place}, '{key}'")

    def items(self, key: str | None = None) -> Iterator["Entry"]:
        """Of this list, or of the one under a key that may be missing."""
        if key:
            return self[key].items() if key in self else iter(())
        if not isinstance(self.value, list):
            raise self.refusal("it must be a list.")
        return (Entry(item, self.path, f"{self._place} number {at}") for at, item in enumerate(self.value, 1))

    def number(self, least: float = -_LARGEST_NUMBER, most: float = _LARGEST_NUMBER) -> float:
        try:
            # YAML 1.1 takes 1e-3 for a word.
            number = float(self.value) if type(self.value) in (int, float, str) else math.nan  # type: ignore[arg-type]
        except (ValueError, OverflowError):
            number = math.nan
        if not least <= number <= most:
            raise self.refusal(f"it must be a number from {least:g} to {most:g}.")
        return number

    def pair(self) -> tuple[float, float]:
        if len(numbers := [item.number() for item in self.items()]) != 2:
            raise self.refusal("it must be a pixel, as in [512, 384].")
        return numbers[0], numbers[1]

    def text(self) -> str:
        if (
            type(self.value) not in (str, int)
            or len(text := str(self.value)) > 1000
            or not text.isprintable()
        ):
            raise self.refusal("it must be a name.")
        return text

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.path}{self._place}: {problem}")


def read_document(path: Path) -> Entry:
    if path.suffix.lower() == ".json":
        return Entry(read_json(path, MAX_BYTES), path)
    return Entry(_from_yaml(path, read_text(path, max_bytes=MAX_BYTES)), path)


def as_document(content: dict[str, Any], ending: str) -> str:
    if ending == ".json":
        return json.dumps(content, indent=2) + "\n"
    return str(library("yaml").safe_dump(content, sort_keys=False))


def _from_yaml(path: Path, text: str) -> object:
    yaml = library("yaml")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        if _is_modest(yaml.parse(text, loader)):
            return yaml.load(text, loader)
    except (yaml.YAMLError, ValueError, AttributeError, KeyError, IndexError) as error:
        # The last four come from values that do not fit their tag, such as a 13th month.
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{path}{place}: this is not plain YAML. Correct it, or copy the file again."
        ) from None
    raise _too_much(path)


def _is_modest(events: Iterator[Any]) -> bool:
    """Before anything is built: a few lines of aliases can stand for billions of values."""
    values, sizes = 0, dict[str, int]()
    open_anchors: list[tuple[str, int]] = []
    for event in events:
        kind = type(event).__name__
        if kind in ("MappingStartEvent", "SequenceStartEvent"):
            open_anchors.append((event.anchor, values))
        elif kind in ("MappingEndEvent", "SequenceEndEvent"):
            anchor, before = open_anchors.pop()
            sizes[anchor] = values - before
        values += sizes.get(event.anchor, 1) if kind == "AliasEvent" else 1
        if values > MOST_VALUES or len(open_anchors) > MOST_NESTED:
            return False
    return True


def _too_much(path: Path) -> InputError:
    return InputError(
        f"{path} nests more than {MOST_NESTED} deep or holds more than {MOST_VALUES} values. "
        "Check that it is the file you meant."
    )
