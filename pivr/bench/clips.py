"""Scores on other labs' films. Each is tracked by the command that the docs give for its kind."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from pivr.bench.accuracy import head_leads_share, longest_stretch
from pivr.errors import PivrError
from pivr.pose import BodyPart
from pivr.recording.result import Result, read_result

Scores = dict[str, float]


def _single(least_px: float, tracks: list[Result], clip: Path) -> Scores:
    [track] = tracks
    reference = pd.read_csv(clip / "reference.csv", index_col="frame").reindex(range(track.frame_count))
    reference_px = reference[["x", "y"]].to_numpy()
    errors_px = np.hypot(*(track.points_px("centroid") - reference_px).T)
    return {
        "found_share": float(track.found.mean()),
        "centroid_median_px": float(np.nanmedian(errors_px)),
        "centroid_p99_px": float(np.nanpercentile(errors_px, 99)),
        "head_leads_share": head_leads_share(
            track.points_px("head"), track.points_px("tail"), reference_px, least_px
        ),
    }


def _several(within_px: float, tracks: list[Result], clip: Path) -> Scores:
    """In each frame, reference rows are matched one to one with our animals."""
    reference = pd.read_csv(clip / "reference.csv")
    parts: tuple[BodyPart, ...] = ("centroid", "head", "tail")
    centroids, heads, tails = (np.array([track.points_px(part) for track in tracks]) for part in parts)
    doubts = np.array([track.columns["Identity doubt"] for track in tracks])
    ours = np.full(len(reference), -1)
    for rows in reference.groupby("frame").indices.values():
        frame = reference["frame"].to_numpy()[rows[0]]
        places_px = reference[["x", "y"]].to_numpy()[rows]
        apart_px = np.linalg.norm(places_px[:, None] - centroids[:, frame], axis=2)
        theirs, mine = linear_sum_assignment(np.fmin(apart_px, 3 * within_px))
        close = apart_px[theirs, mine] <= within_px
        ours[rows[theirs[close]]] = mine[close]
    reference["ours"] = ours
    matched = reference[ours >= 0]
    where = matched["ours"].to_numpy(), matched["frame"].to_numpy()
    scores = {
        "tracks": len(tracks),
        "matched_share": float(np.mean(ours >= 0)),
        "worst_animal_matched_share": float(
            (reference["ours"] >= 0).groupby(reference["animal"]).mean().min()
        ),
        "identity_changes": _changes(matched),
        "identity_changes_between_unflagged_frames": _changes(matched[doubts[where] == 0]),
    }
    if "head_x" in reference:
        forward = matched[["head_x", "head_y"]].to_numpy() - matched[["tail_x", "tail_y"]].to_numpy()
        scores["direction_right_share"] = float(np.mean(np.sum(forward * (heads - tails)[where], axis=1) > 0))
    return scores


def _changes(matched: pd.DataFrame) -> int:
    """How often a reference animal passes from one of our tracks to another. An exchange counts twice."""
    return int((matched.groupby("animal")["ours"].diff().dropna() != 0).sum())


def _without_reference(tracks: list[Result], _clip: Path) -> Scores:
    unbroken = [longest_stretch(track.found) for track in tracks]
    return {
        "tracks": len(tracks),
        "found_share": float(np.mean([track.found for track in tracks])),
        "least_found_share": float(min(track.found.mean() for track in tracks)),
        "longest_unbroken_stretch_median_frames": float(np.median(unbroken)),
        "longest_unbroken_stretch_least_frames": min(unbroken),
    }


class Clip(NamedTuple):
    film: str
    options: str
    score: Callable[[list[Result], Path], Scores]


CLIPS = {
    "larva-single-a": Clip("video.mp4", "--animal larva", partial(_single, 3)),
    "larva-single-b": Clip("video.mp4", "--animal larva", partial(_single, 3)),
    "mouse-round-arena": Clip("video.mp4", "--animal mouse", partial(_single, 40)),
    "fish-escape": Clip("video.mp4", "--animal zebrafish", _without_reference),
    "larva-closeup": Clip("video.avi", "--animal larva", _without_reference),
    "larva-chambers": Clip("frames", "--animal larva --fps 1 --arenas auto", partial(_several, 5)),
    "fly-tubes": Clip("video.mp4", "--animal fly --arenas auto", _without_reference),
    "fly-pair": Clip("video.mp4", "--animal fly --animals 2", partial(_several, 15)),
    "fish-group": Clip("video.mp4", "--animal zebrafish --animals 14", partial(_several, 6)),
    "larva-crowd": Clip("video.mp4", "--animal larva --animals auto", _without_reference),
}


def track_clip(clip: Path, out: Path, *more_options: str) -> list[Result]:
    """`out` must be new, or empty."""
    film, options, _ = CLIPS[clip.name]
    command = ["track", str(clip / film), "--out", str(out), *options.split(), *more_options]
    done = subprocess.run(
        [sys.executable, "-m", "pivr", *command], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise PivrError(f"pivr {' '.join(command)} failed: {done.stderr.strip()}")
    return [read_result(table.parent) for table in sorted(out.rglob("*_data.csv"))]


def score_clip(clip: Path, out: Path, *more_options: str) -> Scores:
    return CLIPS[clip.name].score(track_clip(clip, out, *more_options), clip)
