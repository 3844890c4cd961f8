"""Runs the experiments of Tadres and Louis (2020) on simulated animals, and draws their Figs 2, 3 and 4.

Every trial goes through the whole loop: camera, tracker, landscape, light and result folder.

    python scripts/paper_figures.py --out paper
"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
import typer

from pivr.analysis import Analysis
from pivr.analysis.comparisons import TURN_BY_CHANGE, measures_in
from pivr.analysis.trial import load_trial
from pivr.bench.false_positives import share_of_splits_that_differ
from pivr.experiment.run import run_experiment
from pivr.recording.result import read_result
from pivr.report import Findings, analyze
from pivr.report.example import example_panels
from pivr.report.layout import Panel, save_figure
from pivr.report.panels import Panels

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
DESIGNS = {
    "gaussian": "larva-gaussian.toml",
    "checkerboard": "fly-checkerboard.toml",
    "phototaxis": "zebrafish-gaussian.toml",
    "volcano": "larva-volcano.toml",
}
CONTROL, LIT = "control", "virtual reality"


class Effect(NamedTuple):
    panel: str
    design: str
    measure: str
    paper_sign: int
    """0 where the paper finds no difference."""
    group: str = ""
    """For a comparison within the animals of one group."""
    bin: str = ""


def effects_at(distance_at_s: float) -> list[Effect]:
    distance = f"distance_at_{distance_at_s:g}s_mm"
    return [
        Effect("2E", "gaussian", distance, -1),
        Effect("2F", "volcano", distance, -1),
        Effect("3C", "checkerboard", "preference_index", -1),
        Effect("3F", "checkerboard", "speed_by_light_mm_per_s", 1, LIT),
        Effect("4E", "phototaxis", distance, -1),
        Effect("4G", "phototaxis", "turn_angle_by_light_deg", 1, bin="25 to 50"),
        Effect("4H", "phototaxis", TURN_BY_CHANGE, 1, LIT, "25 to 50"),
        Effect("4J", "phototaxis", "turn_index", 0),
    ]


def main(
    out: Annotated[Path, typer.Option(help="A new folder.")],
    animals: Annotated[int, typer.Option(min=3, max=100, help="In each group.")] = 12,
    duration_s: Annotated[float, typer.Option("--duration", min=15, help="Of a trial, in seconds.")] = 300,
    splits: Annotated[int, typer.Option(min=1, help="Of the controls, for each measure.")] = 200,
) -> None:
    if out.exists():
        sys.exit(f"{out} exists already. Choose another --out.")
    # The paper compares distances after four of its five minutes.
    settings = Analysis(control=CONTROL, distance_at_s=0.8 * duration_s)
    findings = {}
    for design in DESIGNS:
        print(f"Simulating and analysing: {design}", file=sys.stderr)
        simulate(design, out / "results" / design, animals, duration_s)
        findings[design] = analyze(out / "results" / design, out / "analyses" / design, settings)
    draw(findings, out, f"distance_at_{settings.distance_at_s:g}s_mm")
    effects = [measured(effect, findings[effect.design]) for effect in effects_at(settings.distance_at_s)]
    null_shares = [
        share_of_splits_that_differ(controls[measure].to_numpy(), splits, seed)
        for controls in (one.trials[one.trials["group"] == CONTROL] for one in findings.values())
        for seed, measure in enumerate(measures_in(controls))
        if controls[measure].nunique() > 1
    ]
    summary = {
        "version": 1,
        "effects": effects,
        "null_splits": splits * len(null_shares),
        "false_positive_share": float(np.mean(null_shares)),
    }
    (out / "summary.json").write_text(json.dumps(summary, indent=2), encoding="utf-8")
    print(pd.DataFrame(effects).to_string(index=False, float_format="%.3g"))
    share, count = summary["false_positive_share"], summary["null_splits"]
    print(f"False positives: {share:.1%} of {count} splits of the controls")


def simulate(design: str, out: Path, animals: int, duration_s: float) -> None:
    """Every animal has a seed of its own. A control meets the same landscape, switched off."""
    for number, (group, power_percent) in enumerate({CONTROL: 0, LIT: 100}.items()):
        for animal in range(animals):
            seed = 1000 * list(DESIGNS).index(design) + 100 * number + animal
            settings = {"group": group, "adjust_power_percent": power_percent, "duration_s": duration_s}
            run_experiment(out, EXAMPLES / DESIGNS[design], rig="sim", seed=seed, **settings)


def draw(findings: dict[str, Findings], out: Path, distance_at: str) -> None:
    gaussian, fly, fish, volcano = (Panels(*findings[design]) for design in DESIGNS)

    def distance(panels: Panels) -> list[Panel]:
        course = panels.course("distance_mm", "Distance to source (mm)")
        return [*panels.paths(), *(one._replace(columns=9) for one in course), *panels.points(distance_at)]

    speed = "centroid_speed_mm_per_s"
    figures = {
        "fig2-larva": [*up_close(gaussian), *distance(gaussian), *distance(volcano)],
        "fig3-fly": [
            *fly.paths(),
            *fly.points("preference_index"),
            *fly.ethogram("on_lit_place", "Time on lit squares", 9),
            *(one._replace(columns=6) for one in fly.bins("speed_by_light_mm_per_s") + fly.onsets(speed)),
        ],
        "fig4-zebrafish": [
            *up_close(fish),
            *distance(fish),
            *fish.bins("turn_angle_by_light_deg"),
            *fish.bins("turn_index_by_light"),
            *fish.turns_by_change(),
        ],
    }
    for (name, drawn), panels in zip(figures.items(), (gaussian, fly, fish), strict=True):
        save_figure(out / name, drawn, {f"simulated, {group}": look for group, look in panels.key.items()})


def up_close(panels: Panels) -> list[Panel]:
    _, folder = panels.cohort.examples[LIT]
    return example_panels(load_trial(read_result(folder)))


def measured(effect: Effect, findings: Findings) -> dict[str, Any]:
    tests = findings.statistics
    rows = tests[
        (tests[["measure", "group", "bin"]] == [effect.measure, effect.group, effect.bin]).all(axis=1)
    ]
    found = rows[["test", "difference", "p_corrected"]].dropna().to_dict("records")
    return {"panel": effect.panel, "measure": effect.measure, "paper_sign": effect.paper_sign} | next(
        iter(found), {}
    )


if __name__ == "__main__":
    typer.run(main)
