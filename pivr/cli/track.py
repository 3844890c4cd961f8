"""`pivr track`."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from pivr.cli.options import flag, option, seconds
from pivr.cli.signals import stopping_on_signals
from pivr.errors import InputError
from pivr.words import counted

if TYPE_CHECKING:
    from pivr.retracking.batch import Batch, Progress
    from pivr.retracking.settings import TrackSettings
    from pivr.retracking.task import Report
    from pivr.retracking.tracked import Track


def track(
    sources: Annotated[
        list[Path],
        typer.Argument(
            help="Videos, stacks, folders of pictures, or whole trees of these.",
            metavar="SOURCE",
            show_default=False,
        ),
    ],
    out: Annotated[Path, option("Where to make a result folder for each film.", "DIR")],
    animal: Annotated[
        str | None,
        option("A preset such as larva, fly, zebrafish or mouse; else the recording's, or auto.", "NAME"),
    ] = None,
    px_per_mm: Annotated[
        float | None, option("The picture's scale. Without it, results stay in pixels.", "F")
    ] = None,
    fps: Annotated[float | None, option("Frames a second, in place of the film's own times.", "F")] = None,
    every: Annotated[str | None, option("For a time lapse: how long between pictures.", "S")] = None,
    start: Annotated[str | None, option("Track each film from this time, such as 30 or 2min.", "S")] = None,
    end: Annotated[str | None, option("Track each film until this time.", "S")] = None,
    background: Annotated[
        Path | None, option("A picture of the empty arena, if you have one.", "FILE")
    ] = None,
    mask: Annotated[
        Path | None, option("A picture of the film's size: white where animals can be, else black.", "FILE")
    ] = None,
    animals: Annotated[str, option("How many animals share the arena, or auto to count them.", "N")] = "1",
    arenas: Annotated[
        str | None,
        option("One animal in each: auto, a grid such as 8x12, a table or a picture.", "auto|RxC|FILE"),
    ] = None,
    live: Annotated[bool, flag("--live", "Track with no look-ahead, as the rig would have.")] = False,
    overlay: Annotated[bool, flag("--overlay", "Also draw the tracks on each film, as overlay.mp4.")] = False,
    jobs: Annotated[int, option("Track this many films at once; at best one for each core.", "N")] = 1,
    cluster: Annotated[str | None, option("Track on the workers of this Dask scheduler.", "ADDRESS")] = None,
    calibration: Annotated[
        Path | None, option("Track in 3D: the sources are these cameras' films, or their 2D points.", "FILE")
    ] = None,
    settings_3d: Annotated[
        Path | None,
        typer.Option("--settings", metavar="FILE", help="For 3D: thresholds and limits, as TOML."),
    ] = None,
) -> None:
    """Track the animals in each film. A batch goes on past a bad film, and resumes when run again."""
    from pivr.retracking.batch import track_films
    from pivr.retracking.settings import TrackSettings
    from pivr.video.picture import read_picture

    empty_arena = read_picture(background) if background else None
    rate = _rate(fps, seconds("--every", every))
    times_s = seconds("--start", start), seconds("--end", end)
    settings = TrackSettings(animal, px_per_mm, rate, live, empty_arena, *times_s)
    settings = settings._replace(animals=_count(animals))
    if calibration:
        if px_per_mm is not None or background or mask or arenas or live or overlay or jobs != 1 or cluster:
            raise InputError(
                "--calibration has no use for --px-per-mm, --background, --mask, --arenas, --live, "
                "--overlay, --jobs or --cluster. Leave them out."
            )
        _track_in_3d(sources, out, calibration, settings, settings_3d)
        return
    if settings_3d:
        raise InputError("--settings is for tracking in 3D. Give --calibration too, or leave it out.")
    if mask:
        settings = settings._replace(mask=read_picture(mask) // 128)  # a JPEG's black is not quite 0
    if arenas:
        from pivr.rig.arena_layout import parse_layout

        settings = settings._replace(arenas=parse_layout(arenas))
    stop = Event()
    with stopping_on_signals(stop) as signals, _progress_bar() as on_progress:
        batch = track_films(
            sources,
            out,
            settings,
            overlay=overlay,
            jobs=jobs,
            cluster=cluster,
            on_progress=on_progress,
            on_report=_print_trouble,
            stop=stop,
        )
    if batch.table:
        _print_table(batch)
    else:
        _print_film(batch.reports[0])
    if signals:
        raise typer.Exit(128 + signals[0])
    if batch.failed:
        raise typer.Exit(2 if all(isinstance(report.error, InputError) for report in batch.failed) else 1)


def _track_in_3d(
    sources: list[Path], out: Path, calibration: Path, given: "TrackSettings", settings: Path | None
) -> None:
    from pivr.retracking.batch import Progress
    from pivr.retracking.task import Report, require_writable, tidy
    from pivr.settings.toml_files import read_settings
    from pivr.tracking3d.cameras import read_calibration
    from pivr.tracking3d.recorded import track_in_3d
    from pivr.tracking3d.settings import Tracking

    cameras, tracking = (
        read_calibration(calibration),
        read_settings(Tracking, settings) if settings else Tracking(),
    )
    require_writable(out)
    tidy(out)
    with _progress_bar() as show:
        tracked = track_in_3d(sources, out, cameras, given, tracking, lambda *now: show(Progress(0, 1, *now)))
    report = Report(sources[0], tracked.folder.name, "tracked", tracked)
    _print_trouble(report)
    _print_film(report)


def _count(animals: str) -> int:
    from pivr.retracking.settings import COUNT_THEM

    if animals.lower() == "auto":
        return COUNT_THEM
    if not (animals.isdecimal() and 0 < len(animals.lstrip("0")) < 9):
        raise InputError(f"--animals must be a number from 1 up, or auto, not '{animals}'.")
    return int(animals)


def _rate(fps: float | None, every_s: float | None) -> float | None:
    if every_s is None:
        return fps
    if fps is not None:
        raise InputError("--fps and --every say the same thing. Give one of them.")
    if not every_s > 0:
        raise InputError(f"--every must be a positive number of seconds, not {every_s:g}.")
    return 1 / every_s


@contextmanager
def _progress_bar() -> Iterator[Callable[["Progress"], None]]:
    from pivr.cli.display import ProgressBar

    with ProgressBar("Tracking") as bar:

        def show(progress: "Progress") -> None:
            done, count, doing, film_share = progress
            films = f"{done} of {count} done; " if count > 1 else ""
            bar.show_share((done + (film_share or 0)) / (count or 1), films + doing)

        yield show


def _print_trouble(report: "Report") -> None:
    """At once, so that a mistake shows before a long batch has ended."""
    from pivr.cli.display import print_warnings

    if report.tracked and report.status != "done before":
        warnings = [*report.tracked.warnings]
        for track in report.tracked.tracks:
            warnings += [f"{track.subfolder}: {text}".removeprefix(": ") for text in track.quality.warnings]
        print_warnings(f"{report.label}: {warning}" for warning in warnings)
    if report.error:
        print(f"pivr: {report.error}", file=sys.stderr)


def _print_film(report: "Report") -> None:
    from pivr.cli.display import print_summary, print_text

    if not report.tracked or report.status == "failed":
        return
    folder, tracks = report.tracked.folder, report.tracked.tracks
    for track in tracks:
        if track.subfolder:
            print_text(f"{track.subfolder}  found in {track.quality.found_share:6.1%}  {_in_words(track)}")
        else:
            print_summary(folder, track.summary)
            print_text(f"Quality  {_in_words(track)}")
    if tracks[0].subfolder:
        print_text(f"Results  {folder}")


def _print_table(batch: "Batch") -> None:
    from rich.cells import cell_len, set_cell_size

    from pivr.cli.display import print_text

    rows = [("Film", "Status", "Quality")]
    for report in batch.reports:
        tracks = report.tracked.tracks if report.tracked else []
        rows += [(str(Path(report.label, t.subfolder)), report.status, _in_words(t)) for t in tracks]
        rows += [] if tracks else [(str(Path(report.label)), report.status, "")]
    width = max(cell_len(film) for film, _, _ in rows)
    for film, status, quality in rows:
        print_text(f"{set_cell_size(film, width)}  {status:<11}  {quality}".rstrip())
    counts = Counter(report.status for report in batch.reports)
    print_text(f"\nFilms    {', '.join(f'{count} {status}' for status, count in counts.items())}")
    print_text(f"Table    {batch.table}")


def _in_words(track: "Track") -> str:
    quality = track.quality
    counts = {
        "gap": quality.gaps,
        "jump": quality.jumps,
        "head doubt": quality.doubtful_head_stretches,
        "identity doubt": quality.doubtful_identity_stretches,
        "missing frame": quality.missing_frames,
    }
    flaws = [counted(count, name) for name, count in counts.items() if count]
    return ", ".join([quality.verdict, *flaws])
