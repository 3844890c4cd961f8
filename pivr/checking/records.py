"""Reports on what was recorded: result folders and films."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pivr.checking.report import Report, light_facts, light_in_words
from pivr.errors import InputError
from pivr.recording.layout import RUN_NAME, SYNC_KEY
from pivr.recording.result import Result, read_result
from pivr.video.film import open_film
from pivr.video.side_files import read_own_settings
from pivr.words import counted, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pivr.arrays import Grey

_OUTCOMES = {
    "finished": "It ran to its end.",
    "stopped": "It was stopped early",
    "failed": "It failed",
    "running": "It never ended: it is still running, or it was killed or lost its power.",
}
_MOST_PHASES_NAMED = 12


def report_result(folder: Path) -> Report:
    result = read_result(folder)
    settings, arena, frames = result.settings, result.arena, result.frame_count
    duration_s = float(np.nanmax(result.times_s)) + 1 / (result.fps or np.inf) if frames else 0.0
    landscape = settings.get("Virtual Reality arena name")
    facts: dict[str, Any] = {
        "group": settings.get("Exp. Group"),
        "animal": settings.get("Model Organism"),
        "frames": frames,
        "duration_s": round(duration_s, 4),
        "fps": result.fps,
        "width_px": arena.width_px,
        "height_px": arena.height_px,
        "px_per_mm": arena.px_per_mm,
        "found_share": float(result.found.mean()) if frames else None,
        "outcome": result.outcome,
        "outcome_reason": settings.get("Outcome reason"),
        "landscape": None if landscape == "None" else landscape,
        "source_px": result.source_px,
        "phases": [phase for phase in dict.fromkeys(result.phases.tolist()) if phase],
        "can_run_again": (folder / RUN_NAME).is_file(),
        "channels": {},
    }
    report = Report("result", facts, draw=partial(_draw_result, result))
    group = f", group {facts['group']!r}" if facts["group"] else ""
    report.lines += [
        f"Animal: {facts['animal']}{group}, found in {result.found.sum()} of {counted(frames, 'frame')}.",
        f"It covers {span(duration_s)}.",
        _picture_in_words(arena.width_px, arena.height_px, result.fps, arena.px_per_mm),
    ]
    report.lines += _ending_in_words(result.outcome, facts["outcome_reason"])
    if channel := settings.get("Arena channel"):
        facts["arena_channel"] = channel
        report.lines.append(f"Its channel 1 was the rig's channel {channel}.")
    if facts["landscape"]:
        source = (
            ", with its source at x {:.1f}, y {:.1f} px".format(*result.source_px) if result.source_px else ""
        )
        report.lines.append(f"Landscape: {landscape}{source}.")
    if phases := report.facts["phases"]:
        report.lines.append(
            f"Phases: {', '.join(phases[:_MOST_PHASES_NAMED])}{', ...' * (len(phases) > _MOST_PHASES_NAMED)}."
        )
    _add_light(report, result, duration_s)
    if facts["can_run_again"]:
        report.lines.append("`pivr run` on this folder runs it again.")
    return report


def _add_light(report: Report, result: Result, duration_s: float) -> None:
    times_s, levels = result.light_changes()
    for channel, column in enumerate(levels.T, 1):
        known = np.isfinite(column) & np.isfinite(times_s)
        if channel == result.number(SYNC_KEY):
            pulses = int((np.diff(column[known] > 0, prepend=False) & (column[known] > 0)).sum())
            report.facts["sync_pulses"] = pulses
            report.lines.append(f"Channel {channel} is a sync output, and gave {counted(pulses, 'pulse')}.")
        elif known.any():
            end_s = max(round(duration_s, 4), float(times_s[known][-1]))
            facts = report.facts["channels"][channel] = light_facts(times_s[known], column[known], end_s)
            if facts["pulses"] or channel == 1:
                report.lines.append(light_in_words(channel, facts))


def _ending_in_words(outcome: object, reason: object) -> list[str]:
    words = _OUTCOMES.get(str(outcome))
    return [words if words.endswith(".") else f"{words}: {reason}"] if words else []


def report_recording(folder: Path) -> Report:
    """A film's folder. One that `pivr record` made says how it ended, even if no frame of it can be read."""
    settings = read_own_settings(folder)
    outcome, reason = settings.get("Outcome"), settings.get("Outcome reason")
    try:
        report = report_film(folder)
    except InputError as error:
        if outcome in (None, "finished"):
            raise
        raise InputError(" ".join([str(error), *_ending_in_words(outcome, reason)])) from None
    report.facts |= {"outcome": outcome, "outcome_reason": reason}
    report.lines += _ending_in_words(outcome, reason)
    return report


def report_film(path: Path) -> Report:
    with open_film(path) as film:
        first = film.read()
        grey = first.grey.copy() if first else None
    facts = {
        "width_px": film.width_px,
        "height_px": film.height_px,
        "fps": film.fps,
        "frames_in_header": film.frame_count,
        "px_per_mm": film.px_per_mm,
        "warnings": film.warnings,
    }
    lines = [_picture_in_words(film.width_px, film.height_px, film.fps, film.px_per_mm), *film.warnings]
    if film.frame_count:
        lines.insert(
            1, f"By its header it has {film.frame_count} frames, or {span(film.frame_count / film.fps)}."
        )
    return Report("film", facts, lines, None if grey is None else partial(_draw_frame, grey))


def _picture_in_words(width_px: int, height_px: int, fps: float | None, px_per_mm: float | None) -> str:
    rate = f" at {fps:.4g} fps" if fps else ""
    scale = f"{px_per_mm:g} px/mm" if px_per_mm else "no scale"
    return f"The picture is {width_px}x{height_px} pixels{rate}, with {scale}."


def _draw_result(result: Result) -> "Figure":
    from pivr.analysis.trial_figure import trial_figure

    return trial_figure(result, result.landscape_percents())


def _draw_frame(grey: "Grey") -> "Figure":
    from pivr.checking.drawings import draw_frame

    return draw_frame(grey)
