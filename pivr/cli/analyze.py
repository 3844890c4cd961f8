"""`pivr analyze`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pivr.cli.options import flag, option

if TYPE_CHECKING:
    from pivr.analysis.settings import Analysis
    from pivr.report import Findings


def analyze(
    folders: Annotated[
        list[Path],
        typer.Argument(
            help="Result folders, other programs' recordings, or folders that hold some.",
            metavar="FOLDER",
            show_default=False,
        ),
    ],
    out: Annotated[Path, option("Where to write trials.csv, report.html and the figures.", "DIR")],
    control: Annotated[str | None, option("Compare the other groups with this one only.", "GROUP")] = None,
    group_by: Annotated[
        str | None, option("name: each trial's own group. folder: the folder that it lies in.", "HOW")
    ] = None,
    exclude: Annotated[
        list[str] | None, option("A result folder to leave out. Repeat it for more.", "NAME")
    ] = None,
    with_flagged: Annotated[
        bool, flag("--with-flagged", "Also use the trials flagged on the touchscreen.")
    ] = False,
    animal: Annotated[
        str | None, option("larva, fly, zebrafish or mouse, in place of each trial's own.", "NAME")
    ] = None,
    px_per_mm: Annotated[float | None, option("The scale of trials that have none.", "F")] = None,
    source: Annotated[str | None, option("The source of trials that have none, in pixels.", "X,Y")] = None,
    ball_radius: Annotated[
        str | None, option("For recordings of a ball that do not give it; else lengths are in radii.", "MM")
    ] = None,
    fps: Annotated[float | None, option("For other programs' recordings that do not give it.", "F")] = None,
    imaging: Annotated[
        list[Path] | None, option("An imaging.toml that lies elsewhere. Repeat it for more.", "FILE")
    ] = None,
    end: Annotated[str | None, option("Use only this much of each trial.", "S")] = None,
    distance_at: Annotated[
        str | None, option("When to compare the distance to the source; else 240.", "S")
    ] = None,
    settings: Annotated[
        Path | None, option("Filters and thresholds, as in an analysis.toml.", "FILE")
    ] = None,
) -> None:
    """Measure trials, compare their groups and write a report. A damaged trial does not stop the others."""
    from rich.console import Console
    from rich.progress import Progress

    options = {
        "control": control,
        "group_by": group_by,
        "exclude": exclude,
        "with_flagged": with_flagged or None,
        "animal": animal,
        "px_per_mm": px_per_mm,
        "source_px": source and source.replace(",", " ").split(),
        "ball_radius_mm": ball_radius,
        "fps": fps,
        "imaging": imaging,
        "end_s": end,
        "distance_at_s": distance_at,
    }
    settled = _settle(settings, {name: value for name, value in options.items() if value is not None})
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Measuring", total=None)
        from pivr import report

        def show(done: int, count: int) -> None:
            # One step more, for the figures.
            progress.update(
                task, completed=done, total=count + 1, description="Drawing" if done == count else None
            )

        findings = report.analyze(folders, out, settled, show)
    _print(findings, out)
    if findings.cohort.unmeasured or any(trial.damaged for trial in findings.left_out):
        raise typer.Exit(2)


def _settle(file: Path | None, options: dict[str, Any]) -> "Analysis":
    from pivr.analysis.settings import DEFAULTS, Analysis, species_of
    from pivr.errors import InputError
    from pivr.settings.toml_files import check_settings, read_settings
    from pivr.settings.units import short_name
    from pivr.tracking.animals import find_animal

    if "animal" in options:
        find_animal(species_of(options["animal"]))
    given = (read_settings(Analysis, file) if file else DEFAULTS).given()
    try:
        return check_settings(Analysis, given | options, "Among the options", Path())
    except InputError as error:
        message = str(error)
        for name in options:
            written = short_name(name).removesuffix("_px").replace("_", "-")
            message = message.replace(f"Among the options, '{name}'", f"--{written}")
        raise InputError(message) from None


def _print(findings: "Findings", out: Path) -> None:
    from pivr.cli.display import print_text, print_warnings
    from pivr.report import words
    from pivr.report.writing import REPORT_NAME

    cohort, counts = findings.cohort, findings.trials["group"].value_counts()
    for trial in findings.left_out:
        print(f"Left out: {trial.trial}: {trial.reason}", file=sys.stderr)
    for trial in cohort.unmeasured:
        print(f"Not measured: {trial.trial}: {trial.reason}", file=sys.stderr)
    notes = [words.about_trials(note, len(trials)) for note, trials in cohort.notes.items()]
    print_warnings(
        filter(None, [words.repair_summary(findings.trials), *words.cautions(cohort), *notes]), "Note"
    )
    print_text(f"Trials   {len(findings.trials)} analysed, {len(findings.left_out)} left out")
    print_text(f"Groups   {', '.join(f'{name} ({counts[name]})' for name in cohort.groups)}")
    print_text(f"Report   {out / REPORT_NAME}")
