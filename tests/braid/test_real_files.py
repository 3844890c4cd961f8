"""The real files of FreemoVR, Flydra and Braid. Expected numbers are in their metres and axes."""

import json
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

from pivr.hardware.braid.estimates import PLACE_MM, Estimates
from pivr.hardware.braid.formats import open_recording
from pivr.tracking3d.cameras import read_calibration
from tests.braid.made import LOG, OLD, RETRACKED, braidz

TO_MM = np.array([1000, -1000, 1000])


def estimates_in(path):
    with h5py.File(path) as file:
        return pd.DataFrame(file["kalman_estimates"][:])


def test_check_understands_every_real_file(pivr, shared_data):
    found = [path for folder in ("freemovr", "braid") for path in (shared_data / folder).iterdir()]
    paths = [path for path in found if path.name != "SOURCES.md"]
    reports = json.loads(pivr("check", "--json", *paths))["files"]
    facts = dict(zip((path.name for path in paths), reports, strict=True))
    assert len(facts) == 17

    def of(name, *keys):
        return tuple(facts[name][key] for key in keys)

    assert of("geom.json", "radius_mm", "height_mm") == (46, 144)
    assert of("config-sphere.json", "shape", "radius_mm") == ("sphere", 20)
    assert facts["rosparamconfig.yaml"]["calibration"] == str(shared_data / "freemovr" / "p2g.exr")
    assert facts["p2g.exr"]["pixels_on_screen"] == 468420
    assert facts["arbitrary_geom.yaml"]["sides_mm"] == [623, 604, 355]
    assert of("flycube.osg", "vertices", "faces") == (20, 5)
    assert of("pinhole_wizard_sample.yaml", "checkerboards", "point_pairs", "radius_mm") == (6, 27, 20)
    assert list(facts["pinhole_wizard_sample.yaml"]["virtual_displays"]) == ["center", "left", "right"]
    assert facts["pinhole_wizard_geom_from_file.yaml"]["point_pairs"] == 12
    assert [len(facts[name]["cameras"]) for name in ("sample_calibration.xml", RETRACKED, OLD)] == [5, 5, 5]
    assert of(RETRACKED, "estimates", "objects", "fps") == (7491, 29, 100)
    # This one has no log, and its timestamps are those of a computation at 700 frames a second.
    assert of(OLD, "estimates", "objects", "fps") == (303, 2, 100)
    assert of("20180330_113743.short", "estimates", "points") == (0, {"Basler-22448739": 218})


@pytest.mark.parametrize(
    ("name", "first_rows", "sums_m"),
    [
        (RETRACKED, [[0, 4952], [0, 4949], [0, 4950]], (-161.896922, 149.282407, 1952.033879)),
        (OLD, [[497, 563442]], (200.103321, 58.479608, 77.650249)),
    ],
)
def test_the_real_estimates(real, name, first_rows, sums_m):
    rows = Estimates(open_recording(real / name)).written
    assert rows[: len(first_rows), :2].tolist() == first_rows
    assert rows[:, PLACE_MM].sum(axis=0) / TO_MM == pytest.approx(sums_m, abs=1e-6)


def test_the_real_2d_points(pivr, real, tmp_path):
    pivr("convert", real / "20180330_113743.short", tmp_path / "points", "--to", "points")
    points = pd.read_csv(tmp_path / "points.csv")
    assert list(points["Frame"]) == list(range(27560, 27778))
    assert list(points[["X [px]", "Y [px]"]].sum()) == pytest.approx([108961.286682, 58213.321739], abs=0.02)
    assert points["Time"].diff().median() == pytest.approx(0.010048, abs=2e-6)
    assert "--to points" in pivr("convert", real / "20180330_113743.short", tmp_path / "out", status=2)


def test_rows_that_repeat_or_come_out_of_order_become_one_clean_table(pivr, real, tmp_path):
    pivr("convert", real / RETRACKED, tmp_path / "objects.csv")
    ours, theirs = pd.read_csv(tmp_path / "objects.csv"), estimates_in(real / RETRACKED)
    surest = theirs.loc[
        (theirs.P00 + theirs.P11 + theirs.P22).groupby([theirs.frame, theirs.obj_id]).idxmin()
    ]
    assert ours[["Frame", "Object"]].to_numpy().tolist() == surest[["frame", "obj_id"]].to_numpy().tolist()
    assert (
        np.abs(ours.iloc[:, 3:9].to_numpy() - np.tile(TO_MM, 2) * surest.iloc[:, 3:9].to_numpy()).max() < 1e-3
    )
    assert ours["Time"].iloc[-1] == pytest.approx(50.51)


@pytest.mark.parametrize(("name", "mm"), [(RETRACKED, 1), (OLD, 1000)])
def test_a_calibration_projects_as_the_files_matrices_do(pivr, real, tmp_path, name, mm):
    """The older file's matrices take mm."""
    pivr("convert", real / name, tmp_path / "cameras.xml")
    point_m = estimates_in(real / name)[["x", "y", "z"]].to_numpy(float)[9]
    with h5py.File(real / name) as file:
        for camera in read_calibration(tmp_path / "cameras.xml"):
            matrix, inner, lens = (
                file[f"calibration/{part}/{camera.name}"][:]
                for part in ("pmat", "intrinsic_linear", "intrinsic_nonlinear")
            )
            ideal = np.linalg.solve(inner, matrix @ (*(mm * point_m), 1))
            flat = ideal[:2] / ideal[2]
            expected = inner[:2] @ (*(flat * (1 + lens[0] * (flat @ flat))), 1)
            assert camera.project(TO_MM * point_m) == pytest.approx(expected, abs=1e-3)


def test_water_in_an_h5_reaches_the_calibration(pivr, real, tmp_path):
    with h5py.File(shutil.copyfile(real / OLD, tmp_path / "wet.h5"), "r+") as file:
        file["calibration/refractive_interfaces"] = np.array([(1.0003, 1.333)], [("n1", "f8"), ("n2", "f8")])
    pivr("convert", tmp_path / "wet.h5", tmp_path / "wet.xml")
    assert "<water>1.333</water>" in (tmp_path / "wet.xml").read_text()


def test_the_pages_commands_on_a_real_flight(documented_commands, pivr, real, tmp_path, monkeypatch):
    flight, cameras = estimates_in(real / OLD).query("obj_id == 497"), open_recording(real / OLD).cameras()
    places_mm = TO_MM * flight[["x", "y", "z"]].to_numpy()
    points = pd.concat(
        pd.DataFrame(camera.project(places_mm), columns=["x", "y"]).assign(camn=9 - at, frame=flight.frame)
        for at, camera in enumerate(cameras)
    ).assign(timestamp=np.nan, area=9)
    points[["x", "y"]] = points[["x", "y"]].where(points.x.between(0, 655) & points.y.between(0, 490))
    monkeypatch.chdir(tmp_path)
    pivr("convert", real / OLD, "theirs.xml")
    members = {
        "kalman_estimates.csv.gz": flight,
        "data2d_distorted.csv.gz": points,
        "cam_info.csv.gz": pd.DataFrame({"camn": range(9, 4, -1), "cam_id": [it.name for it in cameras]}),
        "textlog.csv": LOG.format(100),
        "calibration.xml": (tmp_path / "theirs.xml").read_text(),
    }
    braidz(tmp_path / "flies.braidz", members)
    for command in documented_commands:
        command.run()

    (trial,) = pd.read_csv("analysis/trials.csv").itertuples()
    assert (trial.tracked_by, trial.duration_s) == ("Braid", pytest.approx(1.55))
    assert trial.path_mm == pytest.approx(np.linalg.norm(np.diff(places_mm, axis=0), axis=1).sum(), rel=0.1)
    again = pd.read_csv(next(tmp_path.glob("tracked/*/objects.csv")))
    misses_mm = again[["X [mm]", "Y [mm]", "Height [mm]"]] - places_mm[again["Frame"] - 563442]
    assert len(again) > 140
    assert np.median(np.linalg.norm(misses_mm, axis=1)) < 1
