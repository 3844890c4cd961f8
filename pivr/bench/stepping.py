"""One step of our tracker beside the paper's method, and at two resolutions."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from pivr.arrays import Grey
from pivr.bench.paper_method import PaperTracker
from pivr.simulation.rig import Scene, SimulatedRig
from pivr.tracking.tracker import Tracker

FPS = 30.0
SEED = 1
TURN_FRAMES = 60
"""The contenders take turns this long, so that a busy moment of the machine falls on all of them."""

Step = Callable[[Grey, float], object]


def step_against_paper(frames: int = 3600) -> dict[str, float]:
    """Every frame counts, from the first. Rendering is not timed."""
    small, large = _rig(640, 480), _rig(1920, 1080)
    empty = _rig(640, 480, Scene(absences_s=((0, 1),))).camera.read().grey
    paper = PaperTracker(empty, small.truth.centroid_px, small.truth.length_px)
    steps: dict[str, tuple[SimulatedRig, Step]] = {
        "pivr": (small, Tracker("larva", small.px_per_mm).step),
        "paper": (small, lambda grey, _time_s: paper.step(grey)),
        "pivr_1080p": (large, Tracker("larva", large.px_per_mm).step),
    }
    costs_us: dict[str, list[float]] = {name: [] for name in steps}
    found = dict.fromkeys(steps, 0)
    for _ in range(frames // TURN_FRAMES):
        films = {rig: list(_film(rig)) for rig in (small, large)}
        for name, (rig, step) in steps.items():
            for grey, time_s in films[rig]:
                start_ns = time.perf_counter_ns()
                pose = step(grey, time_s)
                costs_us[name].append((time.perf_counter_ns() - start_ns) / 1000)
                found[name] += pose is not None

    figures = {"frames": float(len(costs_us["pivr"]))}
    for name, costs in costs_us.items():
        figures[f"{name}_median_us"], figures[f"{name}_p99_us"] = np.percentile(costs, (50, 99)).tolist()
        figures[f"{name}_found_share"] = found[name] / len(costs)
    figures["paper_per_pivr"] = figures["paper_median_us"] / figures["pivr_median_us"]
    figures["1080p_per_480p"] = figures["pivr_1080p_median_us"] / figures["pivr_median_us"]
    return figures


def _rig(width_px: int, height_px: int, scene: Scene | None = None) -> SimulatedRig:
    return SimulatedRig("larva", seed=SEED, fps=FPS, width_px=width_px, height_px=height_px, scene=scene)


def _film(rig: SimulatedRig) -> Iterator[tuple[Grey, float]]:
    for _ in range(TURN_FRAMES):
        frame = rig.camera.read()
        yield frame.grey.copy(), frame.time_s
