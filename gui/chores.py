"""Slow work with its progress on view, which can be cancelled."""

from collections.abc import Callable
from threading import Event
from typing import Generic, TypeVar

from pivr.errors import PivrError

from .boxes import Box
from .controls import Item, Ui
from .screen import Screen
from .words import percent

_Answer = TypeVar("_Answer")


class Chore(Screen, Generic[_Answer]):
    """`work` runs on another thread. It sets `doing` and `share`, and returns soon after `stop` is set."""

    def __init__(
        self,
        below: Screen,
        title: str,
        work: Callable[["Chore[_Answer]"], _Answer],
        then: Callable[[_Answer], object],
    ) -> None:
        super().__init__(below.window)
        self.title, self.stop, self.doing = title, Event(), ""
        self.share: float | None = None
        self._below, self._work, self._then = below, work, then

    def begin(self) -> None:
        if self.link.job:
            raise PivrError("A trial is running, and this could cost it frames. Try again when it has ended.")
        self._below.open(self)
        self.window.work(lambda: self._work(self), self._finish, self._fail)

    def draw(self, ui: Ui, box: Box) -> None:
        card = box.centred(520, 230)
        ui.panel(card, ui.theme.card)
        inside = ui.footer(
            card.inset(22, 18), [Item("Cancel", None if self.stop.is_set() else self.stop.set)]
        )
        gauge, inside = inside.cut_bottom(34)
        share, doing = inside.cut_top(44)
        ui.text(share, "Working…" if self.share is None else percent(self.share), 28, bold=True)
        ui.text(doing, "Cancelling…" if self.stop.is_set() else self.doing, 15, ui.theme.faint)
        ui.gauge(gauge.centred(gauge.width, 8), self.share or 0)

    def go_back(self) -> None:
        self.stop.set()

    def _finish(self, answer: _Answer) -> None:
        self.close()
        if self.stop.is_set():
            self.window.tell("Cancelled.")
        else:
            self._then(answer)

    def _fail(self, error: BaseException) -> None:
        self.close()
        if self.stop.is_set():
            self.window.tell("Cancelled.")
        else:
            self.window.complain(error)
