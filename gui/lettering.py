"""Fits words into a box: wrapped, then a little smaller, and only then cut short."""

import tkinter as tk
from functools import lru_cache
from tkinter.font import Font
from typing import NamedTuple

FAMILY = "DejaVu Sans"
_SHRINKING = (1.0, 0.93, 0.86, 0.8)
_LONGEST = 1000


class Lettered(NamedTuple):
    text: str
    font: str


class Lettering:
    def __init__(self, root: tk.Misc) -> None:
        self._root = root
        self._fonts: dict[tuple[int, bool], Font] = {}
        self.fit = lru_cache(4096)(self._fit)

    def _fit(self, text: str, width_px: int, height_px: int, size_px: float, bold: bool) -> Lettered:
        # Tk on X11 can crash on characters beyond the basic plane, such as coloured emoji.
        text = "".join(
            c if c == "\n" or (c.isprintable() and c <= "\uffff") else "□" for c in text[:_LONGEST]
        )
        for share in _SHRINKING:
            font = self._font(round(size_px * share), bold)
            most = max(height_px // font.metrics("linespace"), 1)
            lines = [line for part in text.split("\n") for line in _wrapped(part, font, width_px)]
            breaks_a_word = any(font.measure(word) > width_px for word in text.split())
            if len(lines) <= most and not breaks_a_word:
                break
        if len(lines) > most:
            lines[most - 1 :] = [_start_of(" ".join(lines[most - 1 :]), font, width_px, "…") + "…"]
        return Lettered("\n".join(lines), font.name)

    def _font(self, size_px: int, bold: bool) -> Font:
        if (size_px, bold) not in self._fonts:
            font = Font(self._root, family=FAMILY, size=-size_px, weight="bold" if bold else "normal")
            self._fonts[size_px, bold] = font
        return self._fonts[size_px, bold]


def _wrapped(text: str, font: Font, width_px: int) -> list[str]:
    lines = []
    while len(text) > 1 and font.measure(text) > width_px:
        start = _start_of(text, font, width_px)
        space = text.rfind(" ", 0, len(start) + 1)
        lines.append(text[:space] if space > 0 else start)
        text = text[len(lines[-1]) :].lstrip()
    return [*lines, text]


def _start_of(text: str, font: Font, width_px: int, ending: str = "") -> str:
    """As much as fits, and at least one letter."""
    low, high = 1, len(text)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if font.measure(text[:middle] + ending) <= width_px else (low, middle - 1)
    return text[:low]
