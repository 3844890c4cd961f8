"""Wavefront's .obj files, of scenes and of screens.

trimesh's reader is not used: it counts negative indices from the file's end, takes an index of 0, changes
objects' names, passes over a missing texture in silence, and names no line.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.text_files import read_text

MAX_OBJ_BYTES = 200 * 2**20
_NO_UV = 0


class Statement(NamedTuple):
    """A line of an .obj or .mtl file."""

    path: Path
    line: int
    key: str
    rest: str

    def words(self, most: int) -> list[str]:
        return self.rest.partition("#")[0].split(maxsplit=most)[:most]

    def refusal(self) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: '{self.key} {self.rest[:60]}' lacks a number, "
            "or names a corner that there is not. Export it again."
        )


class ObjFile:
    """Its numbers may be huge or NaN."""

    def __init__(self, path: Path, most_triangles: int) -> None:
        self.material_files: list[str] = []
        self.objects: list[tuple[str, dict[str, list[tuple[int, int]]]]] = [(path.stem, {})]
        """Each one's name, and by material the corners of its triangles, for `triangles`."""
        self.face_count = 0
        points, uvs = [[0.0, 0.0, 0.0]], [[0.0, 0.0]]  # The file counts from 1.
        material, corner_count, has_objects = "", 0, False
        for statement in statements(path):
            key, rest = statement.key, statement.rest
            try:
                if key == "v":
                    x, y, z = map(float, statement.words(3))
                    points.append([x, y, z])
                elif key == "vt":
                    u, v = map(float, [*statement.words(2), "0"][:2])
                    uvs.append([u, v])
                elif key == "f":
                    corners = _fan(statement.words(most_triangles + 3), len(points), len(uvs))
                    self.objects[-1][1].setdefault(material, []).extend(corners)
                    self.face_count, corner_count = self.face_count + 1, corner_count + len(corners)
            except ValueError:
                raise statement.refusal() from None
            if key == "o" or (key == "g" and not has_objects):
                has_objects |= key == "o"
                self.objects.append((rest, {}))
            elif key == "usemtl":
                material = rest
            elif key == "mtllib":
                self.material_files.append(rest)
            if max(corner_count, len(points) - 1, len(uvs) - 1, len(self.objects)) > 3 * most_triangles:
                raise InputError(
                    f"{path} has more than {most_triangles} triangles. Simplify it, as by Blender's Decimate."
                )
        self._points, self._uvs = np.array(points), np.array(uvs)
        self.point_count, self.uv_count = len(points) - 1, len(uvs) - 1

    def triangles(self, corners: list[tuple[int, int]]) -> tuple[Floats, Floats | None]:
        """Shapes (triangles, 3, 3) and (triangles, 3, 2). The texture coordinates only if all have them."""
        at_points, at_uvs = np.array(corners, int).reshape(-1, 3, 2).transpose(2, 0, 1)
        return self._points[at_points], None if (at_uvs == _NO_UV).any() else self._uvs[at_uvs]


def statements(path: Path) -> Iterator[Statement]:
    begun: list[str] = []
    for number, line in enumerate([*read_text(path, max_bytes=MAX_OBJ_BYTES).split("\n"), ""], 1):
        begun.append(line.removesuffix("\\"))
        if line.endswith("\\"):
            continue
        if words := " ".join(begun).partition(" #")[0].split(maxsplit=1):
            yield Statement(path, number - len(begun) + 1, words[0].lower(), "".join(words[1:]).strip())
        begun.clear()


def _fan(words: list[str], points: int, uvs: int) -> list[tuple[int, int]]:
    first, second, third, *others = (_corner(word, points, uvs) for word in words)
    corners = [first, second, third]
    for corner in others:
        corners += first, corners[-1], corner
    return corners


def _corner(text: str, points: int, uvs: int) -> tuple[int, int]:
    point, uv, *_ = *text.split("/"), ""
    return _index(point, points), _index(uv, uvs) if uv else _NO_UV


def _index(text: str, count: int) -> int:
    if not 0 < abs(index := int(text)) < count:
        raise ValueError
    return index % count
