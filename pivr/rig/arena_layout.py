"""What `--arenas` can say: a grid, a table of places, or a picture with a white patch for each."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.recording.several import BOX_COLUMNS
from pivr.rig.grid import Grid, parse_grid
from pivr.settings.model import keyword
from pivr.tables import Table, read_table
from pivr.text_files import is_file
from pivr.tracking.arenas import MAX_ARENAS, Region, in_reading_order, numbered
from pivr.tracking.checks import MIN_FRAME_SIDE_PX
from pivr.video.picture import read_picture

PICTURE_ENDINGS = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg")


class Well(NamedTuple):
    """An arena, and the rig's channel that lights it."""

    region: Region
    channel: int


Layout = Grid | Path


def parse_layout(text: str) -> Layout | Literal["auto"]:
    if text.strip().lower() == "auto":
        return "auto"
    if grid := parse_grid(text):
        _require_count(grid.rows * grid.columns, f"--arenas {text}")
        return grid
    if not is_file(Path(text)):
        raise InputError(
            f"--arenas {text} is not a file. Give auto, rows x columns such as 8x12, a table or a picture."
        )
    return Path(text)


def lay_out(layout: Layout, width_px: int, height_px: int, mask: Grey | None = None) -> list[Region]:
    """A grid fills the picture, or the white part of the mask."""
    if isinstance(layout, Grid):
        _require_count(layout.rows * layout.columns, f"The grid {layout.rows}x{layout.columns}")
        ys, xs = (
            np.nonzero(mask) if mask is not None and mask.any() else ((0, height_px - 1), (0, width_px - 1))
        )
        tops = np.linspace(np.min(ys), np.max(ys) + 1, layout.rows + 1).round().astype(int).tolist()
        lefts = np.linspace(np.min(xs), np.max(xs) + 1, layout.columns + 1).round().astype(int).tolist()
        regions = numbered(
            Region("", lefts[column], tops[row], lefts[column + 1] - lefts[column], tops[row + 1] - tops[row])
            for row in range(layout.rows)
            for column in range(layout.columns)
        )
    elif layout.suffix.lower() in PICTURE_ENDINGS:
        regions = _read_patches(layout, width_px, height_px)
    else:
        regions = regions_in(read_table(layout))
    for region in regions:
        try:
            region.require_inside(width_px, height_px)
        except InputError as error:
            raise InputError(f"{layout}: {error}" if isinstance(layout, Path) else str(error)) from None
    return regions


def read_mask(path: Path, width_px: int, height_px: int) -> Grey:
    """1 where the picture is white, else 0."""
    picture = read_picture(path)
    if picture.shape != (height_px, width_px):
        raise InputError(
            f"{path} is {picture.shape[1]}x{picture.shape[0]} px, but the camera's picture is "
            f"{width_px}x{height_px}. Paint it on one of the camera's frames."
        )
    mask: Grey = picture // 128  # A JPEG's black is not quite 0.
    if not mask.any():
        raise InputError(f"{path} is all black. Paint white where animals can be.")
    return mask


def regions_in(table: Table) -> list[Region]:
    _require_count(len(table.rows), str(table.path))
    columns = [table.require(name, f"{name} px") for name in BOX_COLUMNS]
    boxes = np.column_stack([table.numbers(column, unit="px") for column in columns])
    for column, values in zip(columns, boxes.T, strict=True):
        table.refuse((values < 0) | (values > 1e5), column, "is no place in a picture. Give pixels, from 0.")
    name_column, shape_column = table.find("Arena", "Name"), table.find("Shape")
    regions = numbered(Region("", *box) for box in boxes.round().astype(int).tolist())
    if name_column is not None:
        names = [
            _name_in(text) or region.name
            for text, region in zip(table.texts(name_column), regions, strict=True)
        ]
        folded = [name.casefold() for name in names]
        repeated = np.array([name in folded[:row] for row, name in enumerate(folded)])
        table.refuse(repeated, name_column, "names two arenas. Give each a name of its own.")
        regions = [region._replace(name=name) for region, name in zip(regions, names, strict=True)]
    if shape_column is not None:
        shapes = np.array([keyword(text) for text in table.texts(shape_column)])
        table.refuse(
            ~np.isin(shapes, ("", "square", "round")), shape_column, "is no shape. Write round or square."
        )
        regions = [
            region._replace(is_round=bool(shape == "round"))
            for region, shape in zip(regions, shapes, strict=True)
        ]
    return regions


def _name_in(cell: str) -> str:
    """A number decides an arena's channel, so a spreadsheet's 3.0 must be 3."""
    number = re.fullmatch(r"(\d{1,6})([.,]0+)?", cell)
    return str(int(number[1])) if number else cell.removeprefix("'")


def _read_patches(path: Path, width_px: int, height_px: int) -> list[Region]:
    labels, _ = ndimage.label(read_mask(path, width_px, height_px))
    regions = [
        Region("", x.start, y.start, x.stop - x.start, y.stop - y.start, patch=labels[y, x] == label)
        for label, (y, x) in enumerate(ndimage.find_objects(labels), 1)
        if max(x.stop - x.start, y.stop - y.start) >= MIN_FRAME_SIDE_PX / 2  # a slip of the brush is none
    ]
    _require_count(len(regions), f"{path}, with a white patch on black for each arena,")
    return numbered(in_reading_order(regions))


def _require_count(count: int, source: str) -> None:
    if not 1 <= count <= MAX_ARENAS:
        raise InputError(f"{source} gives {count} arenas. There can be 1 to {MAX_ARENAS}.")
