"""`pivr demo`."""

from pathlib import Path
from typing import Annotated

from pivr.cli.options import option

DURATION_S = 120
SEED = 7
OVERLAY_SPEED = 6


def demo(
    out: Annotated[Path, option("Where to make the result folder; else pivr-demo.", "DIR")] = Path(
        "pivr-demo"
    ),
) -> None:
    """Let a simulated larva climb a virtual Gaussian, and draw what happened."""
    from pivr.analysis.overlay import write_overlay
    from pivr.analysis.trial_figure import draw_trial
    from pivr.cli.display import ProgressBar, print_summary, print_text
    from pivr.experiment.run import run_experiment

    with ProgressBar("Running a simulated larva") as bar:
        result = run_experiment(
            out,
            rig="sim",
            animal="larva",
            landscape="gaussian",
            duration_s=DURATION_S,
            group="demo",
            seed=SEED,
            observers=[bar],
            on_start=bar.on_start,
        )
    figure, overlay = result.folder / "figure.png", result.folder / "overlay.mp4"
    with ProgressBar("Drawing") as bar:
        draw_trial(result.folder, figure, result.landscape)
        write_overlay(
            result.folder,
            overlay,
            landscape=result.landscape,
            every=OVERLAY_SPEED,
            on_progress=bar.show_share,
        )
    print_summary(result.folder, result.summary, result.warnings)
    print_text(f"Figure   {figure}\nFilm     {overlay}")
