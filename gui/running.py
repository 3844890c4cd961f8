"""A job as it runs: the picture, the light, the time and Stop."""

from typing import TYPE_CHECKING

import numpy as np

from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.service.messages import Json

from .boxes import Box, stage
from .charts import chart_card, plot_levels
from .controls import Item, Ui
from .link import Trace
from .live import LiveView
from .words import UNKNOWN, clock, number, percent

if TYPE_CHECKING:
    from .window import Window

_TRACE_S = 30.0
_NOTICES_S = 8.0


def draw_running(window: "Window", live: LiveView, ui: Ui, box: Box, job: Json) -> None:
    link = window.link
    trace = link.trace if link.trace.job_id == job["id"] else Trace(None, [], None)
    picture, strip, side = stage(box)
    side = ui.big_button(side, Item("Stop", window.stop_job, look="danger"), 76 if box.is_upright else 100)
    live.draw(ui, picture, trace.landscape, trace.steps)
    notices = [notice for notice in job.get("notices", ()) if not link.is_simulated]
    if notices and job.get("time_s", 0) < _NOTICES_S:
        ui.note(strip, "⚠ " + " ".join(notices), warns=True)
    else:
        _draw_light(ui, strip, trace, link.status.get("levels", [0.0] * 4))
    time, side = side.cut_top(84 if box.is_upright else 110)
    _draw_time(ui, time, job)
    readings = [
        ("Frame rate", number(job.get("fps"), "/s", 1)),
        ("Dropped", number(job.get("dropped_frames"))),
    ]
    warn = ["Dropped"] * bool(job.get("dropped_frames"))
    if job["kind"] == "run":
        in_view, confidence = job.get("animal_in_view"), job.get("head_confidence")
        readings += [
            ("Animal", UNKNOWN if in_view is None else "in view" if in_view else "not seen"),
            ("Tracked", percent(job.get("found_share"))),
            ("Head sure", percent(confidence)),
        ]
        warn += ["Animal"] * (in_view is False)
        warn += ["Head sure"] * (confidence is not None and confidence < DOUBTFUL_BELOW)
    ui.readings(side, readings, warn)


def _draw_time(ui: Ui, box: Box, job: Json) -> None:
    ui.panel(box, ui.theme.card)
    gauge, box = box.inset(14, 11).cut_bottom(6, 2)
    ui.gauge(gauge, job.get("done_share", 0))
    label, digits = box.cut_right(64)
    ui.text(
        digits, clock(job["left_s"]) if "left_s" in job else UNKNOWN, 0.68 * min(box.height, 72), bold=True
    )
    ui.text(
        label,
        f"left of\n{clock(job['duration_s'])}" if job.get("duration_s") else "",
        13,
        ui.theme.faint,
        "right",
    )


def _draw_light(ui: Ui, box: Box, trace: Trace, levels: list[float]) -> None:
    steps = trace.steps[-round(10 * _TRACE_S) :]
    history = np.array([levels for _, _, levels in steps], float).reshape(-1, 4)
    channels = np.flatnonzero(history.any(axis=0) | (np.array(levels) > 0))
    now = [f"{levels[0]:.1f} %"] if not channels.any() else [f"{c + 1}: {levels[c]:.0f} %" for c in channels]
    plot = chart_card(ui, box, f"Light, last {_TRACE_S:g} s", "  ".join(now))
    if steps:
        times_s = np.array([time_s for time_s, _, _ in steps])
        start_s = max(times_s[-1] - _TRACE_S, 0)
        recent = times_s >= start_s
        plot_levels(ui, plot, times_s[recent], history[recent], (start_s, start_s + _TRACE_S), 100)
