"""Watches the loop for other threads, at the cost of a few assignments a frame."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, cast

from pivr.arrays import Grey
from pivr.rig.devices import DARK, Frame, Levels, Reading
from pivr.rig.many_sense import Member
from pivr.rig.opened import Rig
from pivr.service.messages import Json, TraceStep

if TYPE_CHECKING:
    from pivr.experiment.presented import Presented
    from pivr.experiment.protocol import Protocol
    from pivr.experiment.run import RunStart
    from pivr.experiment.subject import Subject

_RECENT_READINGS = 60
_TRACE_STEP_S, _TRACE_STEPS = 0.1, 6000


class Monitor:
    """An observer of the loop. It only keeps references; whoever asks does the sums."""

    def __init__(
        self,
        rig: Rig,
        on_folder: Callable[[Path], None] | None = None,
        crops: Callable[[], Grey | None] | None = None,
    ) -> None:
        """`crops` is a sense's. Only an idle rig spends time on them, to show the tracker's mask."""
        self.cut_out: tuple[Reading, Grey | None] | None = None
        self.latest: tuple[Frame | None, Reading, Levels] | None = None
        self.landscape: Presented | None = None
        self.protocols: Sequence[Protocol] = ()
        self.arenas: list[tuple[Subject, Member]] = []
        """Empty if the whole picture is one."""
        self.of_arenas: list[Reading] = []
        """The latest of each that has not ended. The loop's own is only that of the first animal in view."""
        self.columns: tuple[str, ...] = ()
        self.rig, self._on_folder, self._crops = rig, on_folder, crops
        self._facts: Json = {}
        self._frames, self._found, self._sought = 0, 0, 0
        self._recent: deque[Reading] = deque(maxlen=_RECENT_READINGS)
        self._trace: deque[TraceStep] = deque(maxlen=_TRACE_STEPS)
        self._trace_due_s, self._brightest = 0.0, DARK

    def follow(self, start: "RunStart") -> None:
        self.landscape, self.columns = start.landscape, start.columns
        self.protocols = [it.protocol for it in start.subjects]
        self.arenas = [(it, it.view) for it in start.subjects if isinstance(it.view, Member)]

    @property
    def protocol(self) -> "Protocol | None":
        """Of several arenas, the one that has the longest to go."""
        running = [it for it in self.protocols if not it.finished] or self.protocols
        return max(running, key=lambda it: it.ends_by_s, default=None)

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        if self._crops:
            self.cut_out = reading, self._crops()
        if self.arenas:
            self.of_arenas = [member.reading for it, member in self.arenas if not it.protocol.finished]
        self.latest = self.rig.latest_frame, reading, levels
        self._recent.append(reading)
        for one in self.of_arenas or (reading,):
            self._sought += 1
            self._found += one.pose is not None
        self._frames += 1
        self.on_edge(reading.time_s, levels)
        if reading.time_s >= self._trace_due_s:
            # One arena's, so that the trail and the phase do not jump between them.
            self._trace.append(self._step_of(self.arenas[0][1].reading if self.arenas else reading))
            self._trace_due_s, self._brightest = reading.time_s + _TRACE_STEP_S, DARK

    def on_edge(self, time_s: float, levels: Levels) -> None:
        if self.protocols and (sync := self.protocols[0].stimuli.sync):
            levels = cast(Levels, (*levels[: sync.index], 0.0, *levels[sync.index + 1 :]))
        if max(levels) > max(self._brightest):  # so that a pulse between two steps shows in the trace
            self._brightest = levels

    def _step_of(self, reading: Reading) -> TraceStep:
        point_px = reading.image_pose.centroid_px if reading.image_pose else None
        if reading.pose and not point_px:
            point_px = self.rig.arena.to_px(*reading.pose.centroid_mm)
        first = next(iter(self.protocols), None)
        phase = (first.phase_number, first.phase.name) if first else (0, "")
        signals = [signal if math.isfinite(signal) else None for signal in map(float, reading.signals)]
        return TraceStep(reading.time_s, point_px, self._brightest, *phase, signals)

    def trace(self, after_s: float) -> list[TraceStep]:
        return list(takewhile(lambda step: step.time_s > after_s, reversed(self._trace.copy())))[::-1]

    def report(self, facts: Json) -> None:
        if self._on_folder and facts.get("folder") and facts["folder"] != self._facts.get("folder"):
            self._on_folder(Path(facts["folder"]))
        self._facts = self._facts | facts

    def progress(self) -> Json:
        frames, found, sought, recent = self._frames, self._found, self._sought, self._recent.copy()
        if not (frames and recent):
            return dict(self._facts)
        last, span_s = recent[-1], recent[-1].time_s - recent[0].time_s
        confidences = [reading.pose.head_confidence for reading in self.of_arenas or recent if reading.pose]
        progress: Json = {
            "time_s": last.time_s,
            "frames": frames,
            "fps": (len(recent) - 1) / span_s if span_s else None,
            "dropped_frames": max(last.frame_number + 1 - frames, 0),
            "animal_in_view": last.pose is not None,
            "found_share": found / sought,
            "columns": self.columns,
            "head_confidence": sum(confidences) / len(confidences) if confidences else None,
        } | self._facts
        if protocol := self.protocol:
            progress |= {
                "phase": protocol.phase.name,
                "phase_number": protocol.phase_number,
                "phase_count": max(len(protocol.stimuli.plan), protocol.phase_number),
                "waits_for_operator": any(it.waits_for_operator for it in self.protocols),
            }
        if duration_s := progress.get("duration_s"):
            if protocol and 0 < protocol.ends_by_s < math.inf:
                duration_s = progress["duration_s"] = protocol.ends_by_s
            progress["left_s"] = max(duration_s - last.time_s, 0.0)
            progress["done_share"] = min(last.time_s / duration_s, 1.0)
        return progress
