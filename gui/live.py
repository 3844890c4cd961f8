"""The camera's live picture, or a sense's map and the animal's view, for every screen that shows it."""

import base64
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from pivr.arrays import Floats, Grey, Mask
from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.rig.arena import Arena
from pivr.service.client import Picture
from pivr.service.messages import Json, TraceStep

from .boxes import Box
from .controls import Item, Ui
from .link import grey_of
from .scene import Scene, ScenePainter, dimmed

if TYPE_CHECKING:
    from .window import Window

FULL_WIDTH_PX = 8192
_USUAL_WIDTH_PX = 1024
_NOWHERE = (np.nan, np.nan)
_WIDE_FROM = 2.0


class ViewPane:
    """What the animal sees. A panorama goes above the map, and another picture beside it."""

    def __init__(self) -> None:
        self._painted: tuple[object, Image.Image] | None = None

    def draw(self, ui: Ui, box: Box, view: Grey, source: object) -> Box:
        """Returns the room for the map. The view is painted anew when its `source` is another."""
        height_px, width_px = view.shape
        if width_px > _WIDE_FROM * height_px:
            place, rest = box.cut_top(min(box.width * height_px / width_px, 0.4 * box.height))
        else:
            place, rest = box.cut_right(box.width / 2)
        place = place.fitted(width_px, height_px)
        if not (self._painted and self._painted[0] is source and self._painted[1].size == ui.size_px(place)):
            self._painted = source, dimmed(Image.fromarray(view), ui.size_px(place))
        ui.picture(place, self._painted[1])
        return rest


class LiveView:
    def __init__(self, window: "Window") -> None:
        self._window, self._painter, self._view = window, ScenePainter(), ViewPane()
        self._painted: tuple[Picture, Image.Image] | None = None
        self._trail: tuple[list[TraceStep], Floats] | None = None

    def draw(
        self,
        ui: Ui,
        box: Box,
        landscape: Grey | None = None,
        steps: list[TraceStep] | None = None,
        *,
        sharp: bool = False,
    ) -> Box | None:
        """Returns where the picture is; None if there is none. `steps` are a trace's, for the trail."""
        link = self._window.link
        link.want_pictures(FULL_WIDTH_PX if sharp else _USUAL_WIDTH_PX)
        picture, arena = link.picture, link.arena
        if picture is None or link.status.get("state") in ("off", "fault", "no profile"):
            self._explain_darkness(ui, box)
            return None
        if "map" in picture.facts and picture.pixels:
            box = self._view.draw(ui, box, grey_of(picture), picture)
        box = box.fitted(arena.width_px, arena.height_px)
        if not (self._painted and self._painted[0] is picture and self._painted[1].size == ui.size_px(box)):
            scene = _scene_of(picture, arena)._replace(trail_px=self._trail_of(steps))
            self._painted = picture, self._painter.paint(scene, arena, ui.size_px(box), landscape)
            self._window.on_picture()
        ui.picture(box, self._painted[1])
        return box

    def _trail_of(self, steps: list[TraceStep] | None) -> Floats | None:
        if steps and not (self._trail and self._trail[0] is steps):
            self._trail = steps, np.array([step.centroid_px or _NOWHERE for step in steps], float)
        return self._trail[1] if steps and self._trail else None

    def _explain_darkness(self, ui: Ui, box: Box) -> None:
        window, status = self._window, self._window.link.status
        words = {
            "off": "Every light is off" + ", so the camera sees nothing" * window.link.has_camera + ".",
            "no profile": "pivr does not know this rig yet. Open Set up, then Rig.",
            "fault": f"⚠ {status.get('problem')}",
        }.get(status.get("state", ""), "Waiting for the camera…" if window.link.has_camera else "Waiting…")
        ui.panel(box, ui.theme.card)
        box = box.inset(18, 12)
        if status.get("state") == "off":
            label = "Backlight on" if window.link.has_camera else "Watch again"
            box = ui.footer(box, [Item(label, lambda: window.work(window.link.client.adjust))])
        ui.text(box, words, 16, ui.theme.warning if status.get("problem") else ui.theme.faint, "centre")


def _scene_of(picture: Picture, arena: Arena) -> Scene:
    if on_map := picture.facts.get("map"):
        return Scene(
            grey_of(picture),
            np.array([on_map["centroid_px"] or _NOWHERE]),
            heading_rad=on_map["heading_rad"] or 0.0,
            objects_px=np.reshape(on_map["objects_px"], (-1, 2)),
        )
    if poses := picture.facts.get("arenas"):
        return Scene(grey_of(picture), several=[_marks_of(pose) for pose in poses if pose])
    if not (pose := picture.facts["pose"]):
        return Scene(grey_of(picture))
    return Scene(grey_of(picture), *_marks_of(pose), mask=_mask_of(pose, arena))


def _marks_of(pose: Json) -> tuple[Floats, bool]:
    return np.array(pose["midline_px"]), pose["head_confidence"] < DOUBTFUL_BELOW


def _mask_of(pose: Json, arena: Arena) -> Mask | None:
    if "mask" not in pose:
        return None
    top, bottom, left, right = pose["bounding_box_px"]
    mask = np.zeros((max(arena.height_px, bottom), max(arena.width_px, right)), bool)
    place = mask[top:bottom, left:right]
    bits = np.unpackbits(np.frombuffer(base64.b64decode(pose["mask"]), np.uint8), count=place.size)
    place[:] = bits.reshape(place.shape)
    return mask
