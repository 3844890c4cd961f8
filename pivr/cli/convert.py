"""`pivr convert`."""

from pathlib import Path
from typing import Annotated

import typer

from pivr.cli.options import option
from pivr.errors import InputError
from pivr.formats import Conversion, Hints, converted, format_of


def convert(
    source: Annotated[
        Path,
        typer.Argument(help="A result folder, a film or another file.", metavar="SOURCE", show_default=False),
    ],
    target: Annotated[Path, typer.Argument(help="The file to write.", metavar="TARGET", show_default=False)],
    to: Annotated[
        str | None,
        option(
            "dlc, netcdf, sleap, nwb, choreography, mp4, view, flyover, freemovr, g4, points or result. "
            "Left out: by TARGET's ending.",
            "FORMAT",
        ),
    ] = None,
    fps: Annotated[
        float | None, option("For a film: frames a second, in place of its own times.", "F")
    ] = None,
    lens: Annotated[
        Path | None, option("For a film: a lens calibration to undistort it with.", "FILE")
    ] = None,
    like: Annotated[
        Path | None, option("A file that gives what SOURCE lacks, such as an arena.", "FILE")
    ] = None,
) -> None:
    """Write a result, a film or another program's file in another format. Nothing is overwritten."""
    from pivr.cli.display import ProgressBar, print_text

    if not source.exists():
        raise InputError(f"There is no file or folder {source}. Check its name.")
    with ProgressBar("Converting") as bar:
        written = _carry_out(
            Conversion(source, target, to and to.strip().lower(), fps, lens, like, bar.show_share)
        )
    for path in written:
        print_text(f"Wrote {path}")


def _carry_out(request: Conversion) -> list[Path]:
    if (written := converted(request)) is not None:
        return written
    if request.like:
        raise InputError(f"Converting {request.source} to that format has no use for --like. Leave it out.")
    if foreign := format_of(request.source):
        if request.wanted not in ("result", "") or not foreign.to_results:
            remedy = (
                "Add --to result, and convert that further."
                if foreign.to_results
                else "Check TARGET's ending."
            )
            raise InputError(
                f"{request.source} cannot be written as '{request.wanted or 'a folder'}'. {remedy}"
            )
        return foreign.to_results(request.source, request.target, Hints(request.fps))
    return _to_mp4(request) if request.wanted == "mp4" else _to_other_tool(request)


def _to_mp4(request: Conversion) -> list[Path]:
    """A result becomes a film with its poses drawn in."""
    from pivr.recording.result import is_recording

    source, target = request.source, request.target
    if target.suffix.lower() != ".mp4":
        target = target.with_name(f"{target.name}.mp4")
    if source.is_dir() and not is_recording(source):
        from pivr.analysis.overlay import write_overlay

        _refuse_film_options(request)
        write_overlay(source, target, on_progress=request.on_progress)
    else:
        from pivr.cli.display import print_warnings
        from pivr.video.convert import convert_film

        print_warnings(convert_film(source, target, request.fps, request.lens, request.on_progress).warnings)
    return [target]


def _to_other_tool(request: Conversion) -> list[Path]:
    from pivr.export import export

    _refuse_film_options(request)
    return export(request.source, request.target, request.to)


def _refuse_film_options(request: Conversion) -> None:
    if request.fps is not None or request.lens is not None:
        raise InputError("--fps and --lens are for turning a film into an mp4. Leave them out here.")
