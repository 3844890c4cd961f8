"""The base of every group of settings.

A setting is one pydantic field: its name ends in its unit, and it holds default, range and help.
`duration_s` is written `duration_s = 300` or `duration = "5 min"`.
"""

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeAlias, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pivr import plugins
from pivr.errors import refuse_newer, suggest
from pivr.settings.units import Level, Unit, parse_level, short_name, split_quantity, unit_of

_LONGEST_NAME_BYTES = 255
MAX_DURATION_S = 30 * 86400
MAX_LENGTH_MM = 100_000
MAX_ITEMS = 1000

_Item = TypeVar("_Item")


def keyword(text: str) -> str:
    """A key or a choice, without what people vary in typing it."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def key_name(key: str) -> str:
    return keyword(key).replace(" ", "_").replace("-", "_").replace("center", "centre")


class UnknownKeyError(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _name_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        short_names = {short_name(name): name for name in cls.model_fields}
        named = {}
        for key, value in given.items():
            written = key_name(key)
            name = written if written in cls.model_fields else short_names.get(written)
            if name is None:
                raise UnknownKeyError(key, cls._unknown_key(key))
            if name in named:
                raise ValueError(f"'{short_name(name)}' is given twice. Remove one.")
            if name != written and (unit := unit_of(name)):
                _require_unit(key, value, name, unit)
            named[name] = value
        return named

    @classmethod
    def _unknown_key(cls, key: str) -> str:
        for name in cls.model_fields:
            unit = unit_of(name)
            if unit and key_name(key).rpartition("_")[0] == short_name(name):
                return (
                    f"unknown key '{key}'. Did you mean '{name}', in {unit.symbol}? "
                    f'Other units go beside the number, in quotes: {short_name(name)} = "5 {unit.symbol}".'
                )
        return f"unknown key '{key}'. {suggest(key, map(short_name, cls.model_fields))}"

    @field_validator("*", mode="before")
    @classmethod
    def _read_value(cls, value: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        field = cls.model_fields[name]
        if isinstance(value, bool) and not isinstance(field.default, bool):
            raise ValueError(f"{str(value).lower()} does not fit here. Give a value, or remove the line.")
        kinds = map(get_origin, (field.annotation, *get_args(field.annotation)))
        if isinstance(value, str) and Literal in kinds:
            return keyword(value)
        unit = unit_of(name)
        return _in_unit(value, unit) if unit else value

    def companions(self, file: Path) -> list[Path]:
        """What one of its files needs beside it, such as textures, counted from that file's folder."""
        return []

    def given(self) -> dict[str, Any]:
        """The settings that have a value, their default included."""
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: value for name, value in values.items() if value not in (None, (), {})}

    def as_plain(self, name_file: Callable[[Path], str] = str) -> dict[str, Any]:
        """Every setting, defaults too, so that the stored form keeps its meaning if a default changes."""
        return {name: _plain(value, name_file) for name, value in self.given().items()}

    def files(self) -> Iterator[tuple["Settings", Path]]:
        """Every file that is named in it, however deep, with the settings that name it."""
        for value in self.given().values():
            for item in value.values() if isinstance(value, dict) else _as_list(value):
                if isinstance(item, Settings):
                    yield from item.files()
                elif isinstance(item, Path):
                    yield self, item

    def in_words(self, *, skip: frozenset[str] = frozenset()) -> str:
        """ "sigma 15 mm, level 50 %"."""
        return ", ".join(
            f"{short_name(name).replace('_', ' ')} {_in_words(value, unit_of(name))}"
            for name, value in self.given().items()
            if name not in skip
        )


class Versioned(Settings):
    """The top of a stored file. A later format redeclares `version` with its own default."""

    version: int = Field(default=1, ge=1, description="The version of this format.")

    @model_validator(mode="before")
    @classmethod
    def _refuse_newer(cls, given: object) -> object:
        for key, value in given.items() if isinstance(given, dict) else ():
            if key_name(key) == "version" and str(value).isdecimal():
                refuse_newer("it", float(str(value)), cls.model_fields["version"].default)
        return given


class Kind(Settings):
    """Settings of which there are several kinds, each a subclass that an entry point names."""

    plugin_group: ClassVar[str]
    noun: ClassVar[str]

    kind: str = Field(description="One of the kinds below. With `file` given, it can be left out.")

    @classmethod
    def of_its_kind(cls, given: object, info: ValidationInfo) -> "Kind":
        if isinstance(given, cls):
            return given
        if isinstance(given, str | Path):
            given = cls.from_name(str(given))
        if not isinstance(given, dict):
            raise ValueError(f'this is not a {cls.noun}. Write a table with a line such as kind = "...".')
        keys = {key_name(key): key for key in given}
        settings = dict(given)
        kind = settings.pop(keys["kind"]) if "kind" in keys else "file" if "file" in keys else None
        if not isinstance(kind, str):
            kinds = ", ".join(plugins.names(cls.plugin_group))
            raise ValueError(f'it needs a line kind = "...", with one of: {kinds}.')
        model: type[Kind] = plugins.load(cls.plugin_group, keyword(kind), f"kind of {cls.noun}")
        return model.model_validate({**settings, "kind": keyword(kind)}, context=info.context)

    def named(self, *skip: str) -> str:
        """As in "gaussian (sigma 15 mm)". Leaves out defaults that mean nothing special: off, 0, full."""
        given = self.given()
        plain = (0, (0, 0), 1, Level(0), Level(100), "arena")
        fields = type(self).model_fields
        usual = [name for name, value in given.items() if value == fields[name].default and value in plain]
        settings = self.in_words(skip=frozenset({"kind", "file", *usual, *skip}))
        name: str = given["file"].name if "file" in given else self.kind
        return f"{name} ({settings})" if settings else name

    @classmethod
    def from_name(cls, name: str) -> dict[str, Any]:
        """The settings that a bare name stands for."""
        return {"file": name}


def _require_unit(key: str, value: object, name: str, unit: Unit) -> None:
    for item in value if isinstance(value, list) else [value]:
        try:
            number, spelling = split_quantity(str(item))
        except ValueError:
            continue  # The field's own check says what is wrong with it.
        if number and not spelling:
            raise ValueError(
                f'{key} = {value} has no unit. Write "{item} {unit.symbol}" in quotes, or {name} = {value}.'
            )


def _in_unit(value: object, unit: Unit) -> object:
    if isinstance(value, list):
        return [_in_unit(item, unit) for item in value]
    return unit.parse(value) if isinstance(value, str) else value


def _plain(value: object, name_file: Callable[[Path], str]) -> object:
    if isinstance(value, Settings):
        return value.as_plain(name_file)
    if isinstance(value, tuple):
        return [_plain(item, name_file) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item, name_file) for key, item in value.items()}
    if isinstance(value, Path):
        return name_file(value)
    return str(value) if isinstance(value, Level) else value


def _in_words(value: object, unit: Unit | None) -> str:
    if isinstance(value, Kind):
        return value.named()
    if isinstance(value, tuple):
        text = f"[{', '.join(_in_words(item, None) for item in value)}]"
    elif isinstance(value, Path):
        text = value.name
    else:
        text = f"{value:g}" if isinstance(value, float) else str(value)
    return f"{text} {unit.symbol}".replace(" °", "°") if unit else text


def _beside_its_settings(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path) or any(len(os.fsencode(part)) > _LONGEST_NAME_BYTES for part in path.parts):
        raise ValueError("no file can have that name. Give the name of one.")
    if path.parts[:1] == ("~",):
        return path.expanduser()
    if "\\" in str(path) and not (folder / path).exists():
        path = Path(str(path).replace("\\", "/"))  # written on Windows
    return folder / path


def _as_list(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


def _as_name(value: object) -> object:
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else value


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] < ends[1]:
        raise ValueError("it must go from low to high. Put the lower number first.")
    return ends


InputFile: TypeAlias = Annotated[Path, AfterValidator(_beside_its_settings)]
"""A file's name, counted from the folder of the file that names it."""
LightLevel: TypeAlias = Annotated[Level, PlainValidator(parse_level)]
Name: TypeAlias = Annotated[str, BeforeValidator(_as_name), Field(max_length=200)]
OneOrMore: TypeAlias = Annotated[tuple[_Item, ...], BeforeValidator(_as_list), Field(max_length=MAX_ITEMS)]
LowToHigh: TypeAlias = Annotated[tuple[_Item, _Item], AfterValidator(_rising)]
Coordinate: TypeAlias = Annotated[float, Field(ge=-MAX_LENGTH_MM, le=MAX_LENGTH_MM)]
Size: TypeAlias = Annotated[float, Field(ge=0.001, le=MAX_LENGTH_MM)]
Seconds: TypeAlias = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]
Span: TypeAlias = Annotated[float, Field(ge=0.0001, le=MAX_DURATION_S)]
Channel: TypeAlias = Annotated[int, Field(ge=1, le=4)]
Seed: TypeAlias = Annotated[int, Field(ge=0, le=2**63 - 1)]
