"""One frame of an overlay of several animals: each with its pose, its trail and its name."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from pivr.analysis import marks
from pivr.analysis.painter import MARGIN_PX, Moment, Painter, magnified
from pivr.arrays import Grey
from pivr.rig.arena import Arena


class GroupPainter(Painter):
    def __init__(self, arena: Arena, body_length_px: float, names: Sequence[str]) -> None:
        super().__init__(arena, body_length_px)
        self._names = names
        self._name_offset_px = 0.15 * body_length_px * self.zoom + 3

    def draw_all(self, grey: Grey, moments: Sequence[Moment]) -> NDArray[np.uint8]:
        frame, page = Image.fromarray(grey), self._page.copy()
        colours = [marks.NAMES[number % len(marks.NAMES)] for number in range(len(moments))]
        scene = self._scene(frame, moments, colours)
        pen, seen = ImageDraw.Draw(scene), 0
        for name, moment, colour in zip(self._names, moments, colours, strict=True):
            x, y = magnified(moment.centroid_px, self.zoom) + self._name_offset_px * np.array([1, -1])
            if not math.isnan(x):
                seen += 1
                label = name + "?" * moment.identity_is_doubtful
                place = (min(x, scene.width - pen.textlength(label, self._font) - 2), max(y, 14))
                pen.text(place, label, colour, self._font, "ls", stroke_width=2, stroke_fill=marks.DARK)
        page.paste(scene)
        levels = np.array([moment.levels_percent for moment in moments])
        shared = np.where((levels == levels[0]).all(axis=0), levels[0], np.nan)
        remark = f"{seen} of {len(moments)} seen" * (seen < len(moments))
        self._draw_readings(
            ImageDraw.Draw(page), MARGIN_PX, moments[0]._replace(levels_percent=shared), remark
        )
        return np.asarray(page)
