"""Collada, glTF and OBJ scenes: what is read from them, and what is refused."""

import io
import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.vision.flyover_names import role_of
from tests.damage import survives
from tests.experiment.results import track
from tests.worlds.made import FOREST, box, collada, seen, start, world

PICTURE = np.uint8([[0, 51], [102, 255]])
# Upright at x = 20, with the picture's left at +y, which is the left of a fly that looks along x.
POSTER = np.array([[0, 10, -10], [0, 10, 10], [0, -10, 10], [0, -10, -10]])
POSTER_OBJ = """mtllib scene.mtl
o Poster
v 20 0 -10
v 20 20 -10
v 20 20 10
v 20 0 10
vt 0 0
vt 0 1
vt 1 1
vt 1 0
usemtl paper
f 1/1 2/2 3/3 4/4
o _Post_p_
usemtl none
v -32 0 8
v -28 0 8
v -30 9 12
f -3 -2 -1
"""


def written(folder, name, content):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def png():
    Image.fromarray(PICTURE).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def poster_dae(texture="paper.png"):
    post = box("_Post_p_", (-30, -10, 4.5), (4, 4, 9))
    return collada(("Poster", (20, 0, 10), POSTER, [(0, 1, 2, 3)], "picture"), post, start(), texture=texture)


def poster_scene():
    """With y up, for trimesh to write."""
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=Image.fromarray(PICTURE).convert("RGB"))
    paper = trimesh.visual.TextureVisuals([(0, 0), (0, 1), (1, 1), (1, 0)], material)
    poster = trimesh.Trimesh(POSTER[:, [0, 2, 1]] * (1, 1, -1), [(0, 1, 2), (0, 2, 3)], visual=paper)
    scene, moved = trimesh.Scene(), trimesh.transformations.translation_matrix
    scene.add_geometry(poster, "Poster", transform=moved((20, 10, 0)))
    scene.add_geometry(trimesh.creation.box((4, 9, 4)), "_Post_p_", transform=moved((-30, 4.5, 10)))
    return scene


def write_poster(folder, ending):
    written(folder, "paper.png", png())
    written(folder, "scene.mtl", "newmtl paper\nKd 1 1 1\nmap_Kd -s 1 1 1 paper.png\n")
    if ending == "gltf":
        for name, data in poster_scene().export(file_type="gltf").items():
            written(folder, name, data)
        return folder / "model.gltf"
    content = {
        "dae": poster_dae,
        "obj": lambda: POSTER_OBJ,
        "glb": lambda: poster_scene().export(None, "glb"),
    }
    return written(folder, f"scene.{ending}", content[ending]())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Cone01", {}),
        ("_Cone01_", {"is_visible": False}),
        ("_Cone01", {}),
        ("Cone01_p", {"is_solid": True}),
        ("Cone01_pmr", {"is_solid": True}),
        ("_Cone01_pi_", {"is_solid": True, "is_visible": False}),
        ("_Cone01_pic_", {"is_solid": True, "is_visible": False, "is_concave": True}),
        ("Cone01_z", {"zone": ""}),
        ("Cone01_z12", {"zone": "12"}),
        ("Cone01_pz", {"zone": ""}),
    ],
)
def test_flyovers_marks(name, expected):
    plain = {"name": "cone01", "is_visible": True, "is_solid": False, "is_concave": False, "zone": None}
    assert {key: getattr(role_of(name), key) for key in plain} == plain | expected


def test_a_flyover_scene_gives_its_start_its_objects_and_its_zones(tmp_path):
    scenery = world(file=str(written(tmp_path, "forest.dae", collada(*FOREST))))
    places = {name: sorted(it.placements[:, :2].tolist()) for name, it in scenery.objects.items()}
    assert places == {
        "cone": [[-50, 0], [40, -30]],
        "ghost": [[0, 60]],
        "lamp": [[20, 20]],
        "heat": [[60, 40]],
    }
    for name, place in {"zone 2": [60, 40], "zone": [60, 40], "cone02": [-50, 0]}.items():
        assert scenery.landmarks[name].placements[:, :2].tolist() == [place]
    assert scenery.start_at == ((0, 0), pytest.approx(-math.pi / 2))
    assert list(seen(scenery, [-37, 180, 90, 37], at_mm=(0, 0, 0))) == [0, 0.25, 1, 1]


@pytest.mark.parametrize("facing_deg", [0, 30, -135])
def test_the_start_faces_as_in_flyover(tmp_path, facing_deg):
    path = written(tmp_path, "scene.dae", collada(start(5, 7, facing_deg)))
    (x, y), heading_rad = world(file=str(path)).start_at
    assert (x, y, math.degrees(heading_rad)) == pytest.approx((5, -7, -facing_deg), abs=1e-4)


@pytest.mark.parametrize("ending", ["dae", "gltf", "glb", "obj"])
def test_every_format_gives_the_same_world_unmirrored(tmp_path, ending):
    path = str(write_poster(tmp_path, ending))
    scenery = world(file=path, start_mm=[0, 0])
    greys = [seen(scenery, [-10, 10], elevation_deg, (0, 0, 10)) for elevation_deg in (10, -10)]
    assert greys == pytest.approx(PICTURE / 255)
    assert seen(scenery, 0, at_mm=(-40, 10.5, 1), elevation_deg=0)[0] == 1
    assert scenery.obstacles.step((0, 10), (-60, 10)) == pytest.approx((-27.5, 10), abs=1e-4)
    larger = world(file=path, start_mm=[0, 0], file_unit_mm=10)
    assert larger.objects["post"].placements[0, :2] == pytest.approx((-300, 100))


def test_a_result_keeps_its_scene_and_texture_and_runs_again(tmp_path):
    written(tmp_path / "own", "scene.dae", poster_dae("maps/paper.png"))
    written(tmp_path / "own", "maps/paper.png", png())
    path = written(tmp_path / "own", "walk.toml", '[visual]\nkind = "world"\nfile = "scene.dae"')
    first = run_experiment(tmp_path, path, rig="ball-sim", duration_s=1).folder
    shutil.rmtree(tmp_path / "own")
    assert track(run_experiment(tmp_path, first).folder)["X-Head"].equals(track(first)["X-Head"])


def test_check_warns_of_blenders_numbered_copies(tmp_path):
    path = written(tmp_path, "scene.dae", collada(start(), box("Cone_p.001", (30, 0, 5), (9, 9, 10))))
    facts = report_on(path).facts
    assert (facts["solids"], facts["triangles"]) == (0, 14)
    assert "'Cone_p.001', end in a number" in facts["cautions"][0]


@pytest.mark.parametrize(("side_mm", "cautions"), [(2, 0), (10, 1)])
def test_check_warns_of_corners_that_jut_beyond_the_clearance(tmp_path, side_mm, cautions):
    path = written(tmp_path, "scene.dae", collada(start(), box("Box_p", (30, 0, 5), (side_mm, side_mm, 10))))
    assert ["corners of 'Box_p'" in text for text in report_on(path).facts["cautions"]] == [True] * cautions


@pytest.mark.parametrize("ending", ["dae", "obj"])
def test_a_missing_texture_is_named_before_anything_runs(pivr, tmp_path, ending):
    path = write_poster(tmp_path, ending)
    (tmp_path / "paper.png").unlink()
    Path("walk.toml").write_text(f'[visual]\nkind = "world"\nfile = "{path.name}"\nstart_mm = [0, 0]')
    assert "Copy paper.png to" in pivr("run walk.toml --rig ball-sim --out results", status=2)
    assert not Path("results").exists()


def test_a_scene_without_a_start_needs_one_in_the_experiment(pivr, tmp_path):
    path = written(tmp_path, "scene.dae", collada(box("Cone", (30, 0, 5), (9, 9, 10))))
    assert "has no start. Add an upright plane called _start_" in pivr("check scene.dae", status=2)
    with pytest.raises(InputError, match="has no start"):
        world(file=str(path))
    assert world(file=str(path), start_mm=[1, 2]).start_at == ((1, 2), 0)


def test_too_many_triangles_are_refused_by_their_stated_count(tmp_path):
    gltf = json.loads(write_poster(tmp_path, "gltf").read_text())
    gltf["accessors"][gltf["meshes"][0]["primitives"][0]["indices"]]["count"] = 1_500_003
    for path in (
        written(tmp_path, "model.gltf", json.dumps(gltf)),
        written(tmp_path, "scene.dae", collada(start()).replace("<vcount>4", "<vcount>500003")),
    ):
        with pytest.raises(InputError, match=r"more than 500000 triangles.*Decimate"):
            report_on(path)


def test_copies_count_towards_the_triangles(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.icosphere(4), "ball", "ball")  # of 5120 triangles
    for number in range(100):
        scene.graph.update(f"ball{number}", geometry="ball")
    with pytest.raises(InputError, match="more than 500000 triangles"):
        report_on(written(tmp_path, "scene.glb", scene.export(None, "glb")))


def test_a_node_that_holds_itself_is_refused(tmp_path):
    looped = {"scenes": [{"nodes": [0]}], "nodes": [{"children": [0], "matrix": np.eye(4).ravel().tolist()}]}
    with pytest.raises(InputError, match="more than 50000 objects"):
        report_on(written(tmp_path, "scene.gltf", json.dumps(looped)))


@pytest.mark.parametrize("ending", ["dae", "gltf", "obj"])
def test_an_address_or_a_path_elsewhere_stands_for_a_file_in_the_scenes_folder(tmp_path, ending):
    """An address that could be fetched is given as file://, to a file that this test made."""
    path = write_poster(tmp_path / "scene", ending)
    name = "gltf_buffer_0.bin" if ending == "gltf" else "paper.png"
    naming = path.with_suffix(".mtl") if ending == "obj" else path
    text, inside, outside = naming.read_text(), path.with_name(name), tmp_path / name
    shutil.copy(inside, outside)
    for reference in (outside.as_uri(), outside.as_posix(), f"../{name}"):
        naming.write_text(text.replace(name, reference))
        shutil.copy(outside, inside)
        assert name in report_on(path).facts["files"]
        inside.unlink()
        with pytest.raises(InputError, match="not in its folder"):
            report_on(path)
    inside.symlink_to(outside)
    with pytest.raises(InputError, match="not even through a link"):
        report_on(path)


@pytest.mark.parametrize("entity", ['"Cone"', 'SYSTEM "name.txt"'])
def test_entities_are_not_expanded(tmp_path, entity):
    written(tmp_path, "name.txt", "Cone")
    text = collada(start(), box("&name;", (30, 0, 5), (9, 9, 10)))
    text = text.replace("<COLLADA", f"<!DOCTYPE COLLADA [<!ENTITY name {entity}>]><COLLADA")
    with pytest.raises(InputError, match="Remove its <!DOCTYPE"):
        report_on(written(tmp_path, "scene.dae", text))


def test_a_node_of_another_file_is_not_fetched(tmp_path):
    other = written(tmp_path, "other.dae", collada(box("Cone", (30, 0, 5), (9, 9, 10))))
    text = collada(start()).replace("</node>", f'<instance_node url="{other.as_uri()}#n0"/></node>')
    with pytest.raises(InputError, match="Export it again"):
        report_on(written(tmp_path, "scene.dae", text))


def test_a_missing_library_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "collada", None)
    with pytest.raises(InputError, match=r"needs collada.*screens"):
        report_on(write_poster(tmp_path, "dae"))


@pytest.mark.parametrize("name", ["scene.dae", "model.gltf", "scene.glb", "scene.obj", "scene.mtl", "*.png"])
def test_a_damaged_scene_is_read_or_refused(tmp_path, name):
    def read(_path):
        assert np.isfinite(report_on(scene).facts["size_mm"]).all()
        assert 0 <= seen(world(file=str(scene), start_mm=[0, 0]), 0)[0] <= 1

    scene = write_poster(tmp_path, name[-4:].strip(".").replace("mtl", "obj").replace("png", "obj"))
    survives(next(tmp_path.glob(name)), read, 40)


def test_an_obj_names_the_line_of_a_fault_after_continued_lines(tmp_path):
    with pytest.raises(InputError, match=r"a\.obj, line 5: 'f 1 2 4'"):
        report_on(written(tmp_path, "a.obj", "v 0 0 \\\n0\nv 1 0 0\nv 0 1 0#corner\nf 1 2 4\n"))
