"""A preset for a new species, learnt from a few seconds of an animal that the user points at."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from itertools import chain, pairwise

import numpy as np

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.pose import Point
from pivr.rig.home import write_state
from pivr.tracking.animals import ANIMALS, Animal, Cues, preset_name, species_path
from pivr.tracking.appearance import animal_at
from pivr.tracking.background import Background
from pivr.tracking.checks import FrameChecks, check_scale
from pivr.tracking.follower import Follower

SPEED_MARGIN = 4.0
"""A few seconds rarely show an animal's fastest."""
LEAST_TOP_SPEED_LENGTHS_S = 5.0


def learn_species(
    name: str, frames: Iterable[tuple[Grey, float]], tap_px: Point, px_per_mm: float | None
) -> Animal:
    """`frames` are pictures with their times, and `tap_px` is on the animal in the first."""
    name, auto = _free_name(name), ANIMALS["auto"]
    check_scale(auto, px_per_mm)
    checks, rest = FrameChecks(None, None), iter(frames)
    first = next(rest, None)
    if first is None:
        raise InputError("There are no pictures to learn from. Check that the camera runs.")
    checks.admit(*first, -math.inf)
    height, width = first[0].shape
    is_inside = 0 <= tap_px[0] < width and 0 <= tap_px[1] < height
    blob = animal_at(first[0], *tap_px, auto, None) if is_inside else None
    if blob is None:
        raise InputError("No animal stands out there. Wait until it is clear of the wall, and tap its body.")
    background = Background(first[0])
    background.paint_out(blob)
    follower, poses, last_s = Follower(auto, blob, background), [], -math.inf
    for grey, time_s in chain([first], rest):
        checks.admit(grey, time_s, last_s)
        last_s = time_s
        if pose := follower.step(grey, time_s):
            poses.append(pose)
    if len(poses) < 2:
        raise InputError(
            "The animal was lost at once. Give it more contrast with the backlight, and try again."
        )

    length_px = float(np.median([pose.length_px for pose in poses]))
    speeds_px_s = [
        math.dist(a.centroid_px, b.centroid_px) / (b.time_s - a.time_s) for a, b in pairwise(poses)
    ]
    top_speed_lengths_s = max(
        LEAST_TOP_SPEED_LENGTHS_S, SPEED_MARGIN * float(np.percentile(speeds_px_s, 95)) / length_px
    )
    length_mm = (length_px / px_per_mm / 2, length_px / px_per_mm * 2) if px_per_mm else auto.length_mm
    return replace(
        auto,
        name=name,
        length_mm=length_mm,
        top_speed_mm_s=top_speed_lengths_s * math.sqrt(length_mm[0] * length_mm[1]),
        elongation=(max(1.1, 0.6 * blob.elongation), 2 * blob.elongation),
        cues=Cues(*follower.state["usual_cues"].tolist()),
    )


def save_species(animal: Animal) -> None:
    """From now on its name works on this machine wherever a preset's does."""
    write_state(species_path(_free_name(animal.name)), asdict(animal))


def _free_name(name: str) -> str:
    name = preset_name(name)
    if not (name.replace("-", "").isalnum() and len(name) <= 40):
        raise InputError(f"'{name}' cannot name a species. Use up to 40 letters, digits and spaces.")
    if name in ANIMALS or species_path(name).exists():
        raise InputError(f"There is already a species '{name}'. Choose another name.")
    return name
