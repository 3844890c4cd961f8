"""The Queue tab: the trials that wait, and today's, whoever started them."""

import time
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w
from pydantic import Field

from pivr.checking.queues import check_trials
from pivr.experiment.request import Request, read_experiment, settle_experiment
from pivr.new_files import write_numbered
from pivr.service.messages import Json
from pivr.service.queue_table import read_queue_table
from pivr.service.trial_queue import MAX_WAITING_TRIALS, QueuedTrial
from pivr.words import clock, counted

from .boxes import Box
from .choosing import Browser, confirm
from .controls import Item, Ui
from .forms import Editor
from .planning import plan_name, plan_tiles, sketch_plan
from .replay import ReplayScreen
from .screen import Screen
from .sketch import Sketcher, profile_of
from .words import trial_name

if TYPE_CHECKING:
    from .window import Window

_LISTED_EVERY_S = 1.0


class _Series(QueuedTrial):
    repeats: int = Field(1, ge=1, le=MAX_WAITING_TRIALS, description="How many trials.")


def queue_in_words(queue: Json) -> str:
    left = f"{counted(queue['counts'].get('waiting', 0), 'trial')} in the queue."
    if queue["held"]:
        return f"{left} It is held: {queue['held']}"
    waits = {
        "tap": "The next waits for your tap.",
        "pause": f"The next starts in {clock(queue['pause_left_s'] or 0)}.",
        None: "",
    }
    wait = waits.get(queue["waiting_for"], "The next starts when a new animal is in the dish.")
    return f"{left} {wait}".strip()


def queue_button(window: "Window") -> Item | None:
    """While the queue has the rig, this takes the place of Start."""
    status = window.link.status

    def go_on() -> None:
        window.show("Run")
        window.work(window.link.client.go_on, lambda _: window.link.refresh())

    if status.get("state") not in ("waiting", "held"):
        return None
    if status["queue"]["held"]:
        return Item("Resume queue", go_on, look="main")
    return Item(
        "Next in queue", None if status["queue"]["waiting_for"] in ("pause", None) else go_on, look="main"
    )


class QueueScreen(Screen):
    title = "Queue"
    needs_rig = True

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._waiting: list[Json] = []
        self._today: list[Json] = []
        self._due_s = 0.0

    def draw(self, ui: Ui, box: Box) -> None:
        if time.monotonic() > self._due_s:
            self._due_s = float("inf")
            self.window.work(self._fetch, self._take, lambda _: self._take(([], [])))
        words = "The trials that have not begun are cancelled."
        clear = partial(confirm, self, "Clear the queue?", words, "Clear", self._clear)
        buttons = [
            Item("Add trials", lambda: self.open(AddTrials(self.window))),
            Item(
                "Open a table",
                lambda: self.open(Browser(self.window, "A table of trials", [".csv"], self._add_table)),
            ),
            Item("Clear", clear if self._waiting else None),
            *filter(None, [queue_button(self.window)]),
        ]
        summary, box = ui.footer(box, buttons, 15).cut_top(46)
        queue = self.link.status.get("queue")
        state = queue_in_words(queue) if queue and self._waiting else "Nothing is waiting."
        ui.note(summary, f"{counted(len(self._today), 'trial')} today. {state}")
        ui.items(box, self._items(), self.pages, 1 if box.is_upright else 2)

    def _items(self) -> list[Item]:
        items = [
            Item(
                f"{len(list(alike))} × {Path(trial['experiment']).stem}",
                detail=" · ".join(filter(None, ("Waiting", trial.get("group")))),
            )
            for trial, alike in groupby(entry["trial"] for entry in self._waiting)
        ]
        for trial in self._today[::-1]:
            folder, is_running = Path(trial["folder"]), trial["outcome"] == "running"
            show = partial(self.window.show, "Run") if is_running else partial(self._show, folder)
            detail = ("Recording " if trial["kind"] == "record" else "Trial ") + trial["outcome"]
            items.append(
                Item(trial_name(folder), show, look="chosen" if is_running else "plain", detail=detail)
            )
        return items

    def _fetch(self) -> tuple[list[Json], list[Json]]:
        entries = self.link.client.queue()["trials"]
        return [entry for entry in entries if entry["state"] == "waiting"], self.link.client.trials_today()

    def _take(self, lists: tuple[list[Json], list[Json]]) -> None:
        (self._waiting, self._today), self._due_s = lists, time.monotonic() + _LISTED_EVERY_S

    def _show(self, folder: Path) -> None:
        self.open(ReplayScreen(self.window, folder))

    def _clear(self) -> None:
        self.window.work(self.link.client.clear_queue)

    def _add_table(self, table: Path) -> None:
        trials = read_queue_table(table, self.memory.results(simulated=self.link.is_simulated))
        words = "The first starts at once, unless its row has a wait."
        confirm(self, f"Add {counted(len(trials), 'trial')}?", words, "Add", partial(_enqueue, self, trials))


class AddTrials(Screen):
    """Of the experiment that the Run tab has."""

    title = "Add trials"
    needs_rig = True

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._sketcher = Sketcher(window)

    def draw(self, ui: Ui, box: Box) -> None:
        values = self.memory.queueing
        add = Item(f"Add {counted(values.get('repeats', 1), 'trial')}", self._add, look="main")
        series = Editor(values, self.memory.save).items(self, _Series, values, ["repeats", "wait", "pause_s"])
        tiles = plan_tiles(self, sketch_plan(self._sketcher, self.memory.plan))
        ui.items(ui.footer(box, [add]), tiles + series, self.pages)

    def _add(self) -> None:
        """As a file of its own, since a queue names files, and the plan may change before its turn."""
        plan, values = self.memory.plan, dict(self.memory.queueing)
        # Only the file's own seed is kept: without one, each trial draws its own.
        own_seed = plan.experiment and read_experiment(plan.experiment).seed
        settled = settle_experiment(Request(plan.experiment, overrides=plan.overrides))
        text = tomli_w.dumps(settled.model_copy(update={"seed": own_seed}).as_plain())
        file = write_numbered(self.memory.experiments / "queued" / f"{plan_name(plan)}.toml", text.encode())
        repeats, out = values.pop("repeats", 1), self.memory.results(simulated=self.link.is_simulated)
        _enqueue(
            self, [QueuedTrial(experiment=file, out=out, group=settled.group or None, **values)] * repeats
        )
        self.close()


def _enqueue(screen: Screen, trials: list[QueuedTrial]) -> None:
    def check_and_add() -> None:
        check_trials(trials, profile_of(screen.link.profile))
        screen.link.client.add_to_queue([trial.as_plain() for trial in trials], again=True)

    screen.window.work(check_and_add, lambda _: screen.window.tell(f"Added {counted(len(trials), 'trial')}."))
