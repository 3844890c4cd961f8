"""Paints the arena: a frame, the light over it, and the animal's marks as the overlay films have them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from pivr.analysis import marks
from pivr.arrays import Floats, Grey, Mask
from pivr.rig.arena import Arena

from .maps import MapWindow

_TINT_OPACITY, _CONTOUR_OPACITY, _CONTOUR_COLOUR = 0.6, 0.4, (110, 30, 80)
_TRAIL_ON_A_DISH = (0, 96, 72)
_INSET_SHARE, _INSET_BODY_LENGTHS = 0.3, 2.2
_DIMMED = [round(0.8 * grey) for grey in range(256)]  # A backlit dish would dazzle eyes used to the dark.


class Scene(NamedTuple):
    """Points are in the camera's pixels, and NaN where unknown. The pictures may have any size."""

    grey: Grey
    midline_px: Floats | None = None
    """From head to tail."""
    head_is_doubtful: bool = False
    trail_px: Floats | None = None
    mask: Mask | None = None
    """Of the whole frame."""
    heading_rad: float = 0.0
    """On a map, like the objects. There the animal is the midline's first point, and the picture unused."""
    objects_px: Floats | None = None
    several: Sequence[tuple[Floats, bool]] = ()
    """With arenas, each animal's midline and whether its head is doubtful. A close-up would hide one."""


class ScenePainter:
    def __init__(self) -> None:
        self._tint: tuple[Grey, Image.Image] | None = None

    def paint(
        self, scene: Scene, arena: Arena, size_px: tuple[int, int], landscape: Grey | None
    ) -> Image.Image:
        if arena.is_map:
            return self._paint_map(scene, arena, size_px, landscape)
        frame = Image.fromarray(scene.grey)
        picture = dimmed(frame, size_px)
        zoom = size_px[0] / arena.width_px
        if landscape is not None:
            tint = self._tint_of(landscape, size_px)
            picture.paste(tint, mask=tint)
        if scene.trail_px is not None:
            _draw_trail(picture, (scene.trail_px + 0.5) * zoom, _TRAIL_ON_A_DISH)
        for midline_px, is_doubtful in scene.several:
            _mark(picture, (midline_px + 0.5) * zoom - 0.5, size_px[0] / 150, is_doubtful)
        if scene.midline_px is not None and not np.isnan(scene.midline_px).any():
            _mark(picture, (scene.midline_px + 0.5) * zoom - 0.5, size_px[0] / 150, scene.head_is_doubtful)
            _add_close_up(picture, frame, scene, scene.midline_px, arena)
        return picture

    def _paint_map(
        self, scene: Scene, arena: Arena, size_px: tuple[int, int], landscape: Grey | None
    ) -> Image.Image:
        is_there = scene.midline_px is not None and np.isfinite(scene.midline_px[0]).all()
        animal_px = scene.midline_px[0] if scene.midline_px is not None and is_there else None
        window = MapWindow(arena, animal_px, scene.trail_px)
        picture = window.ground(size_px, None if landscape is None else self._tint_of(landscape, size_px))
        if scene.objects_px is not None:
            window.draw_objects(picture, scene.objects_px)
        if scene.trail_px is not None:
            _draw_trail(picture, window.placed(scene.trail_px, picture), marks.TRAIL)
        if animal_px is not None:
            window.draw_animal(picture, animal_px, scene.heading_rad)
        return picture

    def _tint_of(self, landscape: Grey, size_px: tuple[int, int]) -> Image.Image:
        if not (self._tint and self._tint[0] is landscape and self._tint[1].size == size_px):
            self._tint = landscape, _tint(landscape, size_px)
        return self._tint[1]


def dimmed(grey: Image.Image, size_px: tuple[int, int]) -> Image.Image:
    return grey.resize(size_px, Image.Resampling.BILINEAR).point(_DIMMED).convert("RGB")


def as_grey(shares: Floats) -> Grey:
    return np.asarray(np.rint(255 * np.nan_to_num(shares).clip(0, 1)), np.uint8)


def light_picture(landscape: Grey, size_px: tuple[int, int]) -> Image.Image:
    """A landscape by itself, from black to the colour of light."""
    picture = Image.new("RGB", size_px, marks.DARK)
    picture.paste(marks.LIGHT, mask=Image.fromarray(landscape).resize(size_px, Image.Resampling.BILINEAR))
    return picture


def _tint(landscape: Grey, size_px: tuple[int, int]) -> Image.Image:
    """With a contour at each quarter of the peak, since the eye cannot read a level off a tint."""
    light = Image.fromarray(as_grey(landscape / (int(landscape.max()) or 1))).resize(
        size_px, Image.Resampling.BILINEAR
    )
    tint = Image.new("RGBA", size_px, marks.LIGHT)
    tint.putalpha(light.point(lambda grey: round(grey * _TINT_OPACITY)))
    edges = light.point(lambda grey: grey // 64).filter(ImageFilter.FIND_EDGES)
    contours = Image.new("RGBA", size_px, _CONTOUR_COLOUR)
    contours.putalpha(edges.point(lambda step: round(255 * _CONTOUR_OPACITY) if step else 0))
    return Image.alpha_composite(tint, contours)


def _draw_trail(picture: Image.Image, points: Floats, colour: marks.Colour) -> None:
    pen = ImageDraw.Draw(picture)
    for stretch in marks.unbroken(points):
        pen.line(stretch.ravel().tolist(), colour, max(round(picture.width / 220), 2))


def _mark(picture: Image.Image, midline_px: Floats, size_px: float, doubtful: bool) -> None:
    with marks.drawing_near(picture, midline_px, size_px + 3) as pen:
        pen.tail(midline_px[-1], size_px)
        pen.head(midline_px[0], size_px, doubtful=doubtful)


def _add_close_up(
    picture: Image.Image, frame: Image.Image, scene: Scene, midline_px: Floats, arena: Arena
) -> None:
    """In the upper corner that is further from the animal, and only if the animal is small."""
    side_px = round(_INSET_SHARE * picture.height)
    length_px = np.hypot(*np.diff(midline_px, axis=0).T).sum()
    # In steps, or the close-up would pump with each stride.
    span_px = max(24.0, 1.5 ** np.ceil(np.log(max(_INSET_BODY_LENGTHS * length_px, 1)) / np.log(1.5)))
    if side_px / span_px < 1.3 * picture.width / arena.width_px:
        return
    middle_px = midline_px.mean(axis=0)
    corner_px = middle_px + 0.5 - span_px / 2
    extent = tuple(np.concatenate([corner_px, corner_px + span_px]) * frame.width / arena.width_px)
    size, how = (side_px, side_px), Image.Transform.EXTENT
    inset = frame.transform(size, how, extent, Image.Resampling.BILINEAR).point(_DIMMED).convert("RGB")
    if scene.mask is not None:
        mask = Image.fromarray(scene.mask.astype(np.uint8) * 170)
        inset.paste(marks.TRAIL, mask=mask.transform(size, how, (*corner_px, *(corner_px + span_px))))
    _mark(
        inset, (midline_px + 0.5 - corner_px) * side_px / span_px - 0.5, side_px / 20, scene.head_is_doubtful
    )
    ImageDraw.Draw(inset).rectangle((0, 0, side_px - 1, side_px - 1), None, marks.DARK, 2)
    is_in_the_way = middle_px[0] > 0.65 * arena.width_px and middle_px[1] < 0.45 * arena.height_px
    picture.paste(inset, (4 if is_in_the_way else picture.width - side_px - 4, 4))
