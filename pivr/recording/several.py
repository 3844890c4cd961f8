"""The folder of several animals: a subfolder for each, their arenas, and one picture of all their tracks."""

import colorsys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pivr.arrays import Grey
from pivr.recording.csv_files import text_cell
from pivr.tracking.arenas import Region

ARENAS_NAME = "arenas.csv"
BOX_COLUMNS = ("Left", "Top", "Width", "Height")
_LEAST_WIDTH_PX = 1200
_MOST_POINTS = 3000


def subfolder_name(kind: str, name: str, count: int) -> str:
    """Numbers are padded, so that the folders sort."""
    return f"{kind}-{name.zfill(len(str(count))) if name.isdecimal() else name}"


def describe_all(folder: Path, tracks: Sequence[Path], scene: Grey | None, regions: Sequence[Region]) -> None:
    """Once the results in the subfolders `tracks` are closed."""
    if regions:
        rows = [("Arena", *(f"{name} [px]" for name in BOX_COLUMNS), "Shape")]
        rows += [
            (text_cell(it.name), *map(str, it[1:5]), "round" if it.is_round else "square") for it in regions
        ]
        (folder / ARENAS_NAME).write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")
    if scene is not None:
        _draw(tracks, scene, regions).save(folder / "Overview of tracking.png")


def _draw(tracks: Sequence[Path], scene: Grey, regions: Sequence[Region]) -> Image.Image:
    zoom = max(1.0, _LEAST_WIDTH_PX / scene.shape[1])
    size_px = (round(scene.shape[1] * zoom), round(scene.shape[0] * zoom))
    picture = Image.fromarray(scene // 3 * 2).resize(size_px).convert("RGB")
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    for region in regions:
        corners = np.array([region[1:3], np.add(region[1:3], region[3:5])]) * zoom
        (pen.ellipse if region.is_round else pen.rectangle)(corners.ravel().tolist(), outline="white")
    for number, track in enumerate(tracks):
        label = track.name.partition("-")[2]
        centroids = np.load(track / "centroids.npy", mmap_mode="r")
        points = (centroids[:: len(centroids) // _MOST_POINTS + 1, ::-1] + 0.5) * zoom
        found = ~np.isnan(points[:, 0])
        colour = tuple(round(255 * part) for part in colorsys.hsv_to_rgb(number * 0.381 % 1, 0.6, 1))
        for stretch in np.split(points, np.flatnonzero(np.diff(found)) + 1):
            if len(stretch) > 1 and not np.isnan(stretch[0, 0]):
                pen.line(stretch.ravel().tolist(), colour, width=2)
        for x, y in points[found][:1].tolist():
            pen.ellipse((x - 4, y - 4, x + 4, y + 4), colour, "black")
            pen.text((x + 7, y - 5), label, colour, font, anchor="ls", stroke_width=2, stroke_fill="black")
    return picture
