"""Paints a landscape with a finger."""

import io
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pivr.arrays import Floats
from pivr.experiment.placing import pixel_centres_mm
from pivr.new_files import write_numbered
from pivr.pose import Point
from pivr.rig.arena import Arena

from .boxes import TARGET, Box, stage
from .controls import Item, Ui
from .design_preview import draw_dish
from .fields import Values
from .scene import as_grey, light_picture
from .screen import Screen
from .touch import Phase, Target
from .typing_in import ask_amount

if TYPE_CHECKING:
    from .window import Window

_STEP_PX = 4
_UNDOS = 30


class PaintScreen(Screen):
    title = "Paint a landscape"

    def __init__(self, window: "Window", arena: Arena, use: Callable[[Values], object]) -> None:
        super().__init__(window)
        self._use, self._arena = use, arena
        xs_mm, ys_mm = pixel_centres_mm(self._arena)
        self._xs_mm, self._ys_mm = (_cell_centres(places) for places in (xs_mm, ys_mm))
        self._percents: Floats = np.zeros((len(self._ys_mm), len(self._xs_mm)))
        self._earlier: list[Floats] = []
        self._cover: Floats = np.zeros_like(self._percents)
        self._last_mm: Point = (0.0, 0.0)
        self._level_percent, self._brush_mm, self._is_soft, self._erases = 100.0, 12.0, True, False

    def draw(self, ui: Ui, box: Box) -> None:
        picture, strip, side = stage(box, TARGET)
        picture = picture.fitted(self._arena.width_px, self._arena.height_px)
        ui.picture(picture, light_picture(as_grey(self._percents / 100), ui.size_px(picture)))
        dish_mm = self.memory.dish_mm if self._arena == self.link.arena else 0  # not in one of several
        draw_dish(ui, picture, self._arena, dish_mm, ui.theme.faint)
        ui.touch.add(Target("Arena", picture, on_drag=self._stroke))
        tools = [
            Item(
                name,
                partial(setattr, self, "_erases", erases),
                look="chosen" if erases == self._erases else "plain",
            )
            for name, erases in (("Light", False), ("Eraser", True))
        ]
        ui.buttons(strip, [*tools, Item("Undo", self._undo if self._earlier else None)])
        finish = Item("Use as the landscape", self._finish if self._percents.any() else None, look="main")
        level = partial(
            ask_amount, self, "Level", self._level_percent, "%", 100, partial(setattr, self, "_level_percent")
        )
        brush = partial(
            ask_amount, self, "Brush", self._brush_mm, "mm", 1000, partial(setattr, self, "_brush_mm")
        )
        items = [
            Item("Level", level, f"{self._level_percent:g} %"),
            Item("Brush", brush, f"{self._brush_mm:g} mm wide"),
            Item(
                "Edge",
                partial(setattr, self, "_is_soft", not self._is_soft),
                "Soft" if self._is_soft else "Hard",
            ),
        ]
        ui.items(ui.footer(side, [finish]), items, self.pages)

    def _stroke(self, across: float, down: float, phase: Phase) -> None:
        x, y = self._arena.to_mm(across * self._arena.width_px - 0.5, down * self._arena.height_px - 0.5)
        if phase == "press":
            self._earlier = [*self._earlier[-_UNDOS:], self._percents]
            self._cover, self._last_mm = np.zeros_like(self._percents), (x, y)
        # The distance to the line from the last place, since a quick finger is reported only now and then.
        places = self._xs_mm + 1j * self._ys_mm[:, None] - complex(*self._last_mm)
        line = complex(x, y) - complex(*self._last_mm)
        along = (places / line).real.clip(0, 1) if line else 0
        radii = abs(places - along * line) / (self._brush_mm / 2)
        self._cover = np.maximum(self._cover, 0.5 ** (radii**2) if self._is_soft else radii <= 1)
        before, level = self._earlier[-1], 0 if self._erases else self._level_percent
        self._percents, self._last_mm = before + (level - before) * self._cover, (x, y)

    def _undo(self) -> None:
        self._percents = self._earlier.pop()

    def _finish(self) -> None:
        np.savetxt(table := io.BytesIO(), self._percents, "%.2f", ",")
        file = write_numbered(self.memory.experiments / "inputs" / "painted.csv", table.getvalue())
        width_mm = self._arena.width_px / self._arena.working_px_per_mm
        self._use({"kind": "file", "file": str(file), "width_mm": width_mm, "smooth": self._is_soft})
        self.close()


def _cell_centres(pixels_mm: Floats) -> Floats:
    span_mm = (pixels_mm[1] - pixels_mm[0]) * len(pixels_mm)
    count = len(pixels_mm) // _STEP_PX
    return np.asarray((np.arange(count) + 0.5) / count * span_mm - span_mm / 2)
