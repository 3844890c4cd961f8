"""FlyoVeR's logs and .coords files, read and written."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from pivr.analysis.assays.object_visits import VISITS
from pivr.analysis.assays.search_bouts import SEARCH
from pivr.checking.recognise import report_on
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.formats import format_of
from pivr.landscapes.worlds.flyover_files import read_coords, read_log
from tests.damage import survives
from tests.experiment.results import events, from_centre_mm, track
from tests.worlds.made import EXAMPLES, FLYOVER_HEADER, imported, measured, write_log

OBJECTS = {
    "_start_": 0j,
    "_camera_block_pm_": 0j,
    "_Plane_p_": 0j,
    "_cylinder_pic_": 0j,
    "SkyDome": 0j,
    "_Cone001_p_": 50 + 20j,
    "Cone001": 50 + 20j,
    "Cone002": -90 + 20j,
    "_Cylinder001_p_": 70j,
}


def places_mm(table):
    return from_centre_mm(table, "Centroid", 480, 480, 2)


def test_a_log_is_mirrored_thinned_and_its_tics_become_speeds(tmp_path):
    places = np.arange(721) / 360 * (6 + 8j)
    table = track(imported(write_log(tmp_path, places, 30, 40, rate_hz=360, tics="3,-9,5,-5")))
    assert table["Time"].to_numpy() == pytest.approx(np.arange(121) / 60, abs=2e-5)
    assert places_mm(table) == pytest.approx(places[::6].conj(), abs=1e-3)
    assert table["Heading"].to_numpy() == pytest.approx(-math.pi / 6, abs=1e-4)
    assert set(table["stimulation"]) == {40}
    # Negative dy walks forward, dy1 - dy2 moves right, and positive dx turns left.
    forward, right = (tics * math.sqrt(0.5) * 5 * math.pi * 360 for tics in (14 / 10000, -4 / 8000))
    speeds = table[["Forward speed [mm/s]", "Sideways speed [mm/s]", "Turning speed [deg/s]"]].mean()
    assert list(speeds) == pytest.approx([forward, right, -4 * 180 / 12000 * 360], rel=1e-3)


def test_coords_give_each_object_once_and_no_scenery(tmp_path):
    write_log(tmp_path, np.arange(3.0), objects=OBJECTS)
    assert read_coords(tmp_path / "forest.coords") == {
        "cone": [(50, -20), (-90, -20)],
        "cylinder": [(0, -70)],
    }


def test_check_counts_respawns_and_misses_the_coords(tmp_path):
    rows = np.arange(200)
    facts = report_on(write_log(tmp_path, rows % 100 / 2, 0, 50 * (rows % 60 < 4))).facts
    assert (facts["path_mm"], facts["respawns"], facts["reinforcements"]) == (99, 1, 4)
    assert (facts["rate_hz"], facts["scene"], facts["ball_radius_mm"]) == (20, "forest.dae", 5)
    assert "There is no forest.coords beside it" in facts["warnings"][0]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(",25\n", ",25,Cone001_pr\n").encode(),
        lambda text: text.encode() + b"7.50000,10,0,1,0,0,0,0,0,0,-100,2",
        lambda text: text.encode() + b"7.50000,1" + bytes(99),
    ],
)
def test_a_log_reads_the_same_from_windows_with_contacts_and_cut_off(tmp_path, change):
    path = write_log(tmp_path, np.arange(10.0), light=25)
    expected = read_log(path).rows
    path.write_bytes(change(path.read_text()))
    assert read_log(path).rows.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("7.10000,2,", "7.10000,two,", "line 14: this is not 12 numbers"),
        ("7.10000,2,", "7.10000,nan,", "line 14: this is not 12 numbers"),
        ("7.10000,2,", "7.10000,2,5,", "line 14: this is not 12 numbers"),
        ("7.10000,", "#N/A,", "line 14: this is not 12 numbers"),
        ("7.10000,", "1.10000,", "line 14: its time does not follow"),
        ("Cone002 - ", "Cone002 ", "forest.coords, line 8: this is not 'name - x y z'"),
    ],
)
def test_a_bad_line_is_named(tmp_path, old, new, words):
    path = write_log(tmp_path, np.arange(10.0), objects=OBJECTS)
    for file in tmp_path.iterdir():
        file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        report_on(path)


def test_a_result_becomes_a_log_and_comes_back_with_the_same_visits(pivr, tmp_path):
    teleport = {"when": "enters contact", "after_s": 1}
    folder = run_experiment(
        tmp_path,
        EXAMPLES / "worlds/local-search.toml",
        rig="ball-sim",
        duration_s=30,
        seed=1,
        teleport=teleport,
    ).folder
    assert "Wrote fly.coords" in pivr(f"convert {folder.name} fly.txt --to flyover")
    table, lines = track(folder), Path("fly.txt").read_text().splitlines()

    # As the paper's own scripts take them apart.
    header = [line for line in lines if line.startswith("#")]
    assert header[-1].split()[1:] == FLYOVER_HEADER.splitlines()[-1].split()[1:]
    assert [float(line.split(" ")[-2]) for line in header[3:7]] == [5, 10000, 10000, 10000]
    rows = np.array([line.split(",") for line in lines[len(header) :]], float)
    assert rows[:, 1] - 1j * rows[:, 2] == pytest.approx(places_mm(table), abs=1e-4)
    assert -np.radians(rows[:, 5]) == pytest.approx(table["Heading"], abs=1e-4)
    words = [line.split(" ") for line in Path("fly.coords").read_text().splitlines()]
    cones = np.array([complex(float(it[2]), float(it[3])) for it in words if it[0].startswith("cone")])
    assert np.sort(abs(cones - 50))[:8] == pytest.approx([0, *[140] * 6, 140 * math.sqrt(3)], abs=1e-3)

    back = imported(tmp_path / "fly.txt")
    assert places_mm(track(back)) == pytest.approx(places_mm(table), abs=1e-4)
    assert track(back)["Teleports"].max() == (events(folder)["Event"] == "teleport").sum() > 0
    for name, tic in {
        "Forward speed [mm/s]": 0.12,
        "Sideways speed [mm/s]": 0.12,
        "Turning speed [deg/s]": 1,
    }.items():
        assert track(back)[name][1:].to_numpy() == pytest.approx(table[name][1:], abs=tic)
    for assay, number in ((VISITS, "cone_visits"), (SEARCH, "rewards")):
        assert measured(assay, back).numbers[number] == measured(assay, folder).numbers[number] > 0
    assert "exists already" in pivr(f"convert {folder.name} fly.txt --to flyover", status=2)


def test_a_log_is_not_written_if_its_coords_would_replace_others(pivr, tmp_path):
    folder = imported(write_log(tmp_path, np.arange(10.0), objects=OBJECTS))
    before = Path("forest.coords").read_text()
    assert "forest.coords exists already" in pivr(f"convert '{folder}' forest --to flyover", status=2)
    assert (Path("forest.coords").read_text(), Path("forest.txt").exists()) == (before, False)


@pytest.mark.parametrize("name", ["fly.txt", "forest.coords"])
def test_damaged_files_are_read_or_refused(tmp_path, name):
    def read(_path):
        shutil.rmtree(tmp_path / "imported", ignore_errors=True)
        if known := format_of(log):
            assert math.isfinite(known.report(log).facts["path_mm"])
            assert np.isfinite(places_mm(track(imported(log)))).all()

    log = write_log(tmp_path, np.arange(40) * (1 + 0.4j), objects=OBJECTS, tics="3,-9,5,-5")
    survives(tmp_path / name, read, 25)
