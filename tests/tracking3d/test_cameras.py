import json
import re
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.errors import InputError
from pivr.tracking3d.camera_toml import calibration_toml
from pivr.tracking3d.cameras import calibration_xml, read_calibration
from pivr.tracking3d.kalman import KalmanTracker
from pivr.tracking3d.optics import Distortion, at_the_surface
from pivr.tracking3d.pinhole import CalibratedCamera
from pivr.tracking3d.settings import Tracking
from tests.damage import survives
from tests.tracking3d.scenes import ring

OURS = np.array([1000, -1000, 1000])
AIR, WATER, TURNED = "sample_calibration.xml", "sample_calibration_water.xml", "cal-2018-11-13-good.xml"
ALONE = "20180330_113743.short/calibration.xml"
FIXTURE = Path(__file__).parents[1] / "fixtures" / "cameras-v1.toml"


@pytest.mark.parametrize(
    ("file", "is_dried", "ideal_px", "raw_px"),
    [
        (AIR, False, (528.776713, 264.488605), (528.776713, 264.488605)),
        (WATER, False, (316.949244, 236.222863), (316.955841, 236.228901)),
        (WATER, True, (309.952456, 241.334852), (309.965336, 241.340037)),
        (TURNED, False, (611.091101, 519.515905), (611.100307, 519.518473)),
    ],
)
def test_real_cameras_project_as_an_independent_program_does(shared_data, file, is_dried, ideal_px, raw_px):
    camera = read_calibration(shared_data / "braid" / file)[0]
    camera, point_mm = replace(camera, water_index=None) if is_dried else camera, OURS * [0.01, 0.02, -0.05]
    assert camera.project_ideally(point_mm) == pytest.approx(ideal_px, abs=2e-6)
    assert camera.project(point_mm) == pytest.approx(raw_px, abs=2e-6)


@pytest.mark.parametrize(
    ("file", "count", "water_index", "name", "size_px", "centre_m"),
    [
        (AIR, 5, None, "cam1_0", [656, 491], (0.412772, -0.050986, 1.269279)),
        (WATER, 4, 1.333, "Basler_21425994", [659, 494], (0.091944, -0.149152, 0.339516)),
        (TURNED, 4, None, "Basler_22005677", [1280, 1024], (0.756038, -0.703271, 1.600343)),
        (ALONE, 1, None, "Basler-22448739", [1280, 1024], (0, 0, -0.1)),
    ],
)
def test_check_understands_real_files(pivr, shared_data, file, count, water_index, name, size_px, centre_m):
    [facts] = json.loads(pivr("check", "--json", shared_data / "braid" / file)[1])["files"]
    first = facts["cameras"][0]
    assert (facts["kind"], len(facts["cameras"]), facts["water_index"]) == (
        "camera calibration",
        count,
        water_index,
    )
    assert (first["name"], first["size_px"]) == (name, size_px)
    assert first["position_mm"] == pytest.approx(OURS * centre_m, abs=1e-3)
    assert all(np.dot(it["forward"], it["position_mm"]) < 0 for it in facts["cameras"])


def flydras_numbers(path):
    """Each matrix, without its arbitrary scale, and each lens."""
    text = Path(path).read_text()
    matrices = np.array(
        [re.split(r"[;\s]+", it.strip()) for it in re.findall("<calibration_matrix>(.*?)<", text)], float
    )
    lenses = np.array(re.findall("<(?:fc|cc|k|p)[12]>(.*?)<", text), float)
    return np.append(matrices / matrices[:, -1:], lenses)


@pytest.mark.parametrize("file", [AIR, WATER, TURNED, ALONE])
def test_real_files_come_back_from_toml_with_their_numbers(pivr, shared_data, file):
    source = shared_data / "braid" / file
    assert pivr("convert", source, "a.toml")[0] == pivr("convert", "a.toml", "b", "--to", "flydra")[0] == 0
    assert flydras_numbers("b.xml") == pytest.approx(flydras_numbers(source), rel=1e-6, abs=1e-6)
    assert ("<water>1.333<" in Path("b.xml").read_text()) == (file == WATER)
    for target, cause in ("a.toml", "exists already"), ("a.nwb", ".xml or as .toml"):
        status, printed = pivr("convert", source, target)
        assert (status, cause in printed) == (2, True)


def test_a_typed_calibration_of_version_1_is_read_and_a_newer_refused(tmp_path):
    above, beside = read_calibration(FIXTURE)
    assert above.project([30, -15, 0]) == pytest.approx([319.5 + 60, 239.5 - 30])
    assert beside.project([0, 0, 250]) == pytest.approx([319.5, 239.5 - 300 * (1 - 0.2 * 0.25)])
    (newer := tmp_path / "a.toml").write_text(FIXTURE.read_text().replace("version = 1", "version = 2"))
    with pytest.raises(InputError, match="Update pivr"):
        read_calibration(newer)


def test_refraction_gives_the_independent_value():
    surface_mm = at_the_surface(np.array([153.0, 0, -10]), np.array([0, 0, 303.0]), 1.333)
    assert surface_mm == pytest.approx([149.480348, 0, 0], abs=1e-6)


def between(low, high):
    return st.floats(low, high, allow_subnormal=False)


@given(between(-900, 900), between(-900, 900), between(0.01, 900), between(20, 2000), between(1.01, 2))
def test_the_surface_point_obeys_snells_law(x, y, depth, height, index):
    surface_mm = at_the_surface(np.array([x, y, -depth]), np.array([0, 0, height]), index)
    dry, wet = surface_mm - [0, 0, height], [x, y, -depth] - surface_mm
    assert 1.0003 * dry[:2] / np.linalg.norm(dry) == pytest.approx(
        index * wet[:2] / np.linalg.norm(wet), abs=1e-6
    )


@given(between(-0.4, 0.4), between(-0.4, 0.4), between(-0.35, 0.3), between(0, 0.2), between(-0.01, 0.01))
def test_distortion_is_opencvs_and_can_be_undone(x, y, k1, k2, p):
    lens = Distortion.about((320, 240), 600, k1=k1, k2=k2, k3=k2 / 3, p1=p, p2=-p / 2)
    inner, terms = (
        np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]]),
        np.array([k1, k2, p, -p / 2, k2 / 3]),
    )
    raw_px = cv2.projectPoints(np.array([[x, y, 1]]), np.zeros(3), np.zeros(3), inner, terms)[0].ravel()
    ideal_px = np.array([320 + 600 * x, 240 + 600 * y])
    assert lens.distort(ideal_px) == pytest.approx(raw_px, abs=1e-6)
    assert lens.undistort(raw_px) == pytest.approx(ideal_px, abs=1e-5)


@given(st.tuples(between(-70, 70), between(-70, 70), between(-90, 60)), st.sampled_from([None, 1.333]))
def test_rays_and_the_filter_lead_back_to_a_projected_point(point_mm, water_index):
    cameras = ring(water_index=water_index)
    pixels = [camera.project(point_mm) for camera in cameras]
    start_mm, direction = cameras[0].ray(pixels[0], in_air=point_mm[2] > 0)
    assert np.cross(point_mm - start_mm, direction) == pytest.approx(np.zeros(3), abs=1e-6)
    tracker = KalmanTracker(cameras, Tracking())
    points = np.array([(index, *own, 9) for index, own in enumerate(pixels)])
    seen = [tracker.step(frame / 100, points) for frame in range(4)]
    assert seen[-1][0].position_mm == pytest.approx(point_mm, abs=0.01)


def test_nothing_behind_a_camera_or_beyond_its_lens_gets_a_pixel():
    camera = CalibratedCamera.looking_at("a", (0, 0, 100), (0, 0, 0), (640, 480), 600, k1=-0.3)
    assert np.isnan(camera.project([(1, 1, 150), (180, 0, 0)])).all()


BOMB = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]>'


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("^", BOMB, "DOCTYPE"),
        ("cam2", "&c;", "not whole XML"),
        ("cam2", "cam1", "two cameras called 'cam1'"),
        ("240 180", "240", "camera 'cam1': <resolution> must hold 2 numbers"),
        ("-0.15", "-0,15", "<k1> must hold a number"),
        ("-0.15", "nan", "<k1> must hold a number"),
        ("(?<=<calibration_matrix>)[^<]*", "1 " * 12, "not that of a camera"),
        ("1.333", "0.5", "refractive index"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_bad_calibration_is_named(tmp_path, old, new, cause, encoding):
    text = re.sub(old, new, calibration_xml(ring(water_index=1.333)), count=1)
    (path := tmp_path / "a.xml").write_text(text, encoding)
    with pytest.raises(InputError, match=f"a.xml.*{cause}"):
        read_calibration(path)


@pytest.mark.parametrize(("name", "as_text"), [("a.xml", calibration_xml), ("a.toml", calibration_toml)])
def test_damage_gives_our_error(tmp_path, name, as_text):
    def read(path):
        assert all(np.isfinite(camera.centre_mm).all() for camera in read_calibration(path))

    (path := tmp_path / name).write_text(as_text(ring(2, water_index=1.333)), "utf-8")
    survives(path, read, 50)
