"""A screen's mesh in Wavefront's .obj or OpenSceneGraph's old text format, .osg: in metres, with z up.

Neither trimesh nor another of our libraries reads .osg.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.settings.model import MAX_LENGTH_MM
from pivr.text_files import read_text
from pivr.vision.wavefront import ObjFile

from .mesh_surface import MeshSurface

MM_PER_METRE = np.array([1000.0, -1000.0, 1000.0])
"""From FreemoVR's right-handed axes to ours."""
MESH_ENDINGS = (".obj", ".osg")
MOST_TRIANGLES = 500_000
_MAX_OSG_BYTES = 64 * 2**20
_MOST_NESTED = 64
_REMEDY = "Export it again from the program that made it."


class MeshFile(NamedTuple):
    surface: MeshSurface
    vertices: int
    texture_coordinates: int
    faces: int


class _Node(NamedTuple):
    """A pair of braces in an .osg file."""

    head: list[str]
    words: list[str]
    children: list["_Node"]


def read_mesh(path: Path) -> MeshFile:
    if path.suffix.lower() not in MESH_ENDINGS:
        raise InputError(f"{path} is not a mesh that pivr reads as a screen. Export it as .obj or .osg.")
    try:
        with np.errstate(all="ignore"):
            return _read_osg(path) if path.suffix.lower() == ".osg" else _read_obj(path)
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{path} has a list of numbers that is damaged or cut short. {_REMEDY}") from None


def as_obj(surface: MeshSurface) -> str:
    vertices, uv = _rows(surface)
    faces = (" ".join(f"{at}/{at}" for at in range(first, first + 3)) for first in range(1, len(uv), 3))
    lists = ("v", vertices), ("vt", uv), ("f", faces)
    return "o screen\n" + "".join(f"{key} {row}\n" for key, rows in lists for row in rows)


def as_osg(surface: MeshSurface) -> str:
    vertices, uv = _rows(surface)
    count = len(uv)
    lines = [
        *("Geode {", "num_drawables 1", "Geometry {"),
        *("PrimitiveSets 1", "{", f"DrawArrays TRIANGLES 0 {count}", "}"),
        *(f"VertexArray Vec3Array {count}", "{", *vertices, "}"),
        *(f"TexCoordArray 0 Vec2Array {count}", "{", *uv, "}", "}", "}"),
    ]
    return "\n".join(lines) + "\n"


def _rows(surface: MeshSurface) -> list[list[str]]:
    lists = surface.corners_mm.reshape(-1, 3) / MM_PER_METRE, surface.corners_uv.reshape(-1, 2)
    return [[" ".join(f"{number:.9g}" for number in row) for row in rows] for rows in lists]


def _read_obj(path: Path) -> MeshFile:
    file = ObjFile(path, MOST_TRIANGLES)
    corners_m, uv = file.triangles(
        [it for _, parts in file.objects for part in parts.values() for it in part]
    )
    if uv is None:
        raise _without_uv(path)
    return MeshFile(_surface(path, corners_m, uv), file.point_count, file.uv_count, file.face_count)


def _fan(corners: Sequence[int]) -> list[tuple[int, int, int]]:
    return [(corners[0], corners[at - 1], corners[at]) for at in range(2, len(corners))]


def _read_osg(path: Path) -> MeshFile:
    drawables = _drawables(_tree(path, read_text(path, max_bytes=_MAX_OSG_BYTES)), np.eye(4))
    if len(drawables) != 1:
        raise InputError(
            f"{path} holds {len(drawables)} meshes. A screen is one: join them, and export again."
        )
    [(geometry, matrix)] = drawables
    if len(uv_arrays := _named(geometry, "TexCoordArray")) != 1:
        raise _without_uv(path)
    vertices = np.array(_named(geometry, "VertexArray")[0].words, float).reshape(-1, 3)
    uv = np.array(uv_arrays[0].words, float).reshape(-1, 2)
    faces = [
        face for sets in _named(geometry, "PrimitiveSets", "Primitives") for face in _faces(sets, len(uv))
    ]
    triangles = np.array([triangle for face in faces for triangle in _fan(face)], np.uint32).reshape(-1, 3)
    placed = vertices @ matrix[:3, :3] + matrix[3, :3]
    return MeshFile(_surface(path, placed[triangles], uv[triangles]), len(vertices), len(uv), len(faces))


def _tree(path: Path, text: str) -> _Node:
    """A node's head is the last line before its brace. Its words are all others."""
    open_nodes = [_Node([""], [], [])]
    head: list[str] = []
    is_new_line = True
    for word in re.findall(r'"[^"\n]*"|[{}\n]|[^\s{}]+', text):
        node = open_nodes[-1]
        if word == "{":
            del node.words[len(node.words) - len(head) :]
            node.children.append(_Node(head or [""], [], []))
            open_nodes.append(node.children[-1])
        elif word == "}":
            open_nodes.pop()
        elif word != "\n":
            head = [] if is_new_line else head
            head.append(word)
            node.words.append(word)
        head, is_new_line = [] if word in "{}" else head, word == "\n"
        if not 0 < len(open_nodes) <= _MOST_NESTED:
            break
    if len(open_nodes) != 1:
        raise InputError(f"{path} is cut short, or its braces do not match. {_REMEDY}")
    return open_nodes[0]


def _named(node: _Node, *names: str) -> list[_Node]:
    return [child for child in node.children if child.head[0].removeprefix("osg::") in names]


def _drawables(node: _Node, matrix: Floats) -> list[tuple[_Node, Floats]]:
    if node.head[0].endswith("PositionAttitudeTransform"):
        raise ValueError
    for given in _named(node, "Matrix") if node.head[0].endswith("MatrixTransform") else []:
        matrix = np.array(given.words[-16:], float).reshape(4, 4) @ matrix
    own = [(geometry, matrix) for geometry in _named(node, "Geometry")]
    return own + [found for child in node.children for found in _drawables(child, matrix)]


def _faces(sets: _Node, vertices: int) -> list[Sequence[int]]:
    runs: list[tuple[str, Sequence[int]]] = []
    for at in (at for at, word in enumerate(sets.words) if word == "DrawArrays"):
        mode, first, count = sets.words[at + 1 : at + 4]
        runs.append((mode, range(int(first), int(first) + int(count))))
    for child in sets.children:
        mode, numbers = child.head[1], [int(word) for word in child.words]
        if child.head[0] == "DrawArrayLengths":
            ends = np.cumsum([int(child.head[2]), *numbers])
            runs += [(mode, run) for run in map(range, ends[:-1], ends[1:])]
        else:
            runs.append((mode, numbers))
    if sum(len(run) for _, run in runs) > min(3 * MOST_TRIANGLES, 100 * vertices):
        raise IndexError
    faces: list[Sequence[int]] = []
    for mode, run in runs:
        if size := {"TRIANGLES": 3, "QUADS": 4}.get(mode):
            faces += [run[at : at + size] for at in range(0, len(run) - size + 1, size)]
        elif mode in ("TRIANGLE_STRIP", "QUAD_STRIP"):
            faces += [run[at : at + 3] for at in range(len(run) - 2)]
        elif mode in ("TRIANGLE_FAN", "POLYGON"):
            faces.append(run)
    return faces


def _without_uv(path: Path) -> InputError:
    return InputError(
        f"{path} needs one set of texture coordinates, which say where each pixel lands. "
        "Unwrap the mesh, and export it with its UVs."
    )


def _surface(path: Path, corners_m: Floats, corners_uv: Floats) -> MeshSurface:
    if not 0 < len(corners_m) <= MOST_TRIANGLES:
        raise InputError(f"{path} has {len(corners_m)} triangles. A screen has from 1 to {MOST_TRIANGLES}.")
    corners_mm = corners_m * MM_PER_METRE
    if not (np.abs(corners_mm).max() <= MAX_LENGTH_MM and np.abs(corners_uv).max() <= 1000):
        raise InputError(
            f"{path} reaches beyond {MAX_LENGTH_MM / 1000:g} m, or has a NaN. Export it in metres."
        )
    return MeshSurface(corners_mm, corners_uv)
