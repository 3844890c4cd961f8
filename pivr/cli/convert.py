"""`pivr convert`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from pivr.cli.options import option
from pivr.errors import InputError


class Request(NamedTuple):
    source: Path
    target: Path
    to: str | None
    fps: float | None
    lens: Path | None


class Conversion(NamedTuple):
    applies: Callable[[Request], bool]
    carry_out: Callable[[Request], list[Path]]
    """Returns the files that it wrote."""


def convert(
    source: Annotated[
        Path, typer.Argument(help="A result folder, or a film.", metavar="SOURCE", show_default=False)
    ],
    target: Annotated[Path, typer.Argument(help="The file to write.", metavar="TARGET", show_default=False)],
    to: Annotated[
        str | None, option("dlc, netcdf, sleap, nwb, choreography or mp4; else by TARGET's ending.", "FORMAT")
    ] = None,
    fps: Annotated[
        float | None, option("For a film: frames a second, in place of its own times.", "F")
    ] = None,
    lens: Annotated[
        Path | None, option("For a film: a lens calibration to undistort it with.", "FILE")
    ] = None,
) -> None:
    """Write a result in another tool's format, or a film as mp4. Nothing is overwritten."""
    from pivr.cli.display import print_text

    if not source.exists():
        raise InputError(f"There is no file or folder {source}. Check its name.")
    request = Request(source, target, to and to.strip().lower(), fps, lens)
    conversion = next(conversion for conversion in CONVERSIONS if conversion.applies(request))
    for path in conversion.carry_out(request):
        print_text(f"Wrote {path}")


def _asks_for_mp4(request: Request) -> bool:
    return (request.to or request.target.suffix.lower().removeprefix(".")) == "mp4"


def _to_mp4(request: Request) -> list[Path]:
    """A result becomes a film with its poses drawn in."""
    from pivr.recording.result import is_recording

    source, target = request.source, request.target
    if target.suffix.lower() != ".mp4":
        target = target.with_name(f"{target.name}.mp4")
    if source.is_dir() and not is_recording(source):
        from pivr.analysis.overlay import write_overlay

        _refuse_film_options(request)
        write_overlay(source, target)
    else:
        from pivr.cli.display import print_warnings
        from pivr.video.convert import convert_film

        print_warnings(convert_film(source, target, fps=request.fps, lens=request.lens).warnings)
    return [target]


def _to_other_tool(request: Request) -> list[Path]:
    from pivr.export import export

    _refuse_film_options(request)
    return export(request.source, request.target, request.to)


def _refuse_film_options(request: Request) -> None:
    if request.fps is not None or request.lens is not None:
        raise InputError("--fps and --lens are for turning a film into an mp4. Leave them out here.")


CONVERSIONS = (
    Conversion(_asks_for_mp4, _to_mp4),
    Conversion(lambda _: True, _to_other_tool),
)
"""The first that applies is used."""
