"""The Run tab: what to start; then the trial as it runs; then how it went."""

from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import PivrError
from pivr.service.messages import Json

from .boxes import Box, stage
from .controls import Item, Ui
from .live import LiveView
from .planning import plan_tiles, sketch_plan
from .queueing import queue_button, queue_in_words
from .review import ReviewView
from .running import draw_running
from .screen import Screen
from .sketch import Sketcher
from .traces import TraceStrip

if TYPE_CHECKING:
    from .window import Window

_TITLES = {"run": "Trial", "record": "Recording", "flash-test": "Flash test", "snapshot": "Measuring"}


class RunScreen(Screen):
    needs_rig = True

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._live, self._sketcher = LiveView(window), Sketcher(window)
        self._traces = TraceStrip()
        self._review: ReviewView | None = None
        self._tracked_as: str | None = None
        self.title = "Run"

    def enter(self) -> None:
        self._tracked_as = None

    def draw(self, ui: Ui, box: Box) -> None:
        job, last = self.link.job, self.link.status.get("last")
        if job:
            self.title = " · ".join(filter(None, (_TITLES.get(job["kind"], "Run"), job.get("group"))))
            draw_running(self.window, self._live, self._traces, ui, box, job)
        elif self.window.is_starting:
            ui.message(box, "Starting", "The rig is checking the experiment.")
        elif last and self._awaits_review(last):
            if not (self._review and self._review.job_id == last["id"]):
                self._review = ReviewView(self, last)
            self.title = self._review.title
            self._review.draw(ui, box)
        else:
            self.title = "Run"
            self._draw_start(ui, box)

    def _awaits_review(self, last: Json) -> bool:
        is_fresh = self._review is not None or last["started"].startswith(date.today().isoformat())
        # Next animal must never put a real trial among simulated ones, nor the other way round.
        others = self.memory.results(simulated=not self.link.is_simulated)
        is_this_rigs = bool(last["folder"]) and Path(last["folder"]).parent != others
        return is_this_rigs and is_fresh and last["id"] != self.memory.reviewed_job

    def _draw_start(self, ui: Ui, box: Box) -> None:
        sketch = sketch_plan(self._sketcher, self.memory.plan)
        picture, strip, side = stage(box)
        self._live.draw(ui, picture, sketch.landscape if sketch and sketch.is_fixed else None)
        ui.note(strip, self._advice(len(sketch.arenas) if sketch else 1), warns=bool(self._sketcher.problem))
        start = Item("Start", partial(self.window.start_job, "run", self._settings()), look="main")
        side = ui.big_button(side, queue_button(self.window) or start)
        video = Item("Keep a video", self._toggle_video, "Yes" if self.memory.keeps_video else "No")
        ui.items(side, [*plan_tiles(self, sketch), *[video] * self.link.has_camera], self.pages)
        if sketch:
            self._track_as(sketch.experiment.animal)

    def _advice(self, arenas: int) -> str:
        status = self.link.status
        if problem := self._sketcher.problem:
            return f"⚠ {problem}"
        if status.get("state") in ("waiting", "held"):
            return queue_in_words(status["queue"])
        if self.link.profile and not self.link.arena.px_per_mm:
            return "This rig has no scale yet. Open Set up, then Scale."
        is_found = (status.get("tracking") or {}).get("animal_in_view")
        if not self.link.has_camera:
            return "The arrow follows the animal. Tap Start." if is_found else "The rig senses no animal yet."
        if arenas > 1:
            return f"Put an animal in each of the {arenas} arenas. Only one is marked until you tap Start."
        if is_found:
            return "The animal is found: a disc marks its head, a square its tail. Tap Start."
        return "Put the animal in the dish. It is marked as soon as the tracker finds it."

    def _settings(self) -> Json:
        plan = self.memory.plan
        return {
            "out": str(self.memory.results(simulated=self.link.is_simulated)),
            "experiment": plan.experiment and str(plan.experiment),
            "overrides": dict(plan.overrides),
            "record_video": self.memory.keeps_video and self.link.has_camera,
        }

    def _toggle_video(self) -> None:
        self.memory.keeps_video = not self.memory.keeps_video
        self.memory.save()

    def _track_as(self, animal: str) -> None:
        """So that the live picture shows what the trial's tracker will see."""

        def tell_the_rig() -> None:
            with suppress(PivrError):  # A job has come between, and brings its own tracker.
                self.link.client.track_as(animal)

        if animal != self._tracked_as and self.link.status.get("state") == "idle":
            self._tracked_as = animal
            if animal != self.link.status.get("animal"):
                self.window.work(tell_the_rig)
