"""glTF 2 scenes (.gltf, .glb). trimesh decodes the meshes, and is given no file to open."""

import base64
import io
import json
import struct
from typing import Any
from urllib.parse import unquote

import numpy as np

from pivr.arrays import Floats, Floats32
from pivr.errors import InputError
from pivr.text_files import read_bytes
from pivr.vision.scene import BLACK, Colour

from .paint import MAX_FILE_BYTES
from .scene_contents import MAX_TRIANGLES, Contents

_TRIANGLES, _STRIP = 4, 5
_HARMLESS_EXTENSIONS = {"KHR_materials_unlit", "KHR_lights_punctual"}
_MOST_VALUES = 30 * MAX_TRIANGLES


def read_gltf(contents: Contents) -> None:
    with contents.reading("glTF 2"):
        document, binary = _split(read_bytes(contents.path, MAX_FILE_BYTES))
        if needed := set(document.get("extensionsRequired", ())) - _HARMLESS_EXTENSIONS:
            raise InputError(
                f"{contents.path} needs {', '.join(sorted(needed))}. "
                "Export it without compression or extensions."
            )
        buffers = [
            _data(contents, it["uri"]) if "uri" in it else binary for it in document.get("buffers", ())
        ]
        meshes = _decoded(contents, document, buffers)
        roots = document["scenes"][document.get("scene", 0)].get("nodes", [])
        waiting: list[tuple[int, Floats]] = [(index, np.eye(4)) for index in reversed(roots)]
        while waiting:
            index, matrix = waiting.pop()
            given = document["nodes"][index]
            node, matrix = contents.node(str(given.get("name", ""))), matrix @ _matrix(given)
            waiting += [(child, matrix) for child in reversed(given.get("children", []))]
            contents.require_short(len(waiting))
            for material, mesh in meshes[given["mesh"]] if "mesh" in given else ():
                faces, uv = mesh["faces"], mesh["visual"].uv
                paint = _paint(contents, document, buffers, material)
                contents.add(node, mesh["vertices"][faces], None if uv is None else uv[faces], *paint, matrix)


def _split(data: bytes) -> tuple[Any, bytes]:
    """The description, and a .glb's own buffer."""
    if not data.startswith(b"glTF"):
        return json.loads(data), b""
    (length,) = struct.unpack_from("<I", data, 12)
    return json.loads(data[20 : 20 + length]), data[28 + length :]


def _data(contents: Contents, uri: str) -> bytes:
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition(",")[2])
    return contents.beside(unquote(uri), "data file")


def _decoded(contents: Contents, document: Any, buffers: list[bytes]) -> list[list[tuple[int | None, Any]]]:
    """For each mesh, the material and trimesh's arrays of each of its parts."""
    from trimesh.exchange.gltf import load_gltf

    accessors, views = document.get("accessors", []), document.get("bufferViews", [])
    parts = [
        [part for part in mesh["primitives"] if part.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP)]
        for mesh in document.get("meshes", ())
    ]
    plain = [
        {
            "name": f"{mesh}/{number}",
            "primitives": [
                {key: part[key] for key in ("indices", "mode") if key in part}
                | {
                    "attributes": {
                        k: v for k, v in part["attributes"].items() if k in ("POSITION", "TEXCOORD_0")
                    }
                }
                | {"material": 0}
            ],
        }
        for mesh, own in enumerate(parts)
        for number, part in enumerate(own)
    ]
    # Its own counts are what trimesh sets memory aside for.
    corners = (
        accessors[it.get("indices", it["attributes"]["POSITION"])]["count"] for own in parts for it in own
    )
    contents.require_few(sum(map(abs, corners)) / 3)
    contents.require_few(sum(abs(it["count"]) for it in accessors) / _MOST_VALUES * MAX_TRIANGLES)
    if sum(abs(view["byteLength"]) for view in views) > 4 * sum(map(len, buffers)):
        raise ValueError("its data is cut off")
    header = {
        "buffers": [{"uri": str(number)} for number in range(len(buffers))],
        "bufferViews": views,
        "accessors": accessors,
        "materials": [{}],
        "meshes": plain,
    }
    by_uri = {str(number): data for number, data in enumerate(buffers)}
    decoded = load_gltf(io.BytesIO(json.dumps(header).encode()), resolver=by_uri)["geometry"]
    return [
        [(part.get("material"), decoded[f"{mesh}/{number}"]) for number, part in enumerate(own)]
        for mesh, own in enumerate(parts)
    ]


def _matrix(node: Any) -> Floats:
    from trimesh.transformations import quaternion_matrix

    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    x, y, z, w = node.get("rotation", (0, 0, 0, 1))
    matrix: Floats = quaternion_matrix([w, x, y, z]) * [*node.get("scale", (1, 1, 1)), 1]
    matrix[:3, 3] = node.get("translation", (0, 0, 0))
    return matrix


def _paint(
    contents: Contents, document: Any, buffers: list[bytes], material: int | None
) -> tuple[Colour, Floats32 | None]:
    if material is None:
        return BLACK, None
    given = document["materials"][material].get("pbrMetallicRoughness", {})
    red, green, blue, _ = map(float, given.get("baseColorFactor", (1, 1, 1, 1)))
    colour = red, green, blue
    if "baseColorTexture" not in given:
        return colour, None
    source = document["textures"][given["baseColorTexture"]["index"]]["source"]
    image, name = document["images"][source], f"number {source}"
    if name in contents.textures:
        texture = contents.textures[name]
    elif "bufferView" in image:
        view = document["bufferViews"][image["bufferView"]]
        texture = contents.texture(
            name, buffers[view["buffer"]][view.get("byteOffset", 0) :][: view["byteLength"]]
        )
    elif image["uri"].startswith("data:"):
        texture = contents.texture(name, _data(contents, image["uri"]))
    else:
        texture = contents.texture(unquote(image["uri"]))
    if colour == (1, 1, 1):
        return colour, texture
    if (source, colour) not in contents.textures:
        contents.keep((source, colour), texture * np.clip(colour, 0, 1).astype(np.float32))
    return colour, contents.textures[source, colour]
