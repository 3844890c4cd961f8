"""`pivr track`."""

import sys
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from pivr.cli.options import option
from pivr.errors import InputError

if TYPE_CHECKING:
    from pivr.cli.display import ProgressBar
    from pivr.video.film import Film


def track(
    sources: Annotated[
        list[Path],
        typer.Argument(help="Videos, or folders of pictures.", metavar="SOURCE...", show_default=False),
    ],
    out: Annotated[Path, option("Where to make a result folder for each film.", "DIR")],
    animal: Annotated[
        str, option("A preset such as larva, fly, zebrafish or mouse; else auto.", "NAME")
    ] = "auto",
    px_per_mm: Annotated[
        float | None, option("The picture's scale. Without it, results stay in pixels.", "F")
    ] = None,
    fps: Annotated[float | None, option("Frames a second, in place of the film's own times.", "F")] = None,
    background: Annotated[
        Path | None, option("A picture of the empty arena, if you have one.", "FILE")
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Track with no look-ahead, as the rig would have.")
    ] = False,
) -> None:
    """Track the animal in each film. A film that fails does not stop the others."""
    from pivr.cli.display import ProgressBar, print_summary
    from pivr.cli.run import stopping_on_signals
    from pivr.tracking.animals import find_animal
    from pivr.video.picture import read_picture

    with ProgressBar("Loading the tracker"):  # the first time, this compiles it
        from pivr.retracking.one_film import TrackSettings, track_film

    settings = TrackSettings(
        find_animal(animal).name, px_per_mm, fps, live, read_picture(background) if background else None
    )
    stop, failures = Event(), 0
    with stopping_on_signals(stop) as signals:
        for source in sources:
            try:
                with ProgressBar(source.name) as bar:
                    tracked = track_film(
                        source,
                        out,
                        settings,
                        observers=[bar],
                        on_open=partial(_expect_frames, bar),
                        stop=stop,
                    )
            except InputError as error:
                print(f"pivr: {error}", file=sys.stderr)
                failures += 1
                continue
            print_summary(*tracked)
            if signals:
                raise typer.Exit(128 + signals[0])
    if failures:
        raise typer.Exit(2)


def _expect_frames(bar: "ProgressBar", film: "Film") -> None:
    bar.total_frames = film.frame_count
