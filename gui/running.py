"""A job as it runs: the picture, the light, the time and Stop."""

from functools import partial
from typing import TYPE_CHECKING

from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.service.messages import Json
from pivr.words import clock

from .boxes import TARGET, Box, stage
from .controls import Item, Ui
from .link import Trace
from .live import LiveView
from .traces import TraceStrip
from .words import UNKNOWN, number, percent

if TYPE_CHECKING:
    from .window import Window

_NOTICES_S = 8.0


def draw_running(window: "Window", live: LiveView, traces: TraceStrip, ui: Ui, box: Box, job: Json) -> None:
    link = window.link
    trace = link.trace if link.trace.job_id == job["id"] else Trace(None, [], None)
    picture, strip, side = stage(box)
    side = ui.big_button(side, Item("Stop", window.stop_job, look="danger"), 76 if box.is_upright else 100)
    if job.get("waits_for_operator"):
        row, side = side.cut_bottom(TARGET + 2)
        ui.button(row, Item("Go on", partial(window.work, link.client.go_on), look="main"), settles=True)
    live.draw(ui, picture, trace.landscape, trace.steps)
    notices = [notice for notice in job.get("notices", ()) if not link.is_simulated]
    if notices and job.get("time_s", 0) < _NOTICES_S:
        ui.note(strip, "⚠ " + " ".join(notices), warns=True)
    else:
        traces.draw(ui, strip, job, trace.steps, link.status.get("levels", [0.0] * 4))
    time, side = side.cut_top(84 if box.is_upright else 110)
    _draw_time(ui, time, job)
    readings = [
        ("Frame rate", number(job.get("fps"), "/s", 1)),
        ("Dropped", number(job.get("dropped_frames"))),
    ]
    warn = ["Dropped"] * bool(job.get("dropped_frames"))
    if job.get("phase_count", 1) > 1:
        readings.insert(0, (f"Phase {job['phase_number']} of {job['phase_count']}", job["phase"]))
    if job["kind"] == "run":
        in_view, confidence = job.get("animal_in_view"), job.get("head_confidence")
        found, lost = ("in view", "not seen") if link.has_camera else ("found", "no signal")
        readings += [
            ("Animal", UNKNOWN if in_view is None else found if in_view else lost),
            ("Tracked", percent(job.get("found_share"))),
            *[("Head sure", percent(confidence))] * link.has_camera,
        ]
        warn += ["Animal"] * (in_view is False)
        warn += ["Head sure"] * (confidence is not None and confidence < DOUBTFUL_BELOW)
    if job.get("waits_for_operator"):  # The button takes the others' room.
        readings = [reading for reading in readings if reading[0].startswith(("Phase", "Animal"))]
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
