"""The canvas. A screen describes all of itself each time, and only what has changed is drawn again."""

import tkinter as tk
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from PIL import Image, ImageDraw

from .boxes import Box
from .lettering import Lettering
from .themes import Theme
from .touch import Touch

Align = Literal["left", "centre", "right", "top"]
_SHORT_SIDE, _LONG_SIDE = 480, 800
_ROUNDING, _SMOOTHING = 9, 4


class _Shape(NamedTuple):
    kind: str
    coordinates: tuple[float, ...]
    options: dict[str, Any]


class Surface:
    def __init__(self, canvas: tk.Canvas, theme: Theme) -> None:
        self.canvas, self.theme, self.scale = canvas, theme, 1.0
        self.touch = Touch()
        self._lettering = Lettering(canvas)
        self._look: object = None
        self._shapes: list[_Shape] = []
        self._drawn: list[tuple[int, _Shape]] = []
        self._panels: list[tuple[Box, str]] = []
        self._panel_photos: dict[object, tk.PhotoImage] = {}
        self._photos: list[tuple[Image.Image | None, tk.PhotoImage]] = []
        self._photos_used = 0

    def begin(self) -> Box:
        """Returns the whole window."""
        size_px = self.canvas.winfo_width(), self.canvas.winfo_height()
        if self._look != (size_px, self.theme):
            self._look = size_px, self.theme
            self.scale = max(min(min(size_px) / _SHORT_SIDE, max(size_px) / _LONG_SIDE), 0.5)
            self.canvas.delete("all")
            self.canvas.configure(background=self.theme.ground)
            self._drawn, self._panel_photos, self._photos = [], {}, []
        self._shapes, self._panels, self._photos_used = [], [], 0
        self.touch.begin()
        return Box(0, 0, size_px[0] / self.scale, size_px[1] / self.scale)

    def end(self) -> None:
        canvas, kept = self.canvas, 0
        for (item, old), new in zip(self._drawn, self._shapes, strict=False):
            if old.kind != new.kind:
                break
            if old.coordinates != new.coordinates:
                canvas.coords(item, list(new.coordinates))
            if old.options != new.options:
                canvas.itemconfigure(item, new.options)
            self._drawn[kept] = item, new
            kept += 1
        for item, _ in self._drawn[kept:]:
            canvas.delete(item)
        self._drawn[kept:] = [
            (getattr(canvas, f"create_{new.kind}")(*new.coordinates, **new.options), new)
            for new in self._shapes[kept:]
        ]

    def size_px(self, box: Box) -> tuple[int, int]:
        left, top, right, bottom = self._edges_px(box)
        return max(right - left, 1), max(bottom - top, 1)

    def panel(self, box: Box, fill: str, rim: str | None = None) -> None:
        middle = box.x + box.width / 2, box.y + box.height / 2
        behind = next((fill for other, fill in self._panels[::-1] if other.holds(*middle)), self.theme.ground)
        self._panels.append((box, fill))
        look = self.size_px(box), fill, rim or fill, behind
        if look not in self._panel_photos:
            photo = self._panel_photos[look] = tk.PhotoImage(master=self.canvas)
            _load(photo, _rounded(*look, self.scale))
        self._add_image(box, self._panel_photos[look], "panel")

    def picture(self, box: Box, picture: Image.Image) -> None:
        """An RGB picture of `size_px(box)`. Give the same object again for as long as it has not changed."""
        if self._photos_used == len(self._photos):
            self._photos.append((None, tk.PhotoImage(master=self.canvas)))
        shown, photo = self._photos[self._photos_used]
        if shown is not picture:
            _load(photo, self.theme.shown(picture))
        self._photos[self._photos_used] = picture, photo
        self._photos_used += 1
        self._add_image(box, photo, "picture")

    def text(
        self,
        box: Box,
        words: str,
        size: float = 15,
        colour: str | None = None,
        align: Align = "left",
        *,
        bold: bool = False,
    ) -> None:
        left, top, right, bottom = self._edges_px(box)
        text, font = self._lettering.fit(words, right - left, bottom - top, size * self.scale, bold)
        middle = (top + bottom) // 2
        x, y, anchor, justify = {
            "left": (left, middle, "w", "left"),
            "centre": ((left + right) // 2, middle, "center", "center"),
            "right": (right, middle, "e", "right"),
            "top": (left, top, "nw", "left"),
        }[align]
        options = {"text": text, "font": font, "anchor": anchor, "justify": justify}
        self._shapes.append(_Shape("text", (x, y), options | {"fill": colour or self.theme.text}))

    def bar(self, box: Box, colour: str) -> None:
        self._shapes.append(_Shape("rectangle", self._edges_px(box), {"fill": colour, "width": 0}))

    def line(self, points: Iterable[tuple[float, float]], colour: str, width: float = 1.5) -> None:
        coordinates = tuple(round(value * self.scale) for point in points for value in point)
        if len(coordinates) >= 4:
            self._shapes.append(_Shape("line", coordinates, {"fill": colour, "width": width * self.scale}))

    def _add_image(self, box: Box, photo: tk.PhotoImage, tag: str) -> None:
        options = {"image": str(photo), "anchor": "nw", "tags": tag}
        self._shapes.append(_Shape("image", self._edges_px(box)[:2], options))

    def _edges_px(self, box: Box) -> tuple[int, ...]:
        return tuple(round(edge * self.scale) for edge in (box.x, box.y, box.right, box.bottom))


def _load(photo: tk.PhotoImage, picture: Image.Image) -> None:
    """As PPM, which Tk reads quickly, and without Pillow's bridge to Tk, which Debian packs apart."""
    header = b"P6 %d %d 255\n" % picture.size
    photo.configure(width=picture.width, height=picture.height, data=header + picture.tobytes(), format="ppm")


def _rounded(size_px: tuple[int, int], fill: str, rim: str, behind: str, scale: float) -> Image.Image:
    """Tk's own curves are jagged, so the corners come from a small, smoothed disc."""
    radius, rim_px = max(min(round(_ROUNDING * scale), min(size_px) // 2), 1), round(2 * scale)
    disc = Image.new("RGB", (2 * radius * _SMOOTHING,) * 2, behind)
    ImageDraw.Draw(disc).ellipse((0, 0, disc.width - 1, disc.height - 1), fill, rim, rim_px * _SMOOTHING)
    disc = disc.reduce(_SMOOTHING)
    panel = Image.new("RGB", size_px)
    ImageDraw.Draw(panel).rectangle((0, 0, panel.width - 1, panel.height - 1), fill, rim, rim_px)
    for across, down in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corner = disc.crop((across * radius, down * radius, (across + 1) * radius, (down + 1) * radius))
        panel.paste(corner, (across * (panel.width - radius), down * (panel.height - radius)))
    return panel
