"""What the commands show while they run, and afterwards."""

import math
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING, Any, Self

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

if TYPE_CHECKING:
    from pivr.experiment.protocol import Protocol
    from pivr.experiment.run import RunStart
    from pivr.recording.summary import Summary
    from pivr.rig.devices import Levels, Reading

_BAR_COLUMNS = 12
_STEPS = 1000


class ProgressBar:
    """An observer of the loop, for a with-block. It shows nothing unless it is on a terminal."""

    def __init__(
        self,
        label: str,
        total_frames: int | None = None,
        console: Console | None = None,
        go_on: Event | None = None,
    ) -> None:
        """`go_on` is set by the Enter key, while a phase waits for the operator."""
        self._protocols: Sequence[Protocol] = ()
        self._go_on, self._listens = go_on, False
        self.total_frames = total_frames
        self.frames, self.doing = 0, ""
        self.latest: Reading | None = None
        self.reported: dict[str, Any] = {}
        console = console or Console(stderr=True)
        self._display = _Display(self, label, console) if console.is_terminal else None

    def on_start(self, start: "RunStart") -> None:
        """For `run_experiment`, which knows the length only once it has read the experiment."""
        self.total_frames = start.expected_frames
        self._protocols = [subject.protocol for subject in start.subjects]
        print_warnings(start.notices, "Note")

    def asks_for_enter(self) -> bool:
        waits = self.reported.get("waits_for_operator") or any(
            it.waits_for_operator for it in self._protocols
        )
        if waits and self._go_on and not self._listens:
            self._listens = True
            Thread(target=self._await_enter, args=[self._go_on], name="pivr keys", daemon=True).start()
        return bool(waits)

    def _await_enter(self, go_on: Event) -> None:
        with suppress(OSError):  # Unbuffered, or this thread would hold a lock that the exit needs.
            if sys.platform != "win32" and os.isatty(0):
                import termios

                with suppress(termios.error):  # An Enter from before this wait does not end it.
                    termios.tcflush(0, termios.TCIFLUSH)
            if os.read(0, 4096):
                go_on.set()
                self._listens = False

    def on_progress(self, progress: dict[str, Any]) -> None:
        """For `run_job`, whose loop may be in another process."""
        if "notices" not in self.reported:
            print_warnings(progress.get("notices", ()), "Note")
        begins_to_wait = progress.get("waits_for_operator") and not self.reported.get("waits_for_operator")
        if begins_to_wait and self._display is None:  # such as over --host, where Enter does not arrive
            print_warnings(
                ["It waits for the operator. With the service, `pivr queue --next` goes on."], "Note"
            )
        self.reported = progress

    def on_reading(self, reading: "Reading", levels: "Levels") -> None:
        # The display's own thread fetches these, so a frame never waits for the terminal.
        self.frames += 1
        self.latest = reading

    def show_share(self, share: float, doing: str = "") -> None:
        """For work that has no readings."""
        self.total_frames, self.frames = _STEPS, math.ceil(share * _STEPS)
        self.doing = doing

    def on_edge(self, time_s: float, levels: "Levels") -> None:
        """The bar counts frames."""

    def __enter__(self) -> Self:
        if self._display is not None:
            self._display.start()
        return self

    def __exit__(self, *_error: object) -> None:
        if self._display is not None:
            self._display.stop()


class _Display(Progress):
    def __init__(self, bar: ProgressBar, label: str, console: Console) -> None:
        self._bar, self._columns = bar, console.width - len(label)
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=_BAR_COLUMNS),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.fields[state]}", markup=False),
            console=console,
            transient=True,
            refresh_per_second=4,
        )
        self.add_task(label, total=None, state="")

    def get_renderables(self) -> Iterable[RenderableType]:
        bar, latest = self._bar, self._bar.latest
        state = bar.doing or ("" if bar.frames else "preparing")
        if latest:
            state = f"{latest.time_s:.0f} s{'' if latest.pose else ', no animal'}"
        completed: float = bar.frames
        total: float | None = bar.total_frames
        if "time_s" in (reported := bar.reported):
            completed, total = reported["time_s"], reported.get("duration_s")
            state = f"{completed:.0f} s{'' if reported.get('animal_in_view', True) else ', no animal'}"
        if bar.asks_for_enter():
            state += "; press Enter to go on"
        # Rich would squeeze out the bar instead. A film's name gives way, and the words around it stay.
        room = max(self._columns - _BAR_COLUMNS - len("  100% 0:00:00 "), 3)
        if len(state) > room:
            state = state[: room // 2] + "…" + state[room // 2 + 1 - room :]
        for task in self.task_ids:
            self.update(task, completed=completed, total=total, state=state)
        return super().get_renderables()


def print_summary(folder: Path, summary: "Summary", warnings: Iterable[str] = ()) -> None:
    ending = "" if summary.outcome == "finished" else f" ({summary.reason or summary.outcome})"
    rows = {"Frames": f"{summary.frames} in {summary.duration_s:.1f} s{ending}"}
    if summary.found_share is not None:
        rows["Animal"] = f"found in {_percent(summary.found_share)} of them"
    if summary.doubtful_head_share:
        rows["Animal"] += f"; its head was in doubt in {_percent(summary.doubtful_head_share)}"
    if summary.path_length_mm is not None:
        rows["Path"] = f"{summary.path_length_mm:.1f} mm"
    elif summary.path_length_px is not None:
        rows["Path"] = f"{summary.path_length_px:.0f} px"
    if summary.mean_light_percent and summary.peak_light_percent:
        light = enumerate(zip(summary.mean_light_percent, summary.peak_light_percent, strict=True), 1)
        lit = [
            f"channel {channel}: mean {mean:.3g} %, peak {peak:.3g} %"
            for channel, (mean, peak) in light
            if peak
        ]
        rows["Light"] = "; ".join(lit) or "none"
    rows["Results"] = str(folder)
    print_warnings(warnings)
    for name, text in rows.items():
        print_text(f"{name:<8} {text}")


def print_warnings(warnings: Iterable[str], heading: str = "Warning") -> None:
    for warning in warnings:
        print(f"{heading}: {warning}", file=sys.stderr)


def print_text(text: str) -> None:
    """A terminal that cannot show a letter gets its escape, so that a finished run never ends in an error."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _percent(share: float) -> str:
    """Never rounded to all or none."""
    return f"{100 * share:.0f} %" if share in (0, 1) else f"{min(max(100 * share, 0.1), 99.9):.1f} %"
