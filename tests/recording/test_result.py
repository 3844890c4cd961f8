import json
import shutil

import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError
from pivr.recording.result import read_result
from tests.damage import survives
from tests.recording.scripted import record, settings_of, table_of, walk

ORIGINAL_TABLE = """\
Frame, Time [s], X-Centroid, Y-Centroid, X-Head, Y-Head, X-Tail, Y-Tail, Stim Ch1
0,0.0,0,0,0,0,0,0,0
1,0.033,10,20,0,0,0,0,40
2,0.067,11,20,15,21,7,19,50"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    levels = [(12.25 * number, 0.0, 0.0, 0.0) for number in range(6)]
    return record(tmp_path_factory.mktemp("out"), [None, *walk(5)], levels).folder


@pytest.fixture
def folder(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "copy")


def change_settings(folder, changes):
    (folder / "experiment_settings.json").write_text(json.dumps(settings_of(folder) | changes))


def test_it_reads_what_pandas_reads(folder):
    result, table = read_result(folder), table_of(folder)
    assert [*result.columns, "Phase"] == table.columns.tolist()
    for name, values in result.columns.items():
        np.testing.assert_array_equal(values, table[name])
    assert (result.arena[:3], result.fps, result.outcome) == ((160, 120, 4), 20, "finished")
    assert result.background.shape == (120, 160)
    assert result.found.tolist() == [False] + [True] * 5


@pytest.mark.parametrize("torn_bytes", [1, 3, 30])
def test_a_killed_runs_torn_line_is_left_out(folder, torn_bytes):
    change_settings(folder, {"Outcome": "running"})
    path = read_result(folder).data_path
    path.write_bytes(path.read_bytes()[:-torn_bytes] + bytes(100))
    assert read_result(folder).columns["stimulation"].tolist() == [0, 12.25, 24.5, 36.75, 49]


def test_a_run_without_frames_opens(tmp_path):
    result = read_result(record(tmp_path, []).folder)
    assert (result.frame_count, len(result.light_changes()[0]), result.array("sm_raw").size) == (0, 0, 0)


def test_a_newer_format_is_refused(folder):
    change_settings(folder, {"Format version": 2})
    with pytest.raises(InputError, match=r"newer pivr, in version 2.*Update"):
        read_result(folder)


@pytest.mark.parametrize("place", ["..", "absent", "events.csv"])
def test_other_places_are_no_result_folders(folder, place):
    with pytest.raises(InputError, match="is not a result folder"):
        read_result(folder / place)


def test_the_originals_folder_is_read_with_its_zeros_as_unknown(tmp_path):
    (tmp_path / "2019.01.11_14-00-05_data.csv").write_text(ORIGINAL_TABLE)
    (tmp_path / "filtered_data.csv").write_text("a corrected copy")
    (tmp_path / "experiment_settings.json").write_text('{"Pixel per mm": 4, "Source x": 3, "Source y": 9}')
    (tmp_path / "experiment_settings_updated.json").write_text('{"Pixel per mm": 5.35}')
    Image.new("L", (64, 48)).save(tmp_path / "Background.jpg")
    result = read_result(tmp_path)
    assert (result.arena[:3], result.source_px, result.outcome) == ((64, 48, 5.35), (3, 9), None)
    np.testing.assert_array_equal(result.points_px("centroid"), [(np.nan, np.nan), (10, 20), (11, 20)])
    np.testing.assert_array_equal(result.columns["X-Head"], [np.nan, np.nan, 15])
    times_s, levels = result.light_changes()
    assert (times_s.tolist(), levels[:, 0].tolist()) == ([0, 0.033, 0.067], [0, 40, 50])


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("pattern", ["*data.csv", "experiment*", "light*", "Background*", "sm_raw*"])
def test_damage_gives_a_result_or_our_error(folder, pattern):
    def read(_path):
        result = read_result(folder)
        assert {len(values) for values in result.columns.values()} == {result.frame_count}
        result.light_changes()
        result.array("sm_raw")

    survives(next(folder.glob(pattern)), read, 30)
