"""Buttons, tiles, lists and gauges."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from .boxes import GAP, TARGET, Box
from .surface import Surface
from .touch import Action, Target

Look = Literal["plain", "main", "danger", "chosen"]
_COLUMN_WIDTH = 200


class Item(NamedTuple):
    """A button; or with a `value`, a tile that shows it under its label. Without an action it only shows."""

    label: str
    action: Action | None = None
    value: str | None = None
    look: Look = "plain"
    detail: str | None = None
    """In place of a value: small words under the label."""


@dataclass
class Pages:
    """Which part of a long list is in view."""

    number: int = 0


class Ui(Surface):
    def button(self, box: Box, item: Item, size: float = 16, *, settles: bool = False) -> None:
        theme = self.theme
        fill, ink = {
            "main": (theme.accent, theme.on_accent),
            "danger": (theme.danger, theme.on_danger),
        }.get(item.look, (theme.key, theme.text))
        is_tile = item.value is not None or item.detail is not None
        if item.action is None:
            fill, ink = theme.card, theme.text if is_tile else theme.pressed
        else:
            self.touch.add(Target(item.label, box, item.action), settles=settles)
            if self.touch.is_held(box):
                fill, ink = theme.pressed, theme.text
        self.panel(box, fill, theme.accent if item.look == "chosen" else None)
        inside = box.inset(11, 0).centred(box.width, 44)
        if item.value is not None:
            label, value = inside.cut_top(18, 0)
            self.text(label, item.label, 12, theme.faint)
            self.text(value, item.value, 17, ink)
        elif item.detail is not None:
            label, detail = inside.cut_top(24, 0)
            self.text(label, item.label, 16, ink)
            self.text(detail, item.detail, 12, theme.faint)
        else:
            self.text(box.inset(5, 3), item.label, size, ink, "centre", bold=item.look in ("main", "danger"))

    def buttons(self, box: Box, items: Sequence[Item], size: float = 16) -> None:
        for cell, item in zip(box.columns(len(items)), items, strict=True):
            self.button(cell, item, size)

    def footer(self, box: Box, items: Sequence[Item], size: float = 16) -> Box:
        """A row of buttons at the bottom. Returns the room above it."""
        row, rest = box.cut_bottom(TARGET + 2)
        self.buttons(row, items, size)
        return rest

    def big_button(self, box: Box, item: Item, height: float = 76) -> Box:
        """The one that starts or stops light. Returns the room above it."""
        place, rest = box.cut_bottom(height)
        self.button(place, item, 24, settles=True)
        return rest

    def items(self, box: Box, items: Sequence[Item], pages: Pages, columns: int | None = None) -> None:
        """A list that turns pages, since a swipe fails with gloves and sets off what it lands on."""
        rows = max(int((box.height + GAP) // (TARGET + GAP)), 1)
        columns = columns or max(min(int(box.width // _COLUMN_WIDTH), 3), 1)
        count = math.ceil(len(items) / (rows * columns))
        pages.number = max(min(pages.number, count - 1), 0)
        if count > 1:
            arrows, box = box.cut_right(TARGET)
            self._page_arrows(arrows, pages, count)
        box = box._replace(height=min(box.height, rows * (TARGET + 16 + GAP) - GAP))
        for cell, item in zip(box.grid(columns, rows), items[pages.number * rows * columns :], strict=False):
            self.button(cell, item)

    def stepper(self, box: Box, item: Item, step: Callable[[int], object]) -> None:
        less, box = box.cut_left(TARGET)
        more, box = box.cut_right(TARGET)
        self.button(less, Item("−", partial(step, -1)), 22)
        self.button(box, item)
        self.button(more, Item("+", partial(step, 1)), 22)

    def gauge(self, box: Box, share: float, colour: str | None = None) -> None:
        self.bar(box, self.theme.key)
        self.bar(box._replace(width=box.width * min(max(share, 0), 1)), colour or self.theme.accent)

    def note(self, box: Box, words: str, *, warns: bool = False) -> None:
        self.panel(box, self.theme.card)
        self.text(box.inset(11, 3), words, 14, self.theme.warning if warns else self.theme.faint)

    def readings(self, box: Box, readings: Sequence[tuple[str, str]], warn: Sequence[str] = ()) -> None:
        """Names and values on one card. Those named in `warn` are marked."""
        self.panel(box, self.theme.card)
        columns = 2 if box.width > 2 * _COLUMN_WIDTH else 1
        rows = math.ceil(len(readings) / columns) or 1
        lines = box.inset(12, 5).centred(box.width, 32 * rows).rows(rows, 0)
        for cell, (name, value) in zip(
            (c for r in lines for c in r.columns(columns, 20)), readings, strict=False
        ):
            left, right = cell.cut_left(0.52 * cell.width, 2)
            self.text(left, name, 13, self.theme.faint)
            colour = self.theme.warning if name in warn else None
            self.text(right, f"⚠ {value}" if name in warn else value, 16, colour, "right")

    def message(self, box: Box, heading: str, words: str, items: Sequence[Item] = ()) -> None:
        card = box.centred(580, 380 if len(words) > 260 else 280)
        self.panel(card, self.theme.card)
        top, rest = card.inset(22, 18).cut_top(36, 10)
        self.text(top, heading, 22, bold=True)
        self.text(self.footer(rest, items) if items else rest, words, 16, None, "top")

    def _page_arrows(self, box: Box, pages: Pages, count: int) -> None:
        def turn(by: int) -> Action | None:
            return (
                partial(setattr, pages, "number", pages.number + by)
                if 0 <= pages.number + by < count
                else None
            )

        up, down = box.rows(2, 22 if box.height >= 2 * TARGET + 22 else GAP)
        self.button(up, Item("▲", turn(-1)))
        self.button(down, Item("▼", turn(1)))
        if down.y - up.bottom > 2 * GAP:
            self.text(box.centred(TARGET, 20), f"{pages.number + 1}/{count}", 12, self.theme.faint, "centre")
