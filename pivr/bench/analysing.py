"""The whole `pivr analyze` command on a cohort, and on one ten times as large."""

import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from pivr.bench.commands import TRACK_PROGRAM, run_timed
from pivr.experiment.run import run_experiment
from pivr.recording.layout import EXPERIMENT_NAME, SETTINGS_NAME
from pivr.video.side_files import read_settings

_ANIMALS = 4


def many_trials(trials: int = 1000, duration_s: float = 300.0) -> dict[str, float | None]:
    """Analysing 1000 trials and 100.

    Wall time and peak memory of whole processes. The trials repeat a few simulated larvae.

    A figure is None where the system does not tell it.
    """
    with tempfile.TemporaryDirectory(prefix="pivr-bench-") as scratch:
        folder = Path(scratch)
        originals = [_simulate(folder / "simulated", seed, duration_s) for seed in range(_ANIMALS)]
        few, more = folder / "few", folder / "more"
        for number in range(trials):
            _repeat(originals[number % _ANIMALS], (few if number < trials // 10 else more) / str(number))
        few_s, few_cpu_s, few_mb = analyze_timed(folder / "of few", few)
        many_s, many_cpu_s, many_mb = analyze_timed(folder / "of many", few, more)
        rows = (folder / "of many" / "trials.csv").read_text(encoding="utf-8").count("\n") - 1
    return {
        "trials_analysed": rows,
        "tenth_s": few_s,
        "all_s": many_s,
        "all_per_tenth_time": many_s / few_s,
        "all_per_tenth_processor_time": many_cpu_s / few_cpu_s if few_cpu_s else None,
        "tenth_peak_mb": few_mb,
        "all_peak_mb": many_mb,
        "all_per_tenth_memory": many_mb / few_mb if many_mb and few_mb else None,
    }


def analyze_timed(out: Path, *folders: Path) -> tuple[float, float, float | None]:
    """Wall time, processor time and peak memory."""
    before_s = os.times().children_user
    took_s, printed = run_timed(TRACK_PROGRAM, "analyze", *map(str, folders), "--out", str(out))
    peaks_kb = (int(line.split()[1]) for line in printed.splitlines() if line.startswith("VmHWM:"))
    return took_s, os.times().children_user - before_s, next((peak_kb / 1024 for peak_kb in peaks_kb), None)


def _simulate(out: Path, seed: int, duration_s: float) -> Path:
    group, power_percent = ("lit", 100) if seed % 2 else ("control", 0)
    settings: dict[str, Any] = {
        "group": group,
        "adjust_power_percent": power_percent,
        "duration_s": duration_s,
        "seed": seed,
    }
    return run_experiment(out, rig="sim", landscape="gaussian", **settings).folder


def _repeat(original: Path, copy: Path) -> None:
    """With a start of its own, or it would count as the same animal."""
    copy.mkdir(parents=True)
    for path in (*original.glob("*.csv"), original / EXPERIMENT_NAME, original / "Background.tiff"):
        try:
            (copy / path.name).hardlink_to(path)
        except OSError:
            shutil.copy(path, copy)
    settings = read_settings(original) | {"Experiment Date and Time": copy.name}
    (copy / SETTINGS_NAME).write_text(json.dumps(settings), encoding="ascii")
