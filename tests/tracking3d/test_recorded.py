import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pivr.errors import InputError
from pivr.tracking3d.cameras import read_calibration, write_calibration
from pivr.tracking3d.in_step import without_shifted_cameras
from pivr.tracking3d.point_tables import read_points
from pivr.tracking3d.points import Points
from tests.damage import survives
from tests.manual.pages import command
from tests.retracking.films import only_result, settings, table
from tests.tracking3d.scenes import (
    FPS,
    darting,
    detections,
    named,
    points_table,
    real_paths,
    ring,
    save_film,
)

CAMERAS = ring()
SHARP = ring(size_px=(640, 480))
PATH_MM = darting(np.arange(100) / FPS)


@pytest.fixture
def track(pivr):
    def track(*arguments, cameras=SHARP):
        Path("cameras.xml").unlink(missing_ok=True)
        write_calibration(Path("cameras.xml"), cameras)
        return pivr("track", *arguments, "--calibration", "cameras.xml", "--out", "out")

    return track


def saved(rows, name="points.csv", **how):
    rows.to_csv(name, index=False, **how)
    return name


def errors_mm(folder, truth_mm=PATH_MM[:, 0]):
    """By frame; NaN where there is no position."""
    rows = table(folder)
    places_mm = (rows[["X-Centroid", "Y-Centroid"]] - 239.5) / settings(folder)["Pixel per mm"]
    places_mm = np.column_stack([places_mm, rows["Height [mm]"]])
    return pd.Series(np.linalg.norm(places_mm - truth_mm[rows.Frame], axis=1), rows.Frame)


def save_films(frames=60):
    for camera in CAMERAS:
        save_film(f"day/fly_{camera.name}.npy", camera, PATH_MM[:frames])


def test_videos_give_a_result_whose_points_give_it_again(track, tmp_path):
    # The films are named in another order than the calibration's.
    cameras = named(CAMERAS, "right", "top", "left")
    write_calibration(Path("cameras.xml"), cameras)
    for camera in cameras:
        save_film(f"fly_{camera.name}.mp4", camera, PATH_MM[:60])
    printed = command("tracking-3d.md", "track fly_left.mp4").run()
    errors = errors_mm(first := only_result("results"))
    assert ("Camera" in printed, settings(first)["Exp. Group"]) == (False, tmp_path.name)
    assert errors[8:].notna().all()
    assert errors[8:].max() < 1
    assert track(first / "points.csv", cameras=read_calibration(first / "cameras.xml"))[0] == 0
    assert errors_mm(only_result()).dropna().to_dict() == pytest.approx(errors.dropna().to_dict(), abs=0.01)


def test_a_stretch_of_two_of_the_films_keeps_its_frame_numbers(track):
    save_films()
    Path("day/fly_cam1.npy").unlink()
    assert track("day", "--fps", FPS, "--start", 0.2, "--end", 0.5, cameras=CAMERAS)[0] == 0
    errors = errors_mm(only_result())
    assert (errors.index[0], errors.index[-1], errors.max() < 1) == (20, 49, True)


def test_a_film_that_ends_early_is_named_and_the_others_go_on(track):
    save_films()
    save_film("day/fly_cam2.npy", CAMERAS[1], PATH_MM[:30])
    status, printed = track("day", "--fps", FPS, cameras=CAMERAS)
    assert (status, "Camera 'cam2' gives no frames from 0.30 s on" in printed) == (0, True)
    assert errors_mm(only_result())[59] < 1


@pytest.mark.parametrize(
    ("films", "cameras", "cause"),
    [
        (["day"], SHARP, "'cam1' gives 240x180 pixels, but was calibrated at 640x480"),
        (["day"], CAMERAS[:2], "fly_cam3.npy does not say which camera"),
        (["day/fly_cam1.npy"], CAMERAS, "not one film of each"),
        (["day", "--overlay"], CAMERAS, "no use for"),
        (["day", "--animals", "auto"], CAMERAS, "--animals must be a number"),
        (["day"], CAMERAS, "no two cameras agree on an animal"),
    ],
)
def test_films_that_do_not_fit_are_named_and_leave_nothing(track, films, cameras, cause):
    save_films(frames=3)
    status, printed = track(*films, "--fps", FPS, cameras=cameras)
    assert (status, cause in printed, list(Path("out").glob("*"))) == (2, True, [])


@pytest.mark.parametrize(("shift", "words"), [(2, "2 frames earlier"), (-12, "12 frames later")])
def test_a_film_that_began_at_another_moment_is_named_and_not_used(track, shift, words):
    save_films(frames=100)
    save_film("day/fly_cam1.npy", CAMERAS[0], darting((np.arange(100) + shift) / FPS))
    status, printed = track("day", "--fps", FPS, cameras=CAMERAS)
    assert (status, f"'cam1' is out of step from 0.0 s: it shows things {words}" in printed) == (0, True)
    assert table(only_result()).Cameras.max() == 2
    assert errors_mm(only_result())[8:].max() < 1


def test_of_two_cameras_one_loses_a_frame_and_no_position_follows(track):
    path_mm = darting(np.arange(900) / FPS)
    rows = points_table(SHARP[:2], path_mm, missed=0, noise_px=0.2)
    rows.loc[(rows.Camera == "cam2") & (rows.Frame > 570), "Frame"] -= 1
    status, printed = track(saved(rows.drop(columns="Time")), "--fps", FPS)
    errors = errors_mm(only_result(), path_mm[:, 0])
    assert (status, "out of step from 4.0 s" in printed) == (0, True)
    assert (errors[5:400].notna().all(), errors[570:].isna().all()) == (True, True)


def test_two_cameras_that_are_seconds_apart_give_no_track(track):
    times_s = np.arange(600) / FPS
    rows = pd.concat([points_table([camera], darting(times_s + 3 * n)) for n, camera in enumerate(SHARP[:2])])
    status, printed = track(saved(rows))
    assert (status, "Camera 'cam2' never agrees with another" in printed) == (2, True)


def test_real_flights_are_not_taken_for_out_of_step_with_a_flawed_calibration(shared_data):
    cameras = read_calibration(shared_data / "braid" / "sample_calibration.xml")
    rows, _ = detections(cameras, real_paths(shared_data / "braid"), seed=3)
    rows[:, 0] -= rows[0, 0]
    rows[:, 2:4] = rows[:, 2:4] * (1 + 0.002 * rows[:, 1:2]) - 0.7 * rows[:, 1:2]
    points = Points(
        "", [it.name for it in cameras], np.insert(rows, 1, 0, axis=1), np.arange(rows[-1, 0] + 1) / FPS
    )
    assert without_shifted_cameras(points, cameras).warnings == []


def test_a_camera_whose_times_are_late_is_named(track):
    rows = points_table(SHARP, PATH_MM[:60], missed=0, false_a_frame=0)
    rows.loc[(rows.Camera == "cam3") & (rows.Frame >= 30), "Time"] += 0.004
    assert "'cam3' was 4.0 ms out of step at 0.30 s" in track(saved(rows))[1]
    assert list(table(only_result()).Cameras[[29, 30]]) == [3, 2]


def test_points_of_a_smaller_resolution_give_no_track(track):
    status, printed = track(saved(points_table(CAMERAS, PATH_MM[:100], false_a_frame=0)))
    assert (status, "another resolution" in printed) == (2, True)


def test_two_animals_get_a_result_each_and_a_third_is_not_invented(track):
    both_mm = np.concatenate([PATH_MM[:100], PATH_MM[:100] * [-1, -1, 1] - [0, 0, 40]], axis=1)
    status, printed = track(saved(points_table(SHARP, both_mm)), "--animals", 3)
    assert (status, "animal-3: No animal was found" in printed) == (0, True)
    worst = [
        [errors_mm(it, both_mm[:, own]).max() for own in (0, 1)] for it in Path("out").glob("*/animal-*")
    ]
    assert sorted(np.less(worst, 4).tolist()) == [[False, True], [True, False]]


def test_settings_keep_a_reflection_from_being_followed(track):
    mirrored_mm = np.concatenate([PATH_MM[:60] * [1, 1, -1] - [0, 0, 30], PATH_MM[:60]], axis=1)
    Path("3d.toml").write_text('heights = ["-1 cm", "20 cm"]')
    assert track(saved(points_table(SHARP, mirrored_mm)), "--settings", "3d.toml")[0] == 0
    assert errors_mm(only_result()).max() < 4
    assert pd.read_csv(only_result() / "objects.csv").Object.nunique() == 2


def test_braids_table_is_tracked_with_its_own_numbers_for_cameras(track):
    rows = points_table(SHARP, PATH_MM[:50]).set_axis(["frame", "timestamp", "camn", "x", "y"], axis=1)
    rows = rows.assign(
        camn=rows.camn.map({"cam1": 2, "cam2": 0, "cam3": 1}), timestamp=rows.timestamp + 1.5e9
    )
    rows.loc[rows.frame == 20, ["x", "y"]] = np.nan
    Path("cam_info.csv").write_text("camn,cam_id\n0,cam2\n1,cam3\n2,cam1\n")
    assert track(saved(rows, na_rep="NaN"))[0] == 0
    errors = errors_mm(only_result())
    assert (np.isnan(errors[20]), errors.median() < 1) == (True, True)
    assert table(only_result()).Time[49] == pytest.approx(0.49, abs=1e-5)


def test_braids_real_table_is_read(pivr, shared_data):
    path = shared_data / "braid" / "20180330_113743.short" / "data2d_distorted.csv"
    points = read_points(path)
    assert (points.first_number, len(points.times_s)) == (27560, 218)
    assert points.rows[:, 3:5].sum(axis=0) == pytest.approx([108961.286682, 58213.321739], abs=1e-5)
    assert np.median(np.diff(points.times_s)) == pytest.approx(0.010048, abs=1e-6)
    assert json.loads(pivr("check", "--json", path)[1])["files"][0]["points"] == {"Basler-22448739": 218}
    status, printed = pivr("track", path, "--calibration", path.with_name("calibration.xml"), "--out", "out")
    assert (status, "One camera cannot tell" in printed) == (2, True)


TABLE = "Frame,Time,Camera,X,Y,Area\n0,0,1,10,20,4\n0,0,2,30,40,4\n1,0.01,1,11,21,4\n3,0.03,2,31,41,4\n"


def test_a_spreadsheets_table_means_the_same(tmp_path):
    text = "Fly 3\nframe;time [ms];camera;x [px];y [px]\n0;0;cam1;10,5;20\n\n3;30;cam3;31;41\n"
    (tmp_path / "a.csv").write_text(text, "utf-16")
    points = read_points(tmp_path / "a.csv", CAMERAS)
    assert points.rows.tolist() == [[0, 0, 0, 10.5, 20, 1], [3, 0, 2, 31, 41, 1]]
    assert points.times_s == pytest.approx([0, 0.01, 0.02, 0.03])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0,0,1,", "0,0,0,", "line 2.*no camera '0'"),
        ("31,41", "310,41", "line 5.*outside the picture of camera 'cam2', which was calibrated at 240x180"),
        ("3,0.03", "3,0.01", "line 5.*not later than the frame before"),
        ("3,0.03", "9000000,0.03", "line 5.*over 5000000 frames"),
        ("31,41", "31,", "line 5.*only one of X and Y"),
        ("X,", "X [mm],", "must be in the camera's pixels"),
        ("Camera", "camn", "cam_info.csv"),
        ("0,0,1,10,20,4\n", "0,0,1,10,20,4\n" * 33, "over 32 points"),
    ],
)
def test_a_bad_table_is_named(tmp_path, old, new, cause):
    (tmp_path / "a.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_points(tmp_path / "a.csv", CAMERAS)


def test_a_damaged_table_gives_our_error_or_safe_points(tmp_path):
    def read(path):
        points = read_points(path, CAMERAS)
        assert np.isfinite(points.rows).all()
        assert set(points.rows[:, 2]) <= {0, 1, 2}
        assert not points.is_timed or (np.diff(points.times_s) > 0).all()

    (path := tmp_path / "points.csv").write_text(TABLE, "utf-8")
    survives(path, read, 50)
