"""After a trial: its path and numbers, keep or flag, and the next animal."""

from functools import partial
from pathlib import Path

from pivr.service.messages import Json

from .boxes import TARGET, Box, stage
from .controls import Item, Ui
from .queueing import queue_button, queue_in_words
from .replay import ReplayScreen
from .screen import Screen
from .trial import TrialView
from .words import short_path


class ReviewView:
    def __init__(self, screen: Screen, job: Json) -> None:
        self.job_id: str = job["id"]
        self._screen, self._job, self._trial = screen, job, TrialView(screen, Path(job["folder"]))
        self.title = f"{'Trial' if job['kind'] == 'run' else 'Recording'} {job['outcome']}"

    def draw(self, ui: Ui, box: Box) -> None:
        window, job, trial = self._screen.window, self._job, self._trial
        picture, strip, side = stage(box)
        trial.draw(ui, picture)
        warnings = [job["reason"]] * (job["outcome"] == "failed") + job.get("warnings", [])
        queue = window.link.status.get("queue")
        words = (
            *(f"⚠ {warning}" for warning in warnings),
            trial.review.in_words(),
            queue_in_words(queue) if queue and (queue["held"] or queue["waiting_for"]) else "",
        )
        ui.note(
            strip,
            "\n".join(filter(None, words)) or f"Saved in {short_path(trial.path)}",
            warns=bool(warnings),
        )
        # The service knows what was run, also if it was started over SSH.
        again = (
            partial(window.start_job, job["kind"], job["settings"], job["rig"]) if "settings" in job else None
        )
        next_animal = queue_button(window) or Item("Next animal", again, look="main")
        others = [
            Item("Change", self._change),
            Item("Replay" if job["kind"] == "run" else "Open", self._replay),
        ]
        side = ui.big_button(side, next_animal, 64 if box.is_upright else 76)
        if box.is_upright:
            side = ui.footer(side, trial.review_buttons() + others, 15)
        else:
            row, side = ui.footer(side, others).cut_bottom(TARGET)
            ui.buttons(row, trial.review_buttons())
        ui.readings(side, trial.loaded.readings if trial.loaded else [])

    def _change(self) -> None:
        self._screen.memory.reviewed_job = self.job_id
        self._screen.memory.save()
        if self._job["kind"] == "record":
            self._screen.window.show("Record")

    def _replay(self) -> None:
        self._screen.open(ReplayScreen(self._screen.window, self._trial.path, self._trial))
