"""A re-tracked recording keeps its light and its lens."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pivr.analysis import key_numbers, read_track
from pivr.calibration.lens import read_lens
from tests.retracking.films import FPS, FRAMES, command_in, only_result, table, write_blob

FRAME = np.arange(FRAMES)
RED = np.where((FRAME >= 40) & (FRAME < 70), 80.0, 0.0)
MATRICES = {"mtx": np.array([[150.0, 0, 80], [0, 150, 60], [0, 0, 1]]), "dist": np.array([-0.2, 0, 0, 0])}


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


def record(film="rec/a_VIDEO.h264", names=("Channel 1", "Channel 2"), rows=FRAMES, **settings):
    write_blob(film)
    Path("rec/experiment_settings.json").write_text(json.dumps({"Framerate": FPS} | settings))
    columns = {"Frame": FRAME, "Time": FRAME / FPS, names[0]: RED, names[1]: FRAME / 2}
    pd.DataFrame(columns)[:rows].to_csv("rec/2019.01.11_14-00-05_data.csv", index=False)


@pytest.mark.parametrize(
    ("names", "options"),
    [(("Channel 1", "Channel 2"), []), (("Stim Ch1", "Stim Ch2"), ["--fps", 20, "--start", 1, "--live"])],
)
def test_each_frame_keeps_its_light(track, names, options):
    record(names=names)
    assert track("rec", *options)[0] == 0
    rows = table(only_result())
    assert list(rows["stimulation"]) == list(RED[rows["Frame"]])
    assert list(rows["Channel 2"]) == list(rows["Frame"] / 2)
    assert key_numbers(only_result())["mean_light_percent"] == pytest.approx(80 * 30 / len(rows), rel=1e-4)


def test_a_pulse_between_two_frames_is_kept(track):
    record("rec/a_VIDEO.mp4", Outcome="finished")
    changes = [(0, 0), (0.51, 100), (0.52, 0), (40 / FPS, 80), (70 / FPS, 0)]
    lines = "".join(f"{time_s},{percent},0,0,0\n" for time_s, percent in changes)
    Path("rec/light_changes.csv").write_text(f"Time [s],Channel 1,Channel 2,Channel 3,Channel 4\n{lines}")
    track("rec")
    dose = 100 * 0.01 + 80 * 1
    assert key_numbers(only_result())["mean_light_percent"] == pytest.approx(dose / (FRAMES / FPS), rel=1e-4)


def test_light_beyond_the_table_is_unknown(track):
    record(rows=60)
    track("rec")
    assert list(read_track(only_result())["light_percent"].isna()) == list(FRAME >= 60)


def test_a_raw_recording_keeps_its_lens(track):
    record()
    np.savez("rec/undistort_matrices.npz", **MATRICES)
    track("rec")
    assert read_lens(only_result() / "lens.toml", 160, 120).model.distortion[0] == -0.2


def test_another_film_in_the_folder_gets_neither(track):
    record("rec/cut and straightened.mp4")
    np.savez("rec/undistort_matrices.npz", **MATRICES)
    track("rec")
    assert table(only_result())["stimulation"].isna().all()
    assert not (only_result() / "lens.toml").exists()


def test_a_damaged_lens_is_named_and_the_film_tracked(track):
    record()
    Path("rec/undistort_matrices.npz").write_text("torn")
    status, printed = track("rec")
    assert (status, "lens calibration was not used" in printed) == (0, True)
