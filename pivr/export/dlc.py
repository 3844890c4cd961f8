"""DeepLabCut's CSV. It has no times: readers take them from the row's number."""

from pathlib import Path

import numpy as np

from pivr.export.poses import PARTS, Poses
from pivr.recording.csv_files import text_cell


def write(poses: Poses, target: Path) -> None:
    columns = [
        (name, part, value) for name in poses.names for part in PARTS for value in ("x", "y", "likelihood")
    ]
    names, parts, values = zip(*columns, strict=True)
    header = {"scorer": ["pivr"] * len(columns), "individuals": names, "bodyparts": parts, "coords": values}
    if len(poses.names) == 1:
        del header["individuals"]
    numbers = np.concatenate([poses.points_px, poses.confidence[:, None]], axis=1).transpose(0, 3, 2, 1)
    with target.open("w", encoding="utf-8", newline="") as file:
        file.writelines(",".join([title, *map(text_cell, cells)]) + "\n" for title, cells in header.items())
        for frame, row in enumerate(numbers):
            file.write(",".join(map(repr, [frame, *row.ravel().tolist()])).replace("nan", "") + "\n")
