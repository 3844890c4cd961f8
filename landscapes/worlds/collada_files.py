"""Collada scenes (.dae), as Blender exports them."""

import io
import warnings
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, tostring

import numpy as np

from pivr.arrays import Floats, Floats32
from pivr.errors import InputError
from pivr.text_files import read_text
from pivr.vision.scene import BLACK, Colour
from pivr.xml_files import parse_xml

from .paint import MAX_FILE_BYTES
from .scene_contents import Contents, Node

_UNUSED = {"library_animations", "library_cameras", "library_lights", "instance_camera", "instance_light"}


def read_collada(contents: Contents) -> None:
    import collada

    with contents.reading("Collada"), warnings.catch_warnings(action="ignore"):
        # pycollada gets only what the guarded parser has read, and no path from which to open more.
        document = collada.Collada(io.BytesIO(tostring(_guarded_tree(contents))))
        contents.up = "y" if document.assetInfo.upaxis == "Y_UP" else "z"
        if document.assetInfo.upaxis == "X_UP":
            raise InputError(f"{contents.path} has x upright. Export it with z or y up.")
        scene = document.scene or document.scenes[0]
        waiting: list[tuple[Any, Floats]] = [(node, np.eye(4)) for node in reversed(scene.nodes)]
        while waiting:
            given, matrix = waiting.pop()
            node, matrix = contents.node(_name(given)), matrix @ given.matrix
            for child in reversed(given.children):
                if isinstance(child, collada.scene.Node):
                    waiting.append((child, matrix))
                elif isinstance(child, collada.scene.GeometryNode):
                    _add(contents, node, child, matrix)
                elif isinstance(child, collada.scene.ControllerNode):
                    raise InputError(f"{contents.path}: '{node.name}' has an armature. Apply or remove it.")
            contents.require_short(len(waiting))


def _guarded_tree(contents: Contents) -> Element:
    text = read_text(contents.path, max_bytes=MAX_FILE_BYTES)
    root = parse_xml(text, str(contents.path), "Export it again.")
    if _tag(root) != "COLLADA":
        raise ValueError(f"it begins with <{_tag(root)}>")
    triangles = 0
    for element in root.iter():
        element[:] = [child for child in element if _tag(child) not in _UNUSED]
        if _tag(element) == "triangles":
            triangles += int(element.get("count", 0))
        elif _tag(element) == "vcount":
            triangles += sum(max(abs(int(corners)) - 2, 0) for corners in (element.text or "").split())
        contents.require_few(triangles)
    return root


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _name(node: Any) -> str:
    return str(getattr(node, "node", node).name or "")


def _add(contents: Contents, node: Node, instance: Any, matrix: Floats) -> None:
    effects = {bound.symbol: bound.target.effect for bound in instance.materials}
    for primitive in instance.geometry.primitives:
        if type(primitive).__name__ == "LineSet" or not len(primitive):
            continue
        triangles = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
        uv = triangles.texcoordset[0][triangles.texcoord_indexset[0]] if triangles.texcoordset else None
        paint = _paint(contents, effects.get(primitive.material))
        contents.add(node, triangles.vertex[triangles.vertex_index], uv, *paint, matrix)


def _paint(contents: Contents, effect: Any) -> tuple[Colour, Floats32 | None]:
    """Nothing is shaded, so what a material gives off and what it reflects add up."""
    total = np.zeros(3)
    for given in (effect.diffuse, effect.emission) if effect else ():
        if hasattr(given, "sampler"):
            return BLACK, contents.texture(unquote(given.sampler.surface.image.path or ""))
        if given is not None:
            total += given[:3]
    return (total[0], total[1], total[2]), None
