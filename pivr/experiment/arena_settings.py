"""What an experiment's file can say of several arenas under one camera."""

from pathlib import Path
from typing import Annotated, TypeAlias

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo

from pivr.experiment.landscape import AnyLandscape
from pivr.rig.grid import parse_grid
from pivr.settings.model import Channel, InputFile, Name, OneOrMore, Settings, keyword


class ArenaSettings(Settings):
    """What one of several arenas has of its own. NAME is its number, or its name in the table of arenas."""

    channel: Channel | None = Field(
        None,
        description="The rig's channel that lights it. Left out: 1 for the first arena, 2 for the second "
        "and so on; with more than four arenas, 1.",
    )
    landscape: OneOrMore[AnyLandscape] = Field((), description="In place of the experiment's landscapes.")
    group: Name | None = Field(None, description="In place of the experiment's group.")


def _grid_or_file(given: object, info: ValidationInfo) -> str | Path:
    if isinstance(given, str) and (grid := parse_grid(given)):
        return f"{grid.rows}x{grid.columns}"
    if isinstance(given, str) and keyword(given) == "auto":
        raise ValueError(
            "arenas cannot be found before the animals have moved. Film them with `pivr record`, run "
            "`pivr track --arenas auto` on that film, and give the arenas.csv that it leaves."
        )
    if not (isinstance(given, str | Path) and Path(given).suffix):
        raise ValueError("give rows x columns in quotes, such as \"2x2\", or a table's or a picture's file.")
    return TypeAdapter[Path](InputFile).validate_python(given, context=info.context)


GridOrFile: TypeAlias = Annotated[str | Path, PlainValidator(_grid_or_file)]
