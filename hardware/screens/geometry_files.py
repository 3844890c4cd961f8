"""FreemoVR's geometry, alone or in a config. It is in metres and right-handed, with z up."""

from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError, suggest
from pivr.settings.model import MAX_LENGTH_MM
from pivr.text_files import is_file

from .documents import DOCUMENT_ENDINGS, Entry, read_document
from .mesh_files import MESH_ENDINGS, MM_PER_METRE, read_mesh
from .settings import MOST_PX
from .surfaces import Cylinder, Flat, Sphere, Surface

MODELS = ("cylinder", "sphere", "planar_rectangle", "from_file")
_MOST_M = MAX_LENGTH_MM / 1000


class Config(NamedTuple):
    surface: Surface
    size_px: tuple[int, int] | None = None
    calibration: str | None = None
    """As the file names it. See `named_file`."""
    gamma: float | None = None
    red_max: bool = False


def read_config(path: Path) -> Config:
    if path.suffix.lower() in MESH_ENDINGS:
        return Config(read_mesh(path).surface)
    if path.suffix.lower() not in DOCUMENT_ENDINGS:
        raise InputError(f"{path} is no screen's geometry. Give a .json, .yaml, .obj or .osg file.")
    return config_in(read_document(path))


def config_in(document: Entry) -> Config:
    size_px, geometry = None, document
    if "geom" in document:
        geometry = document["geom"]
    if "display" in document and "width" in (display := document["display"]):
        size_px = round(display["width"].number(8, MOST_PX)), round(display["height"].number(8, MOST_PX))
    return Config(
        _surface(geometry),
        size_px,
        document["p2g"].text() if "p2g" in document else None,
        document["gamma"].number(0.01, 100) if "gamma" in document else None,
        "red_max" in document and document["red_max"].value is True,
    )


def named_file(name: str, named_in: Path) -> Path | None:
    """Configs name files by ROS package, or by a path on another computer. They are looked for nearby too."""
    folder = named_in.absolute().parent
    parts = PurePosixPath(name.removeprefix("package://").replace("\\", "/")).parts or ("",)
    if name.startswith("package://"):
        places = [above.joinpath(*parts[1:]) for above in (folder, folder.parent)]
    else:
        places = [folder.joinpath(*parts)]
    return next(filter(is_file, (*places, folder / parts[-1])), None)


def require_size(
    exr: Path, made_for_px: tuple[int, int], size_px: tuple[int, int] | None, whose: str
) -> None:
    if size_px and size_px != made_for_px:
        raise InputError(
            f"{exr} was made for {made_for_px[0]}x{made_for_px[1]} pixels, but {whose} has "
            f"{size_px[0]}x{size_px[1]}. Give this projector's calibration at this size, or calibrate again."
        )


def as_geometry(surface: Surface, mesh_name: str) -> dict[str, Any]:
    """`mesh_name` is used if FreemoVR has no model for the surface."""
    match surface:
        case Cylinder():
            vectors = _in_metres(base=surface.base_mm, axis=surface.axis_mm)
            return {"model": "cylinder", **vectors, "radius": surface.radius_mm / 1000}
        case Sphere():
            return {
                "model": "sphere",
                **_in_metres(center=surface.centre_mm),
                "radius": surface.radius_mm / 1000,
            }
        case Flat(lower_left_mm=corner):
            ends = {"upperleft": corner + surface.up_mm, "lowerright": corner + surface.across_mm}
            return {"model": "planar_rectangle", **_in_metres(lowerleft=corner, **ends)}
    return {"model": "from_file", "filename": mesh_name}


def _surface(geometry: Entry) -> Surface:
    model = geometry["model"].text()
    if model == "cylinder":
        if np.linalg.norm(axis_mm := _in_mm(geometry["axis"])) < 1e-3:
            raise geometry["axis"].refusal("its length is the cylinder's height, so it cannot be 0.")
        return Cylinder(_in_mm(geometry["base"]), axis_mm, 1000 * geometry["radius"].number(1e-6, _MOST_M))
    if model == "sphere":
        return Sphere(_in_mm(geometry["center"]), 1000 * geometry["radius"].number(1e-6, _MOST_M))
    if model == "planar_rectangle":
        corner, right, up = (_in_mm(geometry[key]) for key in ("lowerleft", "lowerright", "upperleft"))
        if not (flat := Flat(corner, right - corner, up - corner)).has_area:
            raise geometry.refusal("the three corners lie on one line. Correct them.")
        return flat
    if model == "from_file":
        name = geometry["filename"].text()
        if (mesh := named_file(name, geometry.path)) is None:
            raise geometry["filename"].refusal(f"{name} is not there. Put the mesh beside this file.")
        return read_mesh(mesh).surface
    raise geometry["model"].refusal(f"'{model}' is not one of FreemoVR's. {suggest(model, MODELS)}")


def _in_mm(vector: Entry) -> Floats:
    return np.asarray(MM_PER_METRE * [vector[axis].number(-_MOST_M, _MOST_M) for axis in "xyz"] + 0.0)


def _in_metres(**vectors_mm: Floats) -> dict[str, dict[str, float]]:
    return {
        name: dict(zip("xyz", (np.round(vector / MM_PER_METRE, 12) + 0.0).tolist(), strict=True))
        for name, vector in vectors_mm.items()
    }
