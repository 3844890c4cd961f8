"""Worlds, scene files and walks for the tests. Scene files are right-handed, with z up."""

import itertools
import tomllib
from pathlib import Path
from threading import Event

import numpy as np

from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.experiment.loop import run_loop
from pivr.experiment.protocol import Protocol
from pivr.experiment.tethered import WalkSettings
from pivr.experiment.walk import Walk
from pivr.formats import Hints, format_of
from pivr.recording.result import read_result
from pivr.rig.senses import Stride
from pivr.vision.rays import brightness_along
from pivr.vision.scene import Eye, directions_at
from tests.experiment.scripted import Played, prepare

EXAMPLES = Path(__file__).parents[2] / "examples"
CONE = {"shape": "cone", "width_mm": 10, "height_mm": 40}
_BOX_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def example(name):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text("utf-8"))


def scenery_of(experiment):
    return prepare(experiment).programme.acts[0].spectacle


def world(**settings):
    return scenery_of({"visual": {"kind": "world", **settings}})


def seen(scenery, azimuths_deg, elevation_deg=0.0, at_mm=(0, 0, 1)):
    directions = directions_at(np.radians(np.atleast_1d(azimuths_deg)), np.radians(elevation_deg))
    return brightness_along(scenery.look(0.0, None, Eye(at_mm)), directions)


class Walked(Played):
    """Also the tether: it walks along its own axis as `speed` says, in mm/s for a time."""

    columns = ()

    has_failed = False

    def __init__(self, speed, fps):
        super().__init__(None, fps)
        self._speed, self.poses = speed, []

    def read(self):
        time_s, self._frame = self._frame / self._fps, self._frame + 1
        step_mm = self._speed(time_s - 0.5 / self._fps) / self._fps if time_s else 0.0
        return Stride(self._frame - 1, time_s, [(step_mm, 0.0, 0.0)])

    def on_reading(self, reading, levels):
        super().on_reading(reading, levels)
        self.poses.append(reading.pose)

    @property
    def places_mm(self):
        return np.array([complex(*pose.centroid_mm) for pose in self.poses])


def walk(experiment, speed, fps=20):
    stimuli, walked = prepare(experiment, fps=fps), Walked(speed, fps)
    body = Walk(walked, WalkSettings())
    run_loop(body, Protocol(stimuli, stimuli.duration_s(), body=body), walked, [walked], Event())
    walked.events = stimuli.agenda.events
    return walked


def box(name, centre, size, material="black"):
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size
    return name, centre, corners, _BOX_FACES, material


def start(x=0, y=0, facing_deg=0):
    """An upright square whose (p2 - p0) x (p1 - p0) points that way."""
    left = np.array([-np.sin(np.radians(facing_deg)), np.cos(np.radians(facing_deg)), 0])
    up = np.array([0, 0, 1])
    corners = np.array([-left - up, -left + up, left + up, left - up])
    return "_start_", (x, y, 1), corners, [(0, 1, 2, 3)], "black"


def _words(values):
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def _source(name, values, axes):
    parameters = "".join(f'<param name="{axis}" type="float"/>' for axis in axes)
    return f"""<source id="{name}">
<float_array id="{name}-array" count="{np.size(values)}">{_words(values)}</float_array><technique_common>
<accessor source="#{name}-array" count="{len(values)}" stride="{len(axes)}">{parameters}</accessor>
</technique_common></source>"""


def collada(*bodies, texture=None):
    """As Blender 2.7 lays it out. The materials are "black", "grey" and, with a texture, "picture"."""
    geometries = nodes = images = ""
    for number, (name, (x, y, z), corners, faces, material) in enumerate(bodies):
        indices = [(corner, place) for face in faces for place, corner in enumerate(face)]
        geometries += f"""<geometry id="m{number}"><mesh>{_source(f"p{number}", corners, "XYZ")}
{_source(f"t{number}", [(0, 0), (0, 1), (1, 1), (1, 0)], "ST")}
<vertices id="v{number}"><input semantic="POSITION" source="#p{number}"/></vertices>
<polylist material="{material}" count="{len(faces)}"><input semantic="VERTEX" source="#v{number}" offset="0"/>
<input semantic="TEXCOORD" source="#t{number}" offset="1" set="0"/>
<vcount>{_words([len(face) for face in faces])}</vcount><p>{_words(indices)}</p></polylist></mesh></geometry>
"""
        nodes += f"""<node id="n{number}" name="{name}" type="NODE">
<matrix sid="transform">1 0 0 {x} 0 1 0 {y} 0 0 1 {z} 0 0 0 1</matrix>
<instance_geometry url="#m{number}"><bind_material><technique_common>
<instance_material symbol="{material}" target="#{material}"/></technique_common></bind_material>
</instance_geometry></node>
"""
    paints = {"black": ("", "<color>0 0 0 1</color>"), "grey": ("", "<color>0.25 0.25 0.25 1</color>")}
    if texture:
        images = f'<image id="image"><init_from>{texture}</init_from></image>'
        sampler = """<newparam sid="surface"><surface type="2D"><init_from>image</init_from></surface>
</newparam><newparam sid="sampler"><sampler2D><source>surface</source></sampler2D></newparam>"""
        paints["picture"] = sampler, '<texture texture="sampler" texcoord="UVMap"/>'
    effects = "".join(
        f'<effect id="{name}-effect"><profile_COMMON>{parameters}<technique sid="common"><phong>'
        f"<diffuse>{diffuse}</diffuse></phong></technique></profile_COMMON></effect>\n"
        for name, (parameters, diffuse) in paints.items()
    )
    materials = "".join(
        f'<material id="{it}"><instance_effect url="#{it}-effect"/></material>' for it in paints
    )
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="meter" meter="1"/><up_axis>Z_UP</up_axis></asset>
<library_images>{images}</library_images><library_effects>{effects}</library_effects>
<library_materials>{materials}</library_materials><library_geometries>{geometries}</library_geometries>
<library_visual_scenes><visual_scene id="Scene">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#Scene"/></scene></COLLADA>
"""


FOREST = (
    start(0, 0, 90),
    box("_camera_block_pm_", (0, 0, 1.5), (2, 2, 2)),
    box("_Plane_p_", (0, 0, 0), (300, 300, 0)),
    box("_cylinder_pic_", (0, 0, 25), (200, 200, 50)),
    box("Cone01", (40, 30, 20), (10, 10, 40)),
    box("_Cone01_p_", (40, 30, 20), (11, 11, 41)),
    box("Cone02_p", (-50, 0, 20), (10, 6, 40), "grey"),
    box("_Ghost_p_", (0, -60, 20), (8, 8, 40)),
    box("Lamp_p", (20, -20, 30), (10, 10, 10)),
    box("_heat_z2_", (60, -40, 1), (2, 2, 2)),
)


FLYOVER_HEADER = """\
# FlyOver simulation log file
# FlyOver version 0.9.5
# Scene file: C:\\Scenes\\forest.dae
# Fog DISABLED
# Treadmill ball radius = 5 mm
# X rotation coefficient = 10000 tics/semicircle
# Y rotation coefficient = 12000 tics/semicircle
# Z rotation coefficient = 8000 tics/semicircle
# Frame packing ON
# Column Headings:
# Time(sec)  X(mm)  Y(mm)  Z(mm)  velocity(mm/sec)  heading(degrees)  \
dx1(tics)  dy1(tics)  dx2(tics)  dy2(tics)  collision(mm) reinforcement(?)
"""


def write_log(folder, places, headings_deg=None, light=0, objects=None, rate_hz=20, tics="0,0,0,0"):
    """In FlyoVeR's axes, as x + iy. Unless told otherwise, the fly faces the way that it goes."""
    if headings_deg is None:
        headings_deg = np.angle(np.gradient(places), deg=True)
    lines = [
        f"{7 + row / rate_hz:.5f},{at.real:.6g},{at.imag:.6g},1,0,{heading:.6g},{tics},-100,{level:.0f}\n"
        for row, (at, heading, level) in enumerate(np.broadcast(places, headings_deg, light))
    ]
    (folder / "fly.txt").write_text(FLYOVER_HEADER + "".join(lines))
    if objects:
        lines = [f"{name} - {at.real} {at.imag} 20\n" for name, at in objects.items()]
        (folder / "forest.coords").write_text("".join(lines) + "\nOrigin - -500 -500 0\n")
    return folder / "fly.txt"


def imported(path):
    (folder,) = format_of(path).to_results(path, path.parent / "imported", Hints())
    return folder


def measured(assay, folder):
    return assay.measure(load_trial(read_result(folder)), DEFAULTS)
