"""Beside every form of a design: the arena, on which shapes can be dragged, and the timeline."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageFilter

from pivr.analysis import marks
from pivr.experiment.model import Experiment
from pivr.pose import Point
from pivr.rig.arena import Arena
from pivr.settings.toml_files import check_settings
from pivr.words import span

from .boxes import Box, stage
from .charts import chart_card, plot_levels
from .controls import Ui
from .fields import Values
from .forms import Editor
from .live import ViewPane
from .maps import MapWindow
from .scene import light_picture
from .sketch import Sketch, Sketcher
from .touch import Phase, Target

if TYPE_CHECKING:
    from .window import Window

_MOST_PHASES_SHADED = 100
_STEP_MM = 0.5


def experiment_from(draft: Values) -> Experiment:
    return check_settings(Experiment, draft, "This design", Path())


class DesignEditor(Editor):
    def __init__(self, window: "Window", on_change: Callable[[], object]) -> None:
        super().__init__(window.memory.draft, on_change)
        self._window, self._sketcher = window, Sketcher(window)
        self._view, self._visual = ViewPane(), 0
        self._painted: tuple[Sketch, Image.Image] | None = None
        self._grip: tuple[Values, Point, Point] | None = None
        """The shape under the finger, with its centre and the finger's place at the press."""

    def draw_preview(self, ui: Ui, box: Box, values: Values) -> Box:
        self._sketcher.follow(self.root, experiment_from, self._visual_in_hand(values))
        sketch, problem, arena = self._sketcher.sketch, self._sketcher.problem, self._window.link.arena
        picture, strip, side = stage(box, 68)
        if not sketch:
            words = f"⚠ {problem}" if problem else "Drawing it…"
            ui.note(picture._replace(height=strip.bottom - picture.y), words, warns=bool(problem))
            return side
        if sketch.sight and sketch.sight.view is not None:
            picture = self._view.draw(ui, picture, sketch.sight.view, sketch)
        picture = picture.fitted(arena.width_px, arena.height_px)
        if not (
            self._painted and self._painted[0] is sketch and self._painted[1].size == ui.size_px(picture)
        ):
            self._painted = sketch, _map_of(sketch, arena, ui.size_px(picture))
        ui.picture(picture, self._painted[1])
        if sketch.arenas[0].span_px:
            _draw_arenas(ui, picture, sketch.arenas)
        else:
            draw_dish(ui, picture, arena, 0 if arena.is_map else self._window.memory.dish_mm, ui.theme.faint)
        if shapes := self._shapes_in_hand(values):
            ui.touch.add(Target("Arena", picture, on_drag=partial(self._drag, shapes, sketch.arenas)))
        if sketch.experiment.time_course or sketch.experiment.phase:
            _draw_timeline(ui, strip, sketch)
        else:
            ui.note(strip, _caption(sketch, shapes))
        return side

    @property
    def arena(self) -> Arena:
        """What one landscape covers."""
        sketch = self._sketcher.sketch
        return sketch.arenas[0].alone if sketch and sketch.arenas[0].span_px else self._window.link.arena

    def _shapes_in_hand(self, values: Values) -> list[Values]:
        """In the forms of one arena only its own, so that a drag there moves no other arena's light."""
        shapes = [*self.root.get("landscape", []), *self.root.get("zone", {}).values()]
        for own in self.root.get("arena", {}).values():
            landscapes = own["landscape"] if isinstance(own.get("landscape"), list) else []
            if any(values is table for table in (own, *landscapes)):
                shapes = landscapes
        return [shape for shape in shapes if shape is values] or shapes

    def _visual_in_hand(self, values: Values) -> int:
        """The one whose form is open, or was last, since its objects have forms of their own."""
        visuals = self.root.get("visual", [])
        last = self._visual if self._visual < len(visuals) else 0
        self._visual = next((index for index, visual in enumerate(visuals) if visual is values), last)
        return self._visual

    def _drag(
        self, shapes: list[Values], arenas: list[Arena], across: float, down: float, phase: Phase
    ) -> None:
        """By as much as the finger moves, so that a stray tap moves nothing."""
        finger_px = across * arenas[0].width_px, down * arenas[0].height_px
        finger = arenas[0].to_mm(*finger_px)
        if phase == "press":
            within = min(arenas, key=lambda arena: math.dist(arena.centre_px, finger_px)).to_mm(*finger_px)
            shape = min(shapes, key=lambda shape: math.dist(_centre_mm(shape), within))
            self._grip = shape, _centre_mm(shape), finger
        elif self._grip:
            shape, centre, start = self._grip
            shifts = [
                round((now - then) / _STEP_MM) * _STEP_MM for now, then in zip(finger, start, strict=True)
            ]
            shape["centre_mm"] = [centre[0] + shifts[0], centre[1] + shifts[1]]
            if phase == "release" and any(shifts):
                self.on_change()


def draw_dish(ui: Ui, picture: Box, arena: Arena, diameter_mm: float, colour: str) -> None:
    """Its rim and its centre, as far as they are in the picture."""
    x, y = picture.x + picture.width / 2, picture.y + picture.height / 2
    radius = diameter_mm / 2 * arena.working_px_per_mm * picture.width / arena.width_px
    for dash in np.linspace(0, 2 * math.pi, 48, endpoint=False).tolist():
        ends = [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in (dash, dash + 0.08)]
        if radius and all(picture.holds(*end) for end in ends):
            ui.line(ends, colour)
    ui.line([(x - 6, y), (x + 6, y)], colour)
    ui.line([(x, y - 6), (x, y + 6)], colour)


def _draw_arenas(ui: Ui, picture: Box, arenas: list[Arena]) -> None:
    zoom = picture.width / arenas[0].width_px
    for arena in arenas:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
        corners_px = corners * arena.alone[:2] + arena.centre_px + 0.5
        ui.line((corners_px * zoom + picture[:2]).tolist(), ui.theme.pressed)


def _centre_mm(shape: Values) -> Point:
    x, y = shape.get("centre_mm", (0.0, 0.0))
    return x, y


def _caption(sketch: Sketch, shapes: list[Values]) -> str:
    words = [f"It lasts {span(sketch.duration_s)}."]
    if sketch.peak:
        words.append(f"The brightest light is {sketch.peak}.")
    if len(shapes) == 1:
        words.append("Centre at {:g}, {:g} mm: drag to move it.".format(*_centre_mm(shapes[0])))
    if sketch.sight or not sketch.is_fixed:
        words.append("Shown as it starts.")
    return " ".join(words)


def _map_of(sketch: Sketch, arena: Arena, size_px: tuple[int, int]) -> Image.Image:
    picture = light_picture(
        np.zeros((1, 1), np.uint8) if sketch.landscape is None else sketch.landscape, size_px
    )
    if sketch.zones is not None:
        zones = Image.fromarray(sketch.zones.astype(np.uint8) * 255).resize(
            size_px, Image.Resampling.BILINEAR
        )
        picture.paste(
            marks.TAIL, mask=zones.point(lambda grey: 255 * (grey > 127)).filter(ImageFilter.FIND_EDGES)
        )
    if sketch.sight:
        MapWindow(arena, None, None).draw_objects(picture, sketch.sight.objects_px)
    return picture


def _draw_timeline(ui: Ui, box: Box, sketch: Sketch) -> None:
    timeline = sketch.timeline
    peaks = timeline.levels.max(axis=0)
    top = f"Up to {peaks.max():.4g} {sketch.units[int(peaks.argmax())]}" if peaks.any() else "Phases"
    if peaks[1:].any():
        top += f", channel {', '.join(map(str, np.flatnonzero(peaks) + 1))}"
    plot = chart_card(ui, box, top, span(round(timeline.end_s, 3)))
    edges = [plot.x + plot.width * start_s / timeline.end_s for start_s, _ in timeline.phases] + [plot.right]
    for left, right in zip(edges[:_MOST_PHASES_SHADED:2], edges[1::2], strict=False):
        ui.bar(Box(left, plot.y, right - left, plot.height), ui.theme.key)
    plot_levels(ui, plot, timeline.times_s, timeline.levels, (0, timeline.end_s), peaks.max() or 1)
