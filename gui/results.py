"""The Results tab: every trial, the newest first."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.analysis.finding import find_results
from pivr.errors import PivrError
from pivr.recording.review import Review, read_review
from pivr.video.contents import TIFF_SUFFIXES, VIDEO_SUFFIXES

from . import exports
from .boxes import Box
from .choosing import Browser
from .controls import Item, Ui
from .replay import ReplayScreen
from .screen import Screen
from .words import run_of, trial_day, trial_name

if TYPE_CHECKING:
    from .window import Window


class ResultsScreen(Screen):
    title = "Results"

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._trials: dict[Path, Review] | None = None
        self._items: list[Item] = []
        self._listed_after: object = None

    def enter(self) -> None:
        self._listed_after = self.link.status.get("last")
        self.window.work(self._find, self._take)

    def draw(self, ui: Ui, box: Box) -> None:
        if self.link.status.get("last") != self._listed_after:
            self.enter()
        trials = self._trials or {}
        copy = partial(exports.copy_out, self, list(trials)) if trials else None
        box = ui.footer(box, [Item("Open a folder or film", self._browse), Item("Copy all to USB", copy)])
        if self._items:
            ui.items(box, self._items, self.pages, 1 if box.is_upright else 2)
        else:
            ui.note(
                box.centred(360, 70),
                "Looking…" if self._trials is None else "Each trial will be listed here.",
            )

    def _find(self) -> dict[Path, Review]:
        """With today's from over SSH, wherever they were put."""
        folders: list[Path] = []
        running = (self.link.job or {}).get("folder")
        with suppress(PivrError):
            folders += map(run_of, find_results([self.memory.folder]))
        with suppress(PivrError):
            folders += [Path(trial["folder"]) for trial in self.link.client.trials_today()]
        kept = (folder for folder in folders if folder.is_dir() and str(folder) != running)
        trials = dict.fromkeys(sorted(kept, key=lambda folder: folder.name, reverse=True), Review())
        for folder in trials:
            with suppress(PivrError):  # Opening the trial tells of it.
                trials[folder] = read_review(folder)
        return trials

    def _take(self, trials: dict[Path, Review]) -> None:
        self._trials = trials
        self._items = [
            Item(trial_name(folder), partial(self._show, folder), detail=_detail(folder, review))
            for folder, review in trials.items()
        ]

    def _browse(self) -> None:
        self.open(Browser(self.window, "Open", VIDEO_SUFFIXES | TIFF_SUFFIXES, self._show, folders=True))

    def _show(self, path: Path) -> None:
        self.open(ReplayScreen(self.window, path))


def _detail(folder: Path, review: Review) -> str:
    return " · ".join(filter(None, (trial_day(folder), folder.parent.name, review.in_words())))
