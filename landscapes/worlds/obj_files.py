"""Wavefront scenes (.obj, with .mtl)."""

import re

from pivr.vision.scene import BLACK, Colour
from pivr.vision.wavefront import ObjFile, statements

from .scene_contents import MAX_TRIANGLES, Contents

_MAP_OPTIONS = re.compile(r"(?:-[a-z_]+(?:\s+(?:[-+.\d]+|on|off)(?=\s))+\s+)*")


def read_obj(contents: Contents) -> None:
    file = ObjFile(contents.path, MAX_TRIANGLES)
    materials: dict[str, tuple[Colour, str | None]] = {}
    for name in dict.fromkeys(file.material_files):
        materials |= _materials(contents, name)
    for name, by_material in file.objects:
        node = contents.node(name)
        for material, corners in by_material.items():
            colour, picture = materials.get(material, (BLACK, None))
            contents.add(
                node, *file.triangles(corners), colour, contents.texture(picture) if picture else None
            )


def _materials(contents: Contents, file_name: str) -> dict[str, tuple[Colour, str | None]]:
    materials: dict[str, tuple[Colour, str | None]] = {}
    name = ""
    for statement in statements(contents.find(file_name, "material file")):
        key, rest = statement.key, statement.rest
        if key == "newmtl":
            name = rest
        colour, picture = materials.get(name, (BLACK, None))
        if key == "kd":
            try:
                red, green, blue = map(float, (statement.words(3) * 3)[:3])
            except ValueError:
                raise statement.refusal() from None
            materials[name] = (red, green, blue), picture
        elif key == "map_kd":
            materials[name] = colour, _MAP_OPTIONS.sub("", rest, count=1)
    return materials
