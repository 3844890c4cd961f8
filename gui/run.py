"""The Run tab: what to start; then the trial as it runs; then how it went."""

from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pivr import plugins
from pivr.errors import PivrError
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request, settle_experiment
from pivr.service.messages import Json
from pivr.settings.toml_files import read_settings

from .boxes import Box, stage
from .choosing import Browser, Choice
from .controls import Item, Ui
from .fields import Setting
from .forms import Editor
from .live import LiveView
from .memory import Plan
from .queueing import queue_button, queue_in_words
from .review import Review
from .running import draw_running
from .screen import Screen
from .sketch import Sketcher
from .words import UNKNOWN, span

if TYPE_CHECKING:
    from .window import Window

_TITLES = {"run": "Trial", "record": "Recording", "flash-test": "Flash test", "snapshot": "Measuring"}


class RunScreen(Screen):
    needs_rig = True

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._live, self._sketcher = LiveView(window), Sketcher(window)
        self._review: Review | None = None
        self._tracked_as: str | None = None
        self.title = "Run"

    def enter(self) -> None:
        self._tracked_as = None

    def draw(self, ui: Ui, box: Box) -> None:
        job, last = self.link.job, self.link.status.get("last")
        if job:
            self.title = " · ".join(filter(None, (_TITLES.get(job["kind"], "Run"), job.get("group"))))
            draw_running(self.window, self._live, ui, box, job)
        elif self.window.is_starting:
            ui.message(box, "Starting", "The rig is checking the experiment.")
        elif last and self._awaits_review(last):
            if not (self._review and self._review.job_id == last["id"]):
                self._review = Review(self, last)
            self.title = self._review.title
            self._review.draw(ui, box)
        else:
            self.title = "Run"
            self._draw_start(ui, box)

    def _awaits_review(self, last: Json) -> bool:
        is_fresh = self._review is not None or last["started"].startswith(date.today().isoformat())
        return bool(last["folder"]) and is_fresh and last["id"] != self.memory.reviewed_job

    def _draw_start(self, ui: Ui, box: Box) -> None:
        plan, sketcher = self.memory.plan, self._sketcher
        sketcher.follow(self._settings() | {"saved_at": _saved_at(plan.experiment)}, _experiment_of)
        sketch = sketcher.sketch if sketcher.is_current else None
        picture, strip, side = stage(box)
        self._live.draw(ui, picture, sketch.landscape if sketch and sketch.is_fixed else None)
        ui.note(strip, self._advice(), warns=bool(sketcher.problem))
        start = Item("Start", partial(self.window.start_job, "run", self._settings()), look="main")
        side = ui.big_button(side, queue_button(self.window) or start)
        shown = plan.overrides | (
            {"animal": sketch.experiment.animal, "group": sketch.experiment.group} if sketch else {}
        )
        editor = Editor(plan.overrides, self.memory.save)

        def tile(name: str, value: str | None) -> Item:
            setting = Setting(Experiment, name)
            return Item(setting.label, partial(editor.edit, self, setting, plan.overrides), value or UNKNOWN)

        items = [
            Item("Experiment", partial(choose_experiment, self), plan_name(plan)),
            tile("animal", shown.get("animal")),
            tile("group", shown.get("group")),
            tile("duration_s", span(sketch.duration_s) if sketch else None),
            Item("Keep a video", self._toggle_video, "Yes" if self.memory.keeps_video else "No"),
        ]
        ui.items(side, items, self.pages)
        if sketch:
            self._track_as(sketch.experiment.animal)

    def _advice(self) -> str:
        status = self.link.status
        if problem := self._sketcher.problem:
            return f"⚠ {problem}"
        if status.get("state") in ("waiting", "held"):
            return queue_in_words(status["queue"])
        if self.link.profile and not self.link.arena.px_per_mm:
            return "This rig has no scale yet. Open Set up, then Scale."
        if (status.get("tracking") or {}).get("animal_in_view"):
            return "The animal is found: a disc marks its head, a square its tail. Tap Start."
        return "Put the animal in the dish. It is marked as soon as the tracker finds it."

    def _settings(self) -> Json:
        plan = self.memory.plan
        return {
            "out": str(self.memory.results(simulated=self.link.is_simulated)),
            "experiment": plan.experiment and str(plan.experiment),
            "overrides": dict(plan.overrides),
            "record_video": self.memory.keeps_video,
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


def plan_name(plan: Plan) -> str:
    return plan.experiment.stem if plan.experiment else plan.overrides.get("landscape", "No light")


def choose_experiment(screen: Screen) -> None:
    memory = screen.memory

    def use_preset(name: str | None) -> None:
        # A preset says nothing of the animal, so that stays.
        kept = {key: value for key, value in memory.plan.overrides.items() if key != "landscape"}
        memory.plan = Plan(overrides={"animal": "larva"} | kept | ({"landscape": name} if name else {}))
        memory.save()

    def use_file(path: Path) -> None:
        read_settings(Experiment, path)
        memory.plan = Plan(experiment=path, overrides={})
        memory.save()

    files = sorted(memory.experiments.glob("*.toml"), key=_saved_at, reverse=True)
    browser = Browser(screen.window, "Open an experiment", [".toml"], use_file)
    items = [
        *(Item(name, partial(use_preset, name), detail="Preset") for name in plugins.names(plugins.PRESETS)),
        Item("No light", partial(use_preset, None), detail="Tracking only"),
        Item("Another file…", partial(screen.open, browser), detail="From a folder or a USB stick"),
        *(Item(path.stem, partial(use_file, path), detail="Your design") for path in files),
    ]
    marked = [
        item._replace(look="chosen") if item.label == plan_name(memory.plan) else item for item in items
    ]
    screen.open(Choice(screen.window, "Experiment", marked))


def _experiment_of(settings: Json) -> Experiment:
    file = settings["experiment"]
    return settle_experiment(Request(Path(file) if file else None, overrides=settings["overrides"]))


def _saved_at(path: Path | None) -> float:
    return path.stat().st_mtime if path and path.exists() else 0.0
