"""Calibrating without a camera: numbered crosses on the screen, and the table of where each one lands."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.settings.model import MAX_LENGTH_MM
from pivr.settings.units import LENGTH
from pivr.tables import parse_table
from pivr.text_files import read_text

from .fitting import Pairs
from .settings import MOST_PX, MOST_SCREENS

_COLUMNS, _ROWS = 6, 5
_MAX_BYTES = 16 * 2**20


def crosses_px(size_px: tuple[int, int]) -> list[tuple[int, int]]:
    return [
        (round(size_px[0] * (column + 0.5) / _COLUMNS), round(size_px[1] * (row + 0.5) / _ROWS))
        for row in range(_ROWS)
        for column in range(_COLUMNS)
    ]


def crosses(size_px: tuple[int, int], screen: int) -> Grey:
    picture = Image.new("L", size_px)
    pen, arm = ImageDraw.Draw(picture), max(4, min(size_px) // 30)
    for number, (x, y) in enumerate(crosses_px(size_px), 1):
        pen.line([(x - arm, y), (x + arm, y)], 255)
        pen.line([(x, y - arm), (x, y + arm)], 255)
        pen.text((x + arm // 3, y + arm // 4), f"{screen}-{number}", 255, ImageFont.load_default(arm))
    return np.asarray(picture)


def blank_table(sizes_px: Sequence[tuple[int, int]]) -> str:
    return "Screen,Cross,Column [px],Row [px],x [mm],y [mm],Height [mm]\n" + "".join(
        f"{screen},{number},{column},{row},,,\n"
        for screen, size_px in enumerate(sizes_px, 1)
        for number, (column, row) in enumerate(crosses_px(size_px), 1)
    )


def read_pairs(path: Path, sizes_px: Sequence[tuple[int, int]] = ()) -> dict[int, Pairs]:
    """By the screen's number. Crosses that were left empty are skipped. Without sizes, any rig will do."""
    table = parse_table(read_text(path, max_bytes=_MAX_BYTES), path, ["Column", "Column [px]"])
    if not table.rows:
        raise InputError(f"{path} has no rows. Add one for each point.")
    screens = np.ones(len(table.rows))
    names_screens = len(sizes_px) > 1 or table.find("Screen") is not None
    sizes_px = sizes_px or [(MOST_PX, MOST_PX)] * MOST_SCREENS
    if names_screens:
        screens = table.numbers(column := table.require("Screen"))
        is_unknown = ~np.isin(screens, range(1, len(sizes_px) + 1))
        table.refuse(is_unknown, column, f"is no screen of this rig, which has {len(sizes_px)}.")
    pixels = np.empty((len(screens), 2))
    for axis, name in enumerate(("Column", "Row")):
        pixels[:, axis] = table.numbers(column := table.require(name))
        sides = np.array(sizes_px)[screens.astype(int) - 1, axis]
        is_outside = (pixels[:, axis] < -0.5) | (pixels[:, axis] > sides)
        table.refuse(is_outside, column, "is outside the picture. Count from this screen's own corner.")
    columns = [table.require("x"), table.require("y"), table.require("Height")]
    points_mm = np.column_stack(
        [table.quantities(column, LENGTH, most=MAX_LENGTH_MM, allow_missing=True) for column in columns]
    )
    is_measured = np.isfinite(points_mm).any(axis=1)
    for column, lengths in zip(columns, points_mm.T, strict=True):
        table.refuse(is_measured & np.isnan(lengths), column, "holds no length. Fill in all three, or none.")
    if not is_measured.any():
        raise InputError(f"{path} has no point filled in. Measure where each cross lands, in mm.")
    rows = {int(screen): is_measured & (screens == screen) for screen in np.unique(screens[is_measured])}
    return {at: Pairs(pixels[own], points_mm[own], f"{path}, screen {at}") for at, own in rows.items()}
