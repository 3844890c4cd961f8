"""The calibration of several cameras, and Flydra's XML, in which Braid also keeps it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.new_files import write_new
from pivr.text_files import read_text
from pivr.tracking3d.camera_toml import calibration_toml, read_toml_cameras
from pivr.tracking3d.optics import AIR_INDEX, Distortion
from pivr.tracking3d.pinhole import MAX_CAMERAS as MAX_CAMERAS
from pivr.tracking3d.pinhole import MAX_SIDE_PX, nearest_to_rays
from pivr.tracking3d.pinhole import CalibratedCamera as CalibratedCamera
from pivr.xml_files import parse_xml

MAX_XML_BYTES = 2**20
ROOT = "multi_camera_reconstructor"
MM_PER_FLYDRA_UNIT = np.array([1000.0, -1000.0, 1000.0])
"""Flydra's metres along its x, y and z, to our axes."""

_REMEDY = "Use the file as Flydra, Braid or `pivr calibrate cameras` wrote it."
_OPTIONAL_TERMS = {"fc1p": "fc1", "fc2p": "fc2", "cc1p": "cc1", "cc2p": "cc2", "k3": None, "alpha_c": None}


def read_calibration(path: Path) -> list[CalibratedCamera]:
    """Flydra's XML, or our .toml."""
    if path.suffix.lower() == ".toml":
        return _checked(read_toml_cameras(path), str(path))
    return parse_calibration(read_text(path, max_bytes=MAX_XML_BYTES), str(path))


def write_calibration(path: Path, cameras: Sequence[CalibratedCamera]) -> None:
    text = calibration_toml(cameras) if path.suffix.lower() == ".toml" else calibration_xml(cameras)
    write_new(path, text.encode())


def parse_calibration(text: str, source: str) -> list[CalibratedCamera]:
    root = parse_xml(text, source, _REMEDY)
    elements = root.findall("single_camera_calibration")
    if root.tag != ROOT or not elements:
        raise InputError(f"{source} holds no cameras inside <{ROOT}>. {_REMEDY}")
    water_index = _numbers(root, "water", 1, source)[0] if root.find("water") is not None else None
    cameras = [_camera(element, water_index, source) for element in elements[: MAX_CAMERAS + 1]]
    return checked_together(cameras, source)


def calibration_xml(cameras: Sequence[CalibratedCamera]) -> str:
    root = Element(ROOT)
    for camera in cameras:
        element = SubElement(root, "single_camera_calibration")
        rows = camera.matrix * [*MM_PER_FLYDRA_UNIT, 1] / 1000
        SubElement(element, "cam_id").text = camera.name
        SubElement(element, "calibration_matrix").text = "; ".join(
            " ".join(map(repr, row)) for row in rows.tolist()
        )
        SubElement(element, "resolution").text = f"{camera.width_px} {camera.height_px}"
        terms = SubElement(element, "non_linear_parameters")
        lens = camera.distortion._asdict()
        for name in ("fc1", "fc2", "cc1", "cc2", "k1", "k2", "p1", "p2", *_OPTIONAL_TERMS):
            if name == "alpha_c" or lens[name] != _default(name, lens):
                SubElement(terms, name).text = repr(float(lens[name]))
    if cameras[0].water_index:
        SubElement(root, "water").text = repr(float(cameras[0].water_index))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def from_flydra(
    name: str,
    matrix: Sequence[float],
    size_px: Sequence[float],
    distortion: Distortion,
    water_index: float | None,
    place: str,
) -> CalibratedCamera:
    """Which way it faces stays open until `checked_together`."""
    if not all(1 <= side <= MAX_SIDE_PX and side == int(side) for side in size_px):
        raise InputError(f"{place}: the resolution must be two whole numbers of pixels. {_REMEDY}")
    if (
        not all(abs(term) < 1e9 for term in distortion)
        or min(map(abs, distortion[:2] + distortion[4:6])) < 1e-6
    ):
        raise InputError(f"{place}: the lens has an impossible focal length or term. {_REMEDY}")
    ours = np.reshape(matrix, (3, 4)) / [*MM_PER_FLYDRA_UNIT, 1]
    with np.errstate(all="ignore"):
        ours /= np.linalg.norm(ours[2, :3])
    if not (np.abs(ours) < 1e15).all() or np.linalg.cond(ours[:, :3]) > 1e9:
        raise InputError(f"{place}: its matrix is not that of a camera. {_REMEDY}")
    return CalibratedCamera(name, int(size_px[0]), int(size_px[1]), ours, distortion, water_index)


def checked_together(cameras: list[CalibratedCamera], source: str) -> list[CalibratedCamera]:
    """With each matrix's sign, which is arbitrary in Flydra's files, set so that the arena is in front."""
    watched = np.append(_watched_point_mm(_checked(cameras, source)), 1)
    return [replace(it, matrix=-it.matrix) if it.matrix[2] @ watched < 0 else it for it in cameras]


def _checked(cameras: list[CalibratedCamera], source: str) -> list[CalibratedCamera]:
    if len(cameras) > MAX_CAMERAS:
        raise InputError(f"{source} has more than the limit of {MAX_CAMERAS} cameras.")
    names = [camera.name for camera in cameras]
    for camera in cameras:
        if names.count(camera.name) > 1:
            raise InputError(f"{source} has two cameras called '{camera.name}'. Give each its own name.")
        if camera.water_index is not None and not AIR_INDEX <= camera.water_index <= 3:
            raise InputError(f"{source}: the water needs a refractive index, such as 1.333.")
        if camera.water_index and camera.centre_mm[2] <= 0:
            raise InputError(
                f"{source}: camera '{camera.name}' is not above the water, whose surface is at height 0. "
                "Align the calibration to the surface, or remove the water."
            )
    return cameras


def _watched_point_mm(cameras: list[CalibratedCamera]) -> Floats:
    """The origin if all cameras look roughly its way; else where their lines of sight meet."""
    axes = np.array(
        [np.linalg.solve(it.matrix[:, :3], [it.width_px / 2, it.height_px / 2, 1]) for it in cameras]
    )
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    centres_mm = np.array([camera.centre_mm for camera in cameras])
    along_mm = np.abs(np.sum(axes * centres_mm, axis=1))
    if len(cameras) == 1 or (along_mm > 0.7 * np.linalg.norm(centres_mm, axis=1) + 1).all():
        return np.zeros(3)
    return nearest_to_rays(centres_mm, axes)


def _camera(element: Element, water_index: float | None, source: str) -> CalibratedCamera:
    name = (element.findtext("cam_id") or "").strip()
    if not (0 < len(name) <= 200 and name.isprintable()):
        raise InputError(f"{source}: a camera has no name in <cam_id>. {_REMEDY}")
    place = f"{source}, camera '{name}'"
    if element.find("scale_factor") is not None and _numbers(element, "scale_factor", 1, place) != [1]:
        raise InputError(f"{place}: <scale_factor> is not 1, so it is not in metres. Calibrate again.")
    lens: dict[str, float] = {}
    if (terms := element.find("non_linear_parameters")) is not None:
        for term in Distortion._fields:
            default = _default(term, lens) if terms.find(term) is None else None
            lens[term] = _numbers(terms, term, 1, place)[0] if default is None else default
    matrix, size_px = (
        _numbers(element, "calibration_matrix", 12, place),
        _numbers(element, "resolution", 2, place),
    )
    return from_flydra(name, matrix, size_px, Distortion(**lens), water_index, place)


def _default(term: str, lens: dict[str, float]) -> float | None:
    """What a term that is left out stands for; None if it must be given."""
    if term not in _OPTIONAL_TERMS:
        return None
    return lens[twin] if (twin := _OPTIONAL_TERMS[term]) else 0.0


def _numbers(parent: Element, tag: str, count: int, place: str) -> list[float]:
    try:
        numbers = [float(word) for word in (parent.findtext(tag) or "").replace(";", " ").split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise InputError(f"{place}: <{tag}> must hold {wanted}, with a decimal point and no comma. {_REMEDY}")
    return numbers
