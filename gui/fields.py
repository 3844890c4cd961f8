"""What a form needs to know about a setting, read off its pydantic model."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from pivr import plugins
from pivr.errors import InputError
from pivr.experiment.arena_settings import ArenaSettings
from pivr.settings.model import Kind, Settings
from pivr.settings.toml_files import check_settings
from pivr.settings.units import IRRADIANCE, PERCENT, TIME, Level, parse_level, short_name, unit_of

from .typing_in import SEPARATOR, units_for
from .words import exact_span

Values = dict[str, Any]
"""Settings as their TOML holds them."""

_LABELS = {"at": "Read at", "fps": "Frame rate", "every_s": "Time lapse: one every"}
_LEFT_OUT = {
    "at": "As the experiment",
    "channel": "1",
    "duration_s": "Not set",
    "during": "Throughout",
    "fps": "The rig's own",
    "seed": "New for each run",
}
_PLURALS = ("landscape", "time_course", "rule", "zone", "phase", "parts", "visual", "teleport", "object")


class Setting(NamedTuple):
    model: type[Settings]
    name: str

    @property
    def info(self) -> FieldInfo:
        return self.model.model_fields[self.name]

    @property
    def noun(self) -> str:
        return "part" if self.name == "parts" else short_name(self.name).replace("_", " ")

    @property
    def label(self) -> str:
        return _LABELS.get(self.name, self.noun.capitalize() + "s" * (self.is_list and self.name in _PLURALS))

    @property
    def hint(self) -> str:
        return (self.info.description or "").replace("`", "")

    @property
    def choices(self) -> list[str]:
        literals = (part for part in _parts(self.info.annotation) if get_origin(part) is Literal)
        return [choice for literal in literals for choice in get_args(literal)]

    @property
    def table(self) -> type[Settings] | None:
        """The model of what it holds, if that has settings of its own."""
        classes = (part for part in _parts(self.info.annotation) if isinstance(part, type))
        return next((part for part in classes if issubclass(part, Settings)), None)

    @property
    def is_list(self) -> bool:
        return self.holds(tuple) or self.holds(dict)

    @property
    def units(self) -> tuple[str, ...]:
        return (PERCENT, IRRADIANCE) if self.holds(Level) else units_for(unit_of(self.name))

    @property
    def holds_places(self) -> bool:
        """Whether it is a list of lists, such as an object's [[x, y], [x, y]]."""
        return sum(get_origin(part) is tuple for part in _parts(self.info.annotation)) > 1 and not self.table

    def holds(self, kind: type) -> bool:
        return any((get_origin(part) or part) is kind for part in _parts(self.info.annotation))

    def value_in(self, values: Values) -> Any:
        return values.get(self.name, None if self.info.is_required() else self.info.default)

    def in_words(self, values: Values) -> str:
        value = self.value_in(values)
        if self.holds(Path) and isinstance(value, str):
            return Path(value).name
        if self.table and not self.is_list and not issubclass(self.table, Kind):
            return "As set" if self.name in values else "⚠ Needed" if self.info.is_required() else "As usual"
        if value is None and self == Setting(ArenaSettings, "channel"):
            return "By the arena's number"
        if value in (None, "", (), [], {}):
            return "⚠ Needed" if self.info.is_required() else _LEFT_OUT.get(self.name, "None")
        if self.table:
            tables = value if self.is_list else [value]
            return ", ".join(tables if isinstance(tables, dict) else map(table_name, tables))
        if isinstance(value, bool):
            return "Yes" if value else "No"
        if self.holds_places and len(value) > 1:
            return f"{len(value)} places"
        if self.holds(str) or self.choices:
            return ", ".join(value) if self.is_list else str(value)
        return self.as_typed(value)

    def as_typed(self, value: Any) -> str:
        """For the keypad: its numbers, and then their unit."""
        if value in (None, (), []):
            return ""
        if self.holds_places:
            value = [number for place in value for number in place]
        numbers, unit = list(value) if self.is_list else [value], next(iter(self.units), "")
        if self.holds(Level):
            levels = [parse_level(level) for level in numbers]
            numbers, unit = [level.value for level in levels], max(levels, key=lambda level: level.value).unit
        elif unit_of(self.name) is TIME and not self.is_list:
            return exact_span(value)
        texts = (str(number) if isinstance(number, int) else f"{number:.10g}" for number in numbers)
        return f"{f'{SEPARATOR} '.join(texts)} {unit}".strip()

    def from_typed(self, text: str) -> Any:
        unit = unit_of(self.name)
        numbers = [
            part if self.holds(Level) else unit.parse(part) if unit else _plain_number(part)
            for part in text.split(SEPARATOR)
        ]
        if self.holds_places:  # Three numbers are one place with its height; others go in pairs.
            return (
                [numbers] if len(numbers) == 3 else [numbers[at : at + 2] for at in range(0, len(numbers), 2)]
            )
        return numbers if self.is_list else numbers[0]

    def check(self, value: Any) -> None:
        """By itself. Whether it goes with the others shows in the preview, since they are set one by one."""
        try:
            check_settings(self.model, {self.name: value}, "", Path())
        except InputError as error:
            for line in str(error).splitlines():
                if line.startswith(f", '{self.name}'"):
                    words = line.partition(": ")[2]
                    raise InputError(words[:1].upper() + words[1:]) from None


def model_of(base: type[Settings], values: Values) -> type[Settings]:
    if not issubclass(base, Kind):
        return base
    model: type[Settings] = plugins.load(base.plugin_group, values.get("kind", "file"), base.noun)
    return model


def table_name(values: Values) -> str:
    name = Path(values["file"]).name if "file" in values else values.get("name") or values.get("kind")
    return str(name or values.get("when") or values.get("shape", ""))


def _plain_number(text: str) -> float:
    return int(text) if text.lstrip("-").isdigit() else float(text)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    arguments = get_args(annotation)
    for inner in arguments[:1] if get_origin(annotation) is Annotated else arguments:
        yield from _parts(inner)
