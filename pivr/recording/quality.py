"""How far a track can be trusted. It is read from the finished table, so any result of ours can have it."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

from pivr.errors import InputError
from pivr.recording.json_files import write_json
from pivr.recording.layout import SETTINGS_NAME
from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.tracking.animals import Animal, animal_names, find_animal
from pivr.video.side_files import find_data_table, read_own_settings

QUALITY_KEY = "Quality"
QUALITY_VERSION = 1
MAX_LISTED = 20
LEAST_FOUND_SHARE = 0.95
MOST_DOUBTFUL_SHARE = 0.2
MOST_MISSING_SHARE = 0.01

_COLUMNS = ("Frame", "Time", "X-Centroid", "Y-Centroid", "Length", "Head confidence", "Identity doubt")


class Stretches:
    """Counts stretches of frames, and keeps the longest."""

    def __init__(self) -> None:
        self.count = self.frames = 0
        self._longest: list[tuple[int, int, float, float]] = []  # a heap, of frames, -first frame and times
        self._start: tuple[int, float] | None = None
        self._rows = 0

    def include(self, number: int, time_s: float) -> None:
        self._start = self._start or (number, time_s)
        self._rows += 1

    def end(self, time_s: float) -> None:
        """`time_s` is that of the first frame that no longer belongs."""
        if self._start:
            self.add(self._start[0], self._rows, self._start[1], time_s)
            self._start, self._rows = None, 0

    def add(self, first: int, frames: int, from_s: float, to_s: float) -> None:
        self.count, self.frames = self.count + 1, self.frames + frames
        keep = heapq.heappush if len(self._longest) < MAX_LISTED else heapq.heappushpop
        keep(self._longest, (frames, -first, from_s, to_s))

    def as_settings(self) -> dict[str, Any]:
        listed = [
            {"First frame": -first, "Frames": frames, "From [s]": from_s, "To [s]": round(to_s, 6)}
            for frames, first, from_s, to_s in sorted(self._longest, key=itemgetter(1), reverse=True)
        ]
        return {"Count": self.count, "Frames": self.frames, "Longest": listed}


@dataclass(frozen=True)
class Quality:
    frames: int
    found_share: float
    gaps: int
    """Stretches without an animal."""
    jumps: int
    doubtful_head_share: float | None
    doubtful_head_stretches: int
    missing_frames: int
    """Those that the table's frame numbers skip."""
    problems: list[str]
    """Why the track is poor; empty if it is not."""
    doubtful_identity_stretches: int = 0

    @property
    def verdict(self) -> str:
        return "poor" if self.problems else "good"

    @property
    def warnings(self) -> list[str]:
        advice = "Look at its path or an overlay before you use it."
        return [f"The track is poor: {'; '.join(self.problems)}. {advice}"] if self.problems else []


def add_quality(folder: Path, warnings: Iterable[str] = ()) -> Quality:
    """Judge a closed result folder, and keep the verdict and the run's `warnings` in its settings."""
    table, settings = find_data_table(folder), read_own_settings(folder)
    if table is None:
        raise InputError(f"{folder} holds no table ending in data.csv, so there is no track to judge.")
    animal = find_animal(name if (name := settings["Model Organism"]) in animal_names() else "auto")
    quality, details = judge(_rows(table), animal, 1 / settings["Framerate"])
    write_json(folder / SETTINGS_NAME, settings | {QUALITY_KEY: details | {"Warnings": list(warnings)}})
    return quality


def judge(rows: Iterable[Iterable[str]], animal: Animal, period_s: float) -> tuple[Quality, dict[str, Any]]:
    """From each frame's cells in the order of `_COLUMNS`. Also gives the details."""
    gaps, jumps, doubts, missing, mixed = (Stretches() for _ in range(5))
    frames, last_number, last_s, length_px = 0, -1, 0.0, 0.0
    seen_px, seen_s = complex(math.nan), math.nan
    top_speed_lengths_s = animal.top_speed_lengths_s
    for number_cell, time_cell, x, y, length, confidence, identity_doubt in rows:
        number, time_s = int(number_cell), float(time_cell)
        if frames and (lost := number - last_number - 1):
            missing.add(last_number + 1, lost, round(last_s + (time_s - last_s) / (lost + 1), 6), time_s)
        frames, last_number, last_s = frames + 1, number, time_s
        if confidence and float(confidence) < DOUBTFUL_BELOW:
            doubts.include(number, time_s)
        else:
            doubts.end(time_s)
        if identity_doubt == "1":
            mixed.include(number, time_s)
        else:
            mixed.end(time_s)
        if not x:
            gaps.include(number, time_s)
            continue
        gaps.end(time_s)
        place_px = complex(float(x), float(y))
        if length:
            length_px += (float(length) - length_px) / (frames - gaps.frames)
            if abs(place_px - seen_px) > length_px * max(1, top_speed_lengths_s * (time_s - seen_s)):
                jumps.add(number, 1, seen_s, time_s)
        seen_px, seen_s = place_px, time_s
    for stretches in (gaps, doubts, mixed):
        stretches.end(last_s + period_s)
    return _verdict(frames, gaps, jumps, doubts, missing, mixed)


def _verdict(
    frames: int, gaps: Stretches, jumps: Stretches, doubts: Stretches, missing: Stretches, mixed: Stretches
) -> tuple[Quality, dict[str, Any]]:
    found = frames - gaps.frames
    found_share = found / frames if frames else 0.0
    doubtful_share = doubts.frames / found if found else None
    problems = []
    if found_share < LEAST_FOUND_SHARE:
        problems.append(f"no animal was found in {gaps.frames} of {frames} frames")
    if jumps.count:
        times = "once" if jumps.count == 1 else f"{jumps.count} times"
        problems.append(f"it jumps farther than the animal can move ({times})")
    if (doubtful_share or 0) > MOST_DOUBTFUL_SHARE:
        problems.append(f"the head is in doubt in {doubts.frames} of {found} frames")
    if missing.frames > MOST_MISSING_SHARE * (frames + missing.frames):
        problems.append(f"{missing.frames} of {frames + missing.frames} frames are missing")
    quality = Quality(
        frames,
        found_share,
        gaps.count,
        jumps.count,
        doubtful_share,
        doubts.count,
        missing.frames,
        problems,
        mixed.count,
    )
    return quality, {
        "Version": QUALITY_VERSION,
        "Verdict": quality.verdict,
        "Problems": problems,
        "Found share": found_share,
        "Gaps": gaps.as_settings(),
        "Jumps": jumps.as_settings(),
        "Doubtful head": doubts.as_settings(),
        "Doubtful identity": mixed.as_settings(),
        "Missing frames": missing.as_settings(),
    }


def _rows(table: Path) -> Iterator[Iterable[str]]:
    """Line by line, for flat memory. Our tables have only numbers before their last column."""
    with table.open(encoding="utf-8") as lines:
        cells = itemgetter(*map(next(lines).split(",").index, _COLUMNS))
        yield from (cells(line.split(",")) for line in lines)
