"""One frame of an overlay: the scene with the pose on it, and a panel with a close-up and the readings."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from pivr.analysis import marks
from pivr.analysis.marks import drawing_near
from pivr.arrays import Floats, Grey
from pivr.rig.arena import Arena

_MIN_SCENE_PX, _MAX_SCENE_PX = 640, 1280
_PANEL_PX = 232
MARGIN_PX = 16
_INSET_PX = _PANEL_PX - 2 * MARGIN_PX
_INSET_BODY_LENGTHS = 2.0
_MIN_HEIGHT_PX = 480
_TINT_OPACITY = 0.6
_FAINT = (150, 155, 168)


class Moment(NamedTuple):
    """What is drawn on one frame. Points are (x, y) in the frame's pixels, and NaN where unknown."""

    frame_number: int
    time_s: float
    levels_percent: Floats
    """Four channels; NaN for those that are not shown."""
    centroid_px: Floats
    midline_px: Floats
    """From head to tail."""
    head_is_doubtful: bool
    trail_px: Floats
    identity_is_doubtful: bool = False


class Painter:
    """`landscape` is a picture of the light over the whole view, at any size; it is shown as a tint."""

    def __init__(self, arena: Arena, body_length_px: float, landscape: NDArray[Any] | None = None) -> None:
        long_side_px = max(arena.width_px, arena.height_px)
        self.zoom = min(max(long_side_px, _MIN_SCENE_PX), _MAX_SCENE_PX) / long_side_px
        self._scene_size_px = (math.ceil(arena.width_px * self.zoom), math.ceil(arena.height_px * self.zoom))
        self._mark_px = min(max(body_length_px * self.zoom / 11, 2.5), 8)
        self._inset_span_px = max(round(_INSET_BODY_LENGTHS * body_length_px), 16)
        self._has_inset = _INSET_PX / self._inset_span_px > 1.2 * self.zoom
        self._tint = None if landscape is None else _tint_mask(landscape, self._scene_size_px)
        self._font, self._large_font = ImageFont.load_default(14), ImageFont.load_default(26)
        self._left_px = self._scene_size_px[0] + MARGIN_PX
        self._page = Image.new(
            "RGB",
            (self._scene_size_px[0] + _PANEL_PX, max(self._scene_size_px[1], _MIN_HEIGHT_PX)),
            marks.DARK,
        )
        self._draw_legend(self._page)

    def draw(self, grey: Grey, moment: Moment) -> NDArray[np.uint8]:
        """A new RGB picture. The scene is at its top left, `zoom` times as large as `grey`."""
        frame = Image.fromarray(grey)
        found = not math.isnan(moment.centroid_px[0])
        page = self._page.copy()
        page.paste(self._scene(frame, [moment], [marks.TRAIL]))
        top_px = MARGIN_PX
        if self._has_inset:
            page.paste(self._inset(frame, moment) if found else (40, 42, 48), self._inset_box())
            top_px += _INSET_PX + MARGIN_PX
        remark = "head in doubt" * bool(moment.head_is_doubtful) if found else "no animal"
        self._draw_readings(ImageDraw.Draw(page), top_px, moment, remark)
        return np.asarray(page)

    def _scene(
        self, frame: Image.Image, moments: Sequence[Moment], trails: Sequence[marks.Colour]
    ) -> Image.Image:
        scene = frame.resize(self._scene_size_px, Image.Resampling.BILINEAR).convert("RGB")
        zoom = np.divide(scene.size, frame.size)
        if self._tint:
            scene.paste(marks.LIGHT, mask=self._tint)
        for moment, colour in zip(moments, trails, strict=True):
            trail_px = magnified(moment.trail_px, zoom)
            if not np.isnan(trail_px).all():
                with drawing_near(scene, trail_px, 2) as pen:
                    pen.line(trail_px, colour, 1.7)
        for moment in (moment for moment in moments if not math.isnan(moment.centroid_px[0])):
            midline_px, centroid_px = (
                magnified(moment.midline_px, zoom),
                magnified(moment.centroid_px, zoom),
            )
            _draw_pose(scene, midline_px, centroid_px, self._mark_px, moment.head_is_doubtful)
        return scene

    def _inset_box(self) -> tuple[int, int, int, int]:
        return self._left_px, MARGIN_PX, self._left_px + _INSET_PX, MARGIN_PX + _INSET_PX

    def _inset(self, frame: Image.Image, moment: Moment) -> Image.Image:
        span_px = self._inset_span_px
        corner_px = moment.centroid_px + 0.5 - span_px / 2
        inset = frame.transform(
            (_INSET_PX, _INSET_PX),
            Image.Transform.EXTENT,
            (*corner_px, *(corner_px + span_px)),
            Image.Resampling.BILINEAR,
        ).convert("RGB")
        midline_px, centroid_px = (
            magnified(points_px - corner_px, _INSET_PX / span_px)
            for points_px in (moment.midline_px, moment.centroid_px)
        )
        _draw_pose(inset, midline_px, centroid_px, 6.5, moment.head_is_doubtful)
        return inset

    def _draw_readings(self, pen: ImageDraw.ImageDraw, y: int, moment: Moment, remark: str) -> None:
        left, right = self._left_px, self._left_px + _INSET_PX
        pen.text((left, y + 22), f"{moment.time_s:.2f} s", marks.WHITE, self._large_font, anchor="ls")
        pen.text((left, y + 42), f"frame {moment.frame_number}", _FAINT, self._font, anchor="ls")
        pen.text((right, y + 42), remark, marks.HEAD, self._font, anchor="rs")
        shown = np.flatnonzero(~np.isnan(moment.levels_percent))
        for row, channel in enumerate(shown):
            level, baseline = moment.levels_percent[channel], y + 72 + 30 * row
            name = f"channel {channel + 1}" if shown.any() else "light"
            pen.text((left, baseline), name, _FAINT, self._font, anchor="ls")
            pen.text((right, baseline), f"{level:.1f} %", marks.WHITE, self._font, anchor="rs")
            pen.rectangle((left, baseline + 6, right - 1, baseline + 11), (52, 55, 66))
            if level > 0:
                end = left + (_INSET_PX - 1) * min(level, 100) / 100
                pen.rectangle((left, baseline + 6, end, baseline + 11), marks.LIGHT)

    def _draw_legend(self, page: Image.Image) -> None:
        names = ("head", "in doubt", "tail", "centroid")
        corner_px = np.array([self._left_px + 6.0, page.height - MARGIN_PX - 26])
        places_px = corner_px + np.array([(0, 0), (100, 0), (0, 22), (100, 22)])
        with drawing_near(page, places_px, 10) as pen:
            pen.head(places_px[0], 6, doubtful=False)
            pen.head(places_px[1], 6, doubtful=True)
            pen.tail(places_px[2], 6.5)
            pen.centroid(places_px[3], 6.5)
        for name, (x, y) in zip(names, places_px, strict=True):
            ImageDraw.Draw(page).text((x + 14, y), name, _FAINT, self._font, anchor="lm")


def magnified(points_px: Floats, zoom: float | Floats) -> Floats:
    """A picture grows from its corner, which is half a pixel beyond the first pixel's centre."""
    return (points_px + 0.5) * zoom - 0.5


def _draw_pose(
    picture: Image.Image, midline_px: Floats, centroid_px: Floats, size_px: float, doubtful: bool
) -> None:
    with drawing_near(picture, np.vstack([midline_px, centroid_px]), size_px + 3) as pen:
        pen.midline(midline_px, size_px)
        pen.centroid(centroid_px, size_px)
        pen.tail(midline_px[-1], size_px)
        pen.head(midline_px[0], size_px, doubtful=doubtful)


def _tint_mask(landscape: NDArray[Any], size_px: tuple[int, int]) -> Image.Image:
    light = np.nan_to_num(np.asarray(landscape, np.float32)).clip(0)
    opacity = 255 * _TINT_OPACITY * light / (light.max() or 1)
    return Image.fromarray(opacity.astype(np.uint8)).resize(size_px, Image.Resampling.BILINEAR)
