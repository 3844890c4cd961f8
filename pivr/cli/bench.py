"""`pivr bench`."""

import json
import os
import platform
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from pivr import __version__
from pivr.errors import InputError, suggest


class Benchmark(NamedTuple):
    title: str
    function: str
    by_default: bool = True


BENCHMARKS = {
    "step": Benchmark("One frame: pivr and the paper's method", "stepping:step_against_paper"),
    "track": Benchmark("pivr track and a bare decode of five minutes", "commands:track_against_decode"),
    "decide": Benchmark("Deciding the light and tracking the frame", "deciding:deciding_against_tracking"),
    "landscape": Benchmark("A 1 GB dynamic landscape and a small one", "deciding:large_dynamic_landscape"),
    "arenas": Benchmark("96 arenas and the paper's method for one", "stepping:arenas_against_paper"),
    "jobs": Benchmark("Eight films with one job and with two", "batches:jobs_speed_up", False),
    "latency": Benchmark(
        "Frame to light at 200 fps, with a disk that stalls", "realtime:frame_to_light", False
    ),
    "preview": Benchmark("The loop with and without a preview", "realtime:preview_cost", False),
    "window": Benchmark("The loop with and without the touchscreen", "window:window_cost", False),
    "day": Benchmark("Memory over a simulated 24 hours", "long_run:memory_over_a_day", False),
    "analyze": Benchmark("Analysing 1000 trials and 100", "analysing:many_trials", False),
    "false-positives": Benchmark("The statistics on null data", "false_positives:false_positives", False),
    "repair": Benchmark("Repairing old tracks of simulated animals", "repair:repair_on_simulations", False),
    "accuracy": Benchmark("Head and centroid on simulated films", "accuracy:simulated_accuracy", False),
}
_USUAL = [name for name, benchmark in BENCHMARKS.items() if benchmark.by_default]


def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help=f"Any of {', '.join(BENCHMARKS)}. Left out: {', '.join(_USUAL)}.", show_default=False
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures for a program.")] = False,
) -> None:
    """Measure speed, memory and accuracy on this machine. The usual ones take two minutes."""
    from rich.console import Console

    for name in names or ():
        if name not in BENCHMARKS:
            raise InputError(f"There is no benchmark '{name}'. {suggest(name, BENCHMARKS)}")
    report: dict[str, Any] = {"machine": _machine()}
    if not as_json:
        print(report["machine"])
    for name in names or _USUAL:
        title, function, _ = BENCHMARKS[name]
        module, _, attribute = function.partition(":")
        # A slow spinner, since its thread competes with what is measured.
        with Console(stderr=True).status(title, refresh_per_second=1):
            report[name] = getattr(import_module(f"pivr.bench.{module}"), attribute)()
        if not as_json:
            _print_figures(title, report[name])
    if as_json:
        print(json.dumps(report, indent=2))


def _print_figures(title: str, figures: dict[str, Any]) -> None:
    """A row for each figure; a column for each case, where there are several."""
    from rich.console import Console
    from rich.table import Table

    has_cases = all(isinstance(case, dict) for case in figures.values())
    cases = figures if has_cases else {"": figures}
    table = Table(box=None, show_header=has_cases)
    table.add_column()
    for case in cases:
        table.add_column(case, justify="right")
    for name in next(iter(cases.values())):
        table.add_row(name.replace("_", " "), *(_number(case.get(name)) for case in cases.values()))
    Console(highlight=False).print(f"\n[bold]{title}[/bold]", table)


def _number(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _machine() -> str:
    processor = platform.processor()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        lines = (line.partition(":") for line in cpuinfo.read_text().splitlines())
        processor = next(
            (value.strip() for key, _, value in lines if key.strip() in ("model name", "Model")), ""
        )
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"pivr {__version__} on {processor or 'an unknown processor'}, {os.cpu_count()} cores, {system}"
