"""What a scene file holds, gathered within limits. Its readers open other files only through this."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats, Floats32
from pivr.errors import InputError, as_damage
from pivr.text_files import is_file, read_bytes
from pivr.vision.scene import BLACK, Colour

from .paint import MAX_FILE_BYTES, MAX_TEXTURE_PX, decode_texture

MAX_TRIANGLES = 500_000
MAX_NODES = 50_000
MAX_TEXELS = 4 * MAX_TEXTURE_PX**2
MAX_COORDINATE = 1e9


class Surface(NamedTuple):
    """The triangles of one node that share a material."""

    corners: Floats
    """Shape (triangles, 3, 3), in the file's own frame."""
    uv: Floats | None
    colour: Colour
    texture: Floats32 | None


class Node(NamedTuple):
    name: str
    surfaces: list[Surface]


class Contents:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.up = "y"
        self.nodes: list[Node] = []
        self.companions: list[Path] = []
        """The files that it needs, counted from its folder."""
        self.textures: dict[Hashable, Floats32] = {}
        self.triangles = self._visited = self._texels = self._bytes = 0

    def node(self, name: str) -> Node:
        """Every node counts, also an empty one, since a few that hold each other can come to billions."""
        self._visited += 1
        self.require_short(self._visited)
        self.nodes.append(Node(name, []))
        return self.nodes[-1]

    def add(
        self,
        node: Node,
        corners: Floats,
        uv: Floats | None = None,
        colour: Colour = BLACK,
        texture: Floats32 | None = None,
        matrix: Floats | None = None,
    ) -> None:
        self.triangles += len(corners)
        self.require_few(self.triangles)
        if matrix is not None:
            corners = corners @ matrix[:3, :3].T + matrix[:3, 3]
        if texture is not None and uv is None:
            raise InputError(f"{self.path}: '{node.name}' has a texture but no UV map. Unwrap it.")
        uv = None if texture is None or uv is None else np.asarray(uv, float).reshape(len(corners), 3, 2)
        if not all((np.abs(it) < MAX_COORDINATE).all() for it in (corners, colour, 0 if uv is None else uv)):
            raise InputError(
                f"{self.path}: '{node.name}' has a number that is huge, or none. Export it again."
            )
        red, green, blue = np.clip(colour, 0, 1).tolist()
        if len(corners):
            corners = np.asarray(corners, float).reshape(len(corners), 3, 3)
            node.surfaces.append(Surface(corners, uv, (red, green, blue), texture))

    def require_short(self, nodes: int) -> None:
        if nodes > MAX_NODES:
            raise InputError(f"{self.path} has more than {MAX_NODES} objects. Join some, or use a 'grid'.")

    def require_few(self, triangles: float) -> None:
        if triangles > MAX_TRIANGLES:
            raise InputError(
                f"{self.path} has more than {MAX_TRIANGLES} triangles. Simplify it, as with Blender's "
                "Decimate, or make its repeated objects a 'grid' in the experiment."
            )

    def texture(self, name: str, data: bytes | None = None) -> Floats32:
        """From the file of that name, unless the scene itself holds the data."""
        if name not in self.textures:
            data = self.beside(name, "texture") if data is None else data
            self.keep(name, decode_texture(data, f"{name} of {self.path}"))
        return self.textures[name]

    def keep(self, key: Hashable, texture: Floats32) -> None:
        self.textures[key] = texture
        self._texels += texture.size // 3
        if self._texels > MAX_TEXELS:
            raise InputError(f"{self.path}'s textures have over {MAX_TEXELS} pixels in all. Shrink them.")

    def beside(self, name: str, what: str) -> bytes:
        data = read_bytes(self.find(name, what), MAX_FILE_BYTES)
        self._bytes += len(data)
        if self._bytes > 2 * MAX_FILE_BYTES:
            raise InputError(f"{self.path} needs over {MAX_FILE_BYTES >> 19} MB of other files. Simplify it.")
        return data

    def find(self, name: str, what: str) -> Path:
        """An address, or a path that leaves the folder, stands for the file of that name in the folder."""
        given, folder = PurePosixPath(name.strip().replace("\\", "/")), self.path.parent
        leaves = given.is_absolute() or ".." in given.parts or re.match(r"[\w+.-]+:", str(given))
        for relative in map(Path, [given.name] if leaves else [str(given), given.name]):
            is_here = not relative.drive and is_file(folder / relative)
            if is_here and (folder / relative).resolve().is_relative_to(folder.resolve()):
                if relative not in self.companions:
                    self.companions.append(relative)
                return folder / relative
        raise InputError(
            f"{self.path} needs the {what} '{name}', which is not in its folder. Copy {given.name or 'it'} "
            f"to {folder.absolute()}: a scene may read nothing from elsewhere, not even through a link."
        )

    @contextmanager
    def reading(self, format_name: str) -> Iterator[None]:
        problem = f"{self.path} is damaged, or is not {format_name}"
        with as_damage(problem, "Export it again."), np.errstate(all="ignore"):
            yield
