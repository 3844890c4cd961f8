"""Each export is loaded by the tools that it is meant for."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pivr.cli.main import app
from pivr.errors import InputError
from pivr.export import export
from pivr.recording.recorder import Recorder
from pivr.video.film import open_film
from pivr.video.writer import FilmWriter
from tests.analysis.paths import circle, contents, write_original
from tests.recording.scripted import TRIAL, ScriptedSense

FPS = 20
NAMES = ["head", "midpoint", "tail", "centroid"]
TIMES_S = np.arange(8) / FPS
# Frame 2 has no animal and frame 4 was dropped. Shape (frames, x and y, points).
POINTS_PX = np.array(
    [[20.125 + 2 * frame + np.array([6, 0, -6, 0]), [50.25 + frame] * 4] for frame in range(8)]
)
POINTS_PX[[2, 4]] = np.nan


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    sense = ScriptedSense()
    with Recorder(tmp_path_factory.mktemp("out"), sense, TRIAL) as recorder:
        for frame in (0, 1, 2, 3, 5, 6, 7):
            centre_px = None if frame == 2 else POINTS_PX[frame, :, 3]
            recorder.on_reading(sense.see(frame, centre_px), (10.0 * frame, 0.0, 0.0, 0.0))
    return recorder.folder


@pytest.fixture(scope="module")
def load_poses():
    from movement.io import load_poses

    return load_poses


def check_movement(poses, animals=1):
    poses = poses.rename({name: name.removesuffix("s") for name in poses.dims})  # older movement has plurals
    assert poses.sizes["individual"] == animals
    assert_allclose(poses.position.sel(keypoint=NAMES, space=["x", "y"])[..., -1], POINTS_PX, atol=1e-5)
    assert_allclose(poses.time, TIMES_S, atol=1e-6)


def test_movement_loads_dlc(result, tmp_path, load_poses):
    app(["convert", str(result), str(tmp_path / "a"), "--to", "dlc"], standalone_mode=False)
    poses = load_poses.from_dlc_file(tmp_path / "a.csv", fps=FPS)
    check_movement(poses)
    assert_allclose(poses.confidence[1:3, :, 0], [[0.9, 1, 0.9, 1], [0, 0, 0, 0]])


def test_movement_computes_true_speeds_from_netcdf_with_uneven_times(result, tmp_path):
    import xarray
    from movement.kinematics import compute_speed

    poses = xarray.load_dataset(export(result, tmp_path / "a.nc")[0])
    check_movement(poses)
    assert (poses.ds_type, poses.fps, poses.light_percent[3, 0]) == ("poses", pytest.approx(FPS), 30)

    times_s = np.array([0, 0.1, 0.25, 0.3, 0.5])
    old = write_original(tmp_path / "old", times_s, 3 * times_s + 0j, 1)
    poses = xarray.load_dataset(export(old, tmp_path / "old.nc")[0])
    assert_allclose(poses.time, times_s)
    assert_allclose(compute_speed(poses.position), 6)


def test_sleap_io_and_movement_load_sleap(result, tmp_path, load_poses):
    import sleap_io

    [path] = export(result, tmp_path / "a.h5", "sleap")
    labels = sleap_io.load_analysis_h5(str(path))
    assert labels.skeleton.node_names == NAMES
    assert [frame.frame_idx for frame in labels] == [0, 1, 3, 5, 6, 7]
    assert_allclose(labels.numpy()[:, 0], POINTS_PX.transpose(0, 2, 1))
    check_movement(load_poses.from_sleap_file(path, fps=FPS))


def test_pynwb_and_movement_load_nwb(result, tmp_path, load_poses):
    import pynwb

    [path] = export(result, tmp_path / "a.nwb")
    assert not pynwb.validate(path=path)
    with pynwb.NWBHDF5IO(path) as opened:
        file = opened.read()
        series = file.processing["behavior"]["PoseEstimation"].pose_estimation_series
        assert_allclose(np.stack([series[name].data[:] for name in NAMES], axis=2), POINTS_PX)
        assert_allclose(series["tail"].timestamps[:], TIMES_S)
        assert file.stimulus["light"].data[:3, 0].tolist() == [0, 10, 20]
    check_movement(load_poses.from_nwb_file(path))


def test_choreography_has_a_spine_and_an_outline_in_millimetres(result, tmp_path):
    outlines, spines = (np.loadtxt(path, str) for path in export(result, tmp_path / "a", "choreography"))
    assert spines[:, :3].tolist() == outlines[:, :3].tolist()
    assert_allclose(spines[:, 2].astype(float), TIMES_S[[0, 1, 3, 5, 6, 7]])
    assert_allclose(spines[0, 3::2].astype(float), np.linspace(26.125, 14.125, 11) / 4, atol=1e-4)
    # The bar covers columns 14 to 25 and rows 48 to 51.
    outline_px = 4 * outlines[0, 3:].astype(float).reshape(-1, 2)
    assert_allclose([outline_px.min(axis=0), outline_px.max(axis=0)], [(13.5, 47.5), (25.5, 51.5)])


def test_the_animals_of_one_recording_share_a_file(result, tmp_path, load_poses):
    for name in ("animal 1", "animal 2"):
        shutil.copytree(result, tmp_path / "both" / name)
    check_movement(load_poses.from_dlc_file(export(tmp_path / "both", tmp_path / "a.csv")[0], fps=FPS), 2)
    check_movement(load_poses.from_sleap_file(export(tmp_path / "both", tmp_path / "a.h5")[0], fps=FPS), 2)
    [path] = export(tmp_path / "both", tmp_path / "a.nwb")
    check_movement(load_poses.from_nwb_file(path, pose_estimation_key="PoseEstimation_animal 2"))


@pytest.mark.parametrize(
    ("source", "target", "to", "message"),
    [
        ("old/a", "taken.csv", None, "exists already"),
        ("old/a", "old/a/my_data.csv", None, "never changed"),
        ("old/a", "b", None, "Add --to"),
        ("old/a", "b", "slep", "Did you mean 'sleap'"),
        ("old/a", "b.nc", "dlc", "End it in .csv"),
        ("old/a", "b", "nwb", "when it was recorded"),
        ("old", "b", "dlc", "several trials"),
    ],
)
def test_a_refused_export_leaves_nothing(tmp_path, source, target, to, message):
    for name in "ab":
        write_original(tmp_path / "old" / name, *circle(1))
    (tmp_path / "taken.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        export(tmp_path / source, tmp_path / target, to)
    assert contents(tmp_path) == before


def test_an_mp4_is_made_of_a_film_and_of_a_result(result, tmp_path):
    with FilmWriter(tmp_path / "film.mp4", 30) as film:
        for level in range(6):
            film.write(np.full((48, 64), 40 * level, np.uint8))
    app(
        ["convert", str(tmp_path / "film.mp4"), str(tmp_path / "slow.mp4"), "--fps", "5"],
        standalone_mode=False,
    )
    with open_film(tmp_path / "slow.mp4") as film:
        assert [frame.time_s for frame in film] == pytest.approx(np.arange(6) / 5)
    app(["convert", str(result), str(tmp_path / "overlay.mp4")], standalone_mode=False)
    with open_film(tmp_path / "overlay.mp4") as film:
        assert len(list(film)) == 7
