"""FreemoVR's own files. The expected numbers are in its metres and axes."""

import json
import shutil

import numpy as np
import OpenEXR
import pytest
import trimesh
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pivr.errors import InputError
from pivr.hardware.screens.documents import read_document
from pivr.hardware.screens.exr import PixelMap, as_exr, read_exr
from pivr.hardware.screens.formats import DISPLAYS
from pivr.hardware.screens.geometry_files import read_config
from pivr.hardware.screens.mesh_files import read_mesh
from pivr.hardware.screens.wizard import wizard_in
from pivr.vision.scene import Eye, Look, Panorama, Scene
from tests.damage import survives
from tests.rendering.oracle import cast, thicket
from tests.screens.rigs import EXAMPLES, drawn, opened

TO_MM = np.array([1000, -1000, 1000])
UV = np.random.default_rng(0).uniform(0.01, 0.99, (50, 2))


def vector(x, y, z):
    return {"x": x, "y": y, "z": z}


def surface_of(folder, **geometry):
    (folder / "geom.json").write_text(json.dumps(geometry))
    return read_config(folder / "geom.json").surface


def planes(path):
    return OpenEXR.File(str(path)).channels()["RGB"].pixels


def test_the_real_geometries(freemovr):
    points_mm = read_config(freemovr / "geom.json").surface.point_at(np.array([(0.5, 0.5), (0.25, 1)]))
    assert points_mm == pytest.approx(TO_MM * [(0.046, 0, 0.072), (0, -0.046, 0.144)])
    sphere = read_config(freemovr / "config-sphere.json").surface
    assert sphere.point_at(np.array([(0.25, 0.5), (0, 0)])) == pytest.approx(
        TO_MM * [(0, 0.02, 0), (0, 0, -0.02)]
    )
    mesh = read_mesh(freemovr / "cylinder.obj")
    assert mesh[1:] == (64, 66, 32)
    theirs = trimesh.load(freemovr / "cylinder.obj", process=False)
    middles = mesh.surface.point_at(theirs.visual.uv[theirs.faces].mean(axis=1))
    assert middles == pytest.approx(TO_MM * theirs.triangles_center, abs=1e-3)
    cube = read_mesh(freemovr / "flycube.osg").surface
    assert cube.point_at(np.array([1 / 6, 0.625])) == pytest.approx(TO_MM * (0.3115, 0, 0.75 * 0.355))


def test_the_real_calibrations(freemovr):
    uv, weights = read_exr(freemovr / "p2g.exr")
    is_on = np.isfinite(uv[..., 0])
    assert (uv.shape, np.argwhere(is_on)[0].tolist(), weights[0, 0]) == ((768, 1024, 2), [11, 413], 0)
    assert [*uv[is_on].sum(axis=0), weights.sum()] == pytest.approx(
        [226349.7646, 201518.8997, 385675.5816], abs=1e-3
    )
    assert [*uv[384, 512], weights[384, 512]] == [0.492919921875, 0.416748046875, 1]
    uv, weights = read_exr(freemovr / "monitor_1920x1080.exr")
    assert uv[384, 512] == pytest.approx((0.26680562, 0.35588509))
    assert np.abs(uv - np.dstack(np.meshgrid(np.arange(1920) / 1919, np.arange(1080) / 1079))).max() < 1e-6
    assert weights.min() == 1


def test_a_real_config_is_drawn_through_its_calibration(freemovr):
    look = Look(Scene(thicket()), Eye(on_rig_mm=(10, 5, 60)))
    picture = drawn(opened({"file": freemovr / "config.json"}), look)[::7, ::7, 0] / 255
    u, v, weights = np.moveaxis(planes(freemovr / "p2g.exr")[::7, ::7].astype(float), -1, 0)
    angles = 2 * np.pi * u + np.pi
    points_mm = TO_MM * np.stack([0.046 * np.cos(angles), 0.046 * np.sin(angles), 0.144 * v], axis=-1)
    assert np.mean(np.abs(picture - weights * cast(look, points_mm - (10, 5, 60))) > 0.01) < 0.002


def test_a_calibration_of_another_size_is_refused_by_name(freemovr):
    with pytest.raises(InputError, match=r"p2g.exr was made for 1024x768 pixels, but screen 1 has 1280x720"):
        opened({"file": freemovr / "config.json", "size_px": [1280, 720]})


def test_a_missing_calibration_is_refused_and_unused_settings_are_named(freemovr, tmp_path):
    config = json.loads((freemovr / "config-sphere.json").read_text()) | {
        "gamma": 2,
        "red_max": True,
        "display": None,
    }
    (tmp_path / "config.json").write_text(json.dumps(config))
    with pytest.raises(InputError, match=r"p2g.exr, which is not there"):
        opened({"file": tmp_path / "config.json"})
    (tmp_path / "p2g.exr").write_bytes(as_exr(PixelMap(np.full((8, 8, 2), 0.5), np.ones((8, 8)))))
    gamma, red, stand_in = opened({"file": tmp_path / "config.json"}).warnings
    assert ("gamma 2" in gamma, "red_max" in red, "in its place" in stand_in) == (True,) * 3


@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda it: np.hypot(*it[:2]) > 0.01))
@settings(max_examples=15)
def test_a_tilted_cylinder_follows_freemovrs_formula(tmp_path_factory, axis):
    cylinder = surface_of(
        tmp_path_factory.getbasetemp(), model="cylinder", base=vector(1, 2, 3), axis=vector(*axis), radius=0.1
    )
    angles, height = 2 * np.pi * UV[:, 0] + np.pi, np.linalg.norm(axis)
    upright = np.column_stack([0.1 * np.cos(angles), 0.1 * np.sin(angles), height * UV[:, 1]])
    points_mm = TO_MM * np.add((1, 2, 3), Rotation.align_vectors([axis], [(0, 0, 1)])[0].apply(upright))
    assert cylinder.point_at(UV) == pytest.approx(points_mm, abs=1e-5)
    rays = points_mm - (inside_mm := TO_MM * ((1, 2, 3) + np.array(axis) / 3))
    assert cylinder.uv_met_by(inside_mm, rays / np.linalg.norm(rays, axis=1, keepdims=True)) == pytest.approx(
        UV
    )


def test_a_rectangle_has_edges_and_sides_of_any_length(tmp_path):
    corners = {"lowerleft": vector(1, 1, 0), "upperleft": vector(1, 1, 0.5), "lowerright": vector(1, -1, 0)}
    flat = surface_of(tmp_path, model="planar_rectangle", **corners)
    rays = np.array([(0.8, -0.6, 0), (0.6, -0.8, 0), (-1, 0, 0)])
    uv = flat.uv_met_by(np.array([0, 0, 100.0]), rays)
    assert uv[0] == pytest.approx((0.125, 0.2))
    assert np.isnan(uv[1:]).all()


@pytest.mark.parametrize("ending", ["json", "yaml", "obj", "osg"])
@pytest.mark.parametrize("name", ["config.json", "config-sphere.json", "flycube.osg"])
def test_geometry_is_written_as_it_was_read(pivr, freemovr, tmp_path, name, ending):
    pivr("convert", freemovr / name, target := tmp_path / f"screen.{ending}")
    before, after = (read_config(path).surface.point_at(UV) for path in (freemovr / name, target))
    assert after == pytest.approx(before, abs=0.1, nan_ok=True)
    if ending in ("json", "yaml") and name != "flycube.osg":
        assert yaml.safe_load(target.read_text()) == json.loads((freemovr / name).read_text())["geom"]
    assert "exists already" in pivr("convert", freemovr / name, target, status=2)


def test_a_profile_written_for_freemovr_draws_the_same(pivr, tmp_path):
    pivr("convert", EXAMPLES / "bowl.toml", tmp_path / "out", "--to", "freemovr")
    written = planes(tmp_path / "out" / "screen-1.exr")
    assert (written.dtype, written[0, 0].tolist()) == (np.float32, [-1, -1, 0])
    look = Look(
        Scene(sky=Panorama(np.random.default_rng(0).random((9, 9), np.float32))), Eye(on_rig_mm=(9, 0, -9))
    )
    ours = opened({"shape": "bowl", "radius_mm": 170, "depth_mm": 90})
    assert (
        np.mean(drawn(opened({"file": tmp_path / "out" / "screen-1.json"}), look) != drawn(ours, look)) < 1e-4
    )


def test_the_real_wizard_file_gives_a_map_through_its_own_points(
    documented_commands, freemovr, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(freemovr / "pinhole_wizard_sample.yaml", "wizard.yaml")
    documented_commands[0].run()
    written, sphere = planes(tmp_path / "p2g.exr"), read_config(freemovr / "config-sphere.json").surface
    misses_mm = []
    for point in yaml.safe_load((freemovr / "pinhole_wizard_sample.yaml").read_text())["uv_display_points"]:
        if (mapped := written[min(round(point["display_y"]), 767), round(point["display_x"])])[2]:
            both = sphere.point_at(np.array([mapped[:2], (point["texture_u"], point["texture_v"])]))
            misses_mm.append(np.linalg.norm(both[0] - both[1]))
    # Its points were clicked by eye, to about 10 pixels of 0.3 mm.
    assert len(misses_mm) >= 20
    assert np.median(misses_mm) < 3.5
    assert not written[:560, :, 2].any()


def test_osg_transforms_and_strips(tmp_path):
    (tmp_path / "a.osg").write_text(
        'MatrixTransform {\nname "a { b"\nMatrix {\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n0 0 5 1\n}\n'
        "Geode {\nGeometry {\nPrimitiveSets 1\n{\nDrawArrayLengths TRIANGLE_STRIP 0 1\n{\n4\n}\n}\n"
        "VertexArray UniqueID V_1 Vec3Array 4\n{\n0 0 0\n2 0 0\n0 0 1\n2 0 1\n}\n"
        "TexCoordArray 0 Vec2Array 4\n{\n0 0\n1 0\n0 1\n1 1\n}\n}\n}\n}\n"
    )
    expected_m = np.column_stack([0 * UV[:, 0], 2 * UV[:, 0], 5 + UV[:, 1]])
    surface = read_mesh(tmp_path / "a.osg").surface
    assert surface.point_at(UV) == pytest.approx(TO_MM * expected_m)
    assert surface.uv_of(TO_MM * expected_m + (3, 0, 0)) == pytest.approx(UV)


LAUGHS = "geom: 1\na0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.yaml", LAUGHS, "more than 500000 values"),
        ("a.yaml", "geom: " + "[" * 200 + "]" * 200, "more than 16 deep"),
        ("a.json", '{"geom": ' + "[" * 100_000, "is not JSON that pivr can read"),
        ("a.yaml", "geom: !!python/name:math.pi", "line 1: this is not plain YAML"),
        ("a.yaml", "geom: {model: sphere, center: [0, 0, 0], radius: 1}", "'geom', 'center': it needs 'x'"),
        ("a.yaml", "geom: {model: spere}", "Did you mean 'sphere'"),
        ("a.yaml", "geom: {model: from_file, filename: b.osg}", "b.osg is not there"),
        (
            "a.json",
            '{"model": "sphere", "center": {"x": 0, "y": 0, "z": 0}, "radius": NaN}',
            "'radius': it must be",
        ),
        ("a.osg", "Geode { Geometry {", "cut short"),
        ("a.exr", "text", "no OpenEXR picture"),
    ],
    ids=lambda it: it[:20],
)
def test_bad_files_get_a_message(pivr, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    assert message in pivr("check", tmp_path / name, status=2)


def test_a_mesh_without_uvs_and_a_picture_that_is_no_calibration_are_refused(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    with pytest.raises(InputError, match="Unwrap the mesh"):
        read_mesh(tmp_path / "a.obj")
    for channels, message in (
        ({"RGB": np.full((8, 8, 3), 300, "f")}, "not p2c.exr"),
        ({"Y": np.ones((8, 8), "f")}, "channels Y"),
    ):
        OpenEXR.File({}, channels).write(str(tmp_path / "a.exr"))
        with pytest.raises(InputError, match=message):
            read_exr(tmp_path / "a.exr")


def read_as_check_does(path):
    if path.name.startswith("pinhole"):
        return wizard_in(read_document(path))
    return read_mesh(path) if path.suffix == ".obj" else DISPLAYS.report(path)


@pytest.mark.parametrize(
    "name",
    [
        "config.json",
        "rosparamconfig.yaml",
        "flycube.osg",
        "cylinder.obj",
        "pinhole_wizard_geom_from_file.yaml",
    ],
)
def test_damage_gives_our_error_or_none(freemovr, tmp_path, name):
    for needed in ("cylinder.obj", name):
        shutil.copyfile(freemovr / needed, tmp_path / needed)
    survives(tmp_path / name, read_as_check_does, 30)


def test_a_damaged_calibration_gives_our_error_or_none(tmp_path):
    (path := tmp_path / "a.exr").write_bytes(as_exr(PixelMap(UV.reshape(5, 10, 2), np.ones((5, 10)))))
    survives(path, DISPLAYS.report, 30)
