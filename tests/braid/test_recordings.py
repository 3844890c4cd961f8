"""Recordings of our own making: whole, cut short, damaged and too large."""

import gzip
import json
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest

from pivr.formats import Conversion, format_of
from pivr.hardware.braid import archive, recording, results
from pivr.hardware.braid.formats import RECORDINGS
from pivr.recording.result import read_result
from tests.braid.made import LOG, as_csv, braidz, flight, flydra, recorded
from tests.damage import survives


def facts_of(path):
    return RECORDINGS.report(path).facts


def test_each_lasting_object_is_a_result_on_our_axes_with_gaps_where_it_was_guessed(pivr, tmp_path):
    fly = flight().drop(range(10, 13))
    fly.loc[30:31, "P11"] = 1e-4
    table = pd.concat([flight(12), fly, flight(3, frames=49)]).sample(frac=1, random_state=0)
    pivr("convert", recorded(tmp_path / "a.braidz", table), tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["object-07", "object-12"]
    result = read_result(tmp_path / "out" / "object-07")
    times_s = result.times_s[result.found]
    assert list(times_s) == pytest.approx(np.delete(np.arange(60), [10, 11, 12, 30, 31]) / 50)
    assert list(result.times_s[~result.found]) == pytest.approx([0.2, 0.6])
    places_mm = (result.points_px("centroid") - result.arena.centre_px) / result.arena.px_per_mm
    assert places_mm[result.found] == pytest.approx(np.outer(times_s, (100, -200)), abs=1e-3)
    assert result.columns["Height [mm]"][result.found] == pytest.approx(50 * times_s)
    assert result.columns["Heading"][-1] == pytest.approx(np.arctan2(-2, 1), abs=1e-4)
    assert result.columns["Uncertainty [mm]"][0] == pytest.approx(3**0.5)
    assert "may count one animal many times" in result.settings["Warnings"][-1]


def test_the_rate_comes_from_the_log_else_from_timestamps_that_fit_the_velocities(pivr, tmp_path):
    path, fly = tmp_path / "a.braidz", flight(fps=62.5)
    assert facts_of(recorded(path, fly, 99.5))["fps"] == 99.5
    assert facts_of(recorded(path, fly, "unknown"))["fps"] == pytest.approx(62.5, abs=0.002)
    assert facts_of(recorded(path, flight(fps=80).assign(timestamp=fly.frame / 900), "unknown"))["fps"] == 80
    recorded(path, fly.assign(xvel=0, yvel=0, zvel=0), "unknown")
    assert "give --fps" in pivr("check", path)
    assert "Give --fps" in pivr("convert", path, tmp_path / "a.csv", status=2)
    pivr("convert", path, tmp_path / "a.csv", "--fps", 10)
    assert pd.read_csv(tmp_path / "a.csv")["Time"].iloc[-1] == 5.9
    assert "exists already" in pivr("convert", path, tmp_path / "a.csv", "--fps", 10, status=2)


def test_tables_are_read_by_name_in_any_packing_and_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_BLOCK_BYTES", 700)
    text = as_csv(flight().iloc[:, ::-1].assign(more="")).replace(b"\n", b"\r\n").rstrip()
    members = {"x.braid/kalman_estimates.csv": text, "x.braid/data2d_distorted.csv.gz": b""}
    facts = facts_of(braidz(tmp_path / "a.braidz", members, zipfile.ZIP_DEFLATED))
    assert [facts[key] for key in ("estimates", "y_mm", "has_2d_points", "warnings")] == [
        60,
        [-236, 0],
        False,
        [],
    ]


def test_the_folder_of_a_braid_that_was_killed_is_read_as_far_as_it_goes(tmp_path):
    (tmp_path / "textlog.csv").write_text(LOG.format(50))
    text = as_csv(flight())
    stored = gzip.compress(text, 0)
    (tmp_path / "kalman_estimates.csv.gz").write_bytes(stored[: stored.index(b"\n7,1040,") + 28])
    assert format_of(tmp_path) is RECORDINGS
    facts = facts_of(tmp_path)
    assert facts["frames"] == [1000, 1039]
    assert ("breaks off" in facts["warnings"][0], "is cut" in facts["warnings"][1]) == (True, True)


def test_nothing_is_written_by_an_archives_own_paths(pivr, tmp_path, monkeypatch):
    (home := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.chdir(home)
    members = {"kalman_estimates.csv": flight(), "../left.csv": b"x", str(tmp_path / "rooted.csv"): b"x"}
    pivr("convert", braidz(home / "a.braidz", members), "a.csv")
    assert {path.name for path in tmp_path.rglob("*.*")} == {"a.braidz", "a.csv"}


HEADER = as_csv(flight(frames=0))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + b"\n" * 2**23, "kalman_estimates.csv.gz unpacks to more than its limit"),
        (HEADER + np.random.default_rng(0).bytes(2**20).hex().encode(), "a line of kalman_estimates.csv"),
        (flight().drop(columns="z"), "no column 'z'"),
        (flight().assign(frame=0.5), "0.5 as a 'frame'"),
        (flight().assign(x="left"), "from line 2 on"),
        (as_csv(flight()).replace(b"7,1003,", b"71003,"), "line 5, has 17 cells for 18"),
        (flight().assign(x=np.inf), "no positions in 3D"),
        (flight(frames=30), "0 objects that last 1 s"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_bad_table_is_named_and_leaves_nothing(pivr, tmp_path, content, message):
    assert message in pivr("convert", recorded(tmp_path / "a.braidz", content), tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()


def test_what_is_no_archive_of_braids_is_refused(pivr, tmp_path):
    path = tmp_path / "a.braidz"
    assert "holds neither" in pivr("check", braidz(path, {"other.csv": b"1"}), status=2)
    braidz(path, {"kalman_estimates.csv": flight()}, zipfile.ZIP_BZIP2)
    assert "packed in a way" in pivr("check", path, status=2)
    path.write_bytes(recorded(path, flight()).read_bytes()[:-40])
    assert "Copy it again" in pivr("check", path, status=2)


def test_limits_of_rows_and_results(pivr, tmp_path, monkeypatch):
    path = recorded(tmp_path / "a.braidz", pd.concat([flight(1), flight(2)]))
    monkeypatch.setattr(results, "MAX_RESULTS", 1)
    assert "2 objects that last" in pivr("convert", path, tmp_path / "out", status=2)
    monkeypatch.setattr(recording, "MAX_ROWS", 100)
    assert "limit of 100 rows" in pivr("check", path, status=2)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset(
            "kalman_estimates", (10**12,), flight().to_records(index=False).dtype, chunks=(9,)
        )
    assert "more than the limit" in pivr("check", tmp_path / "a.h5", status=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["a.xml"], "no calibration"),
        (["a.csv", "--to", "points"], "no 2D points"),
        (["a.nwb"], "--to result"),
        (["a.csv", "--fps", 0], "not a usable rate"),
    ],
)
def test_what_it_cannot_become_is_refused(pivr, tmp_path, options, message):
    path = recorded(tmp_path / "a.braidz", flight())
    assert message in pivr("convert", path, tmp_path / options[0], *options[1:], status=2)
    assert list(tmp_path.iterdir()) == [path]


def test_a_bad_calibration_does_not_hide_the_positions(tmp_path):
    facts = facts_of(
        braidz(tmp_path / "a.braidz", {"kalman_estimates.csv": flight(), "calibration.xml": "<a"})
    )
    assert (facts["objects"], "not whole XML" in facts["warnings"][0]) == (1, True)


def test_flydras_2d_points_get_their_cameras_names(pivr, tmp_path):
    points = pd.DataFrame({"camn": [4, 2, 4], "frame": [6, 5, 7], "x": [1, 2, np.nan]})
    names = np.array([(2, b"left"), (4, b"right")], [("camn", "i4"), ("cam_id", "S16")])
    tables = {"data2d_distorted": points.assign(y=3, area=9, timestamp=0.0), "cam_info": names}
    pivr("convert", flydra(tmp_path / "a.h5", **tables), tmp_path / "a.csv", "--to", "points", "--fps", 10)
    assert pd.read_csv(tmp_path / "a.csv").to_numpy().tolist() == [
        [5, 0, "left", 2, 3, 9],
        [6, 0.1, "right", 1, 3, 9],
    ]
    assert "camera 4" in pivr(
        "check", flydra(tmp_path / "a.h5", **tables | {"cam_info": names[:1]}), status=2
    )


def test_an_h5_does_not_lead_to_other_files(pivr, tmp_path):
    other, rows = flydra(tmp_path / "other.h5", kalman_estimates=flight()), flight().to_records(index=False)
    linked = flydra(tmp_path / "a.h5", kalman_estimates=h5py.ExternalLink(other, "kalman_estimates"))
    assert [facts_of(path)["estimates"] for path in (other, linked)] == [60, 0]
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("kalman_estimates", data=rows, external=str(tmp_path / "raw"))
    assert "lies in another file" in pivr("check", tmp_path / "b.h5", status=2)


def test_an_h5_that_cannot_be_read_gets_its_remedy(pivr, tmp_path, monkeypatch):
    dtype = flight().to_records(index=False).dtype
    with h5py.File(tmp_path / "lzo.h5", "w") as file:
        file.create_dataset("kalman_estimates", (9,), dtype, compression=305, allow_unknown_filter=True)
    assert "ptrepack" in pivr("check", tmp_path / "lzo.h5", status=2)
    whole = flydra(tmp_path / "a.h5", kalman_estimates=flight())
    (tmp_path / "cut.h5").write_bytes(whole.read_bytes()[:-999])
    assert "Copy it again" in pivr("check", tmp_path / "cut.h5", status=2)
    assert format_of(flydra(tmp_path / "poses.h5", tracks=np.zeros(3))) is None
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "[vr3d]" in pivr("check", whole, status=2)


@pytest.mark.parametrize("part", ["kalman_estimates.csv.gz", "textlog.csv", "a.braidz", "a.h5"])
def test_damage_gives_our_error_or_none(tmp_path, part):
    members = {"kalman_estimates.csv.gz": as_csv(flight(frames=4)), "textlog.csv": LOG.format(50).encode()}

    def read(path):
        format_of(path)
        json.dumps(facts_of(path), allow_nan=False)
        (tmp_path / "a.csv").unlink(missing_ok=True)
        RECORDINGS.convert(Conversion(path, tmp_path / "a.csv", fps=50))

    if part in members:
        survives(members[part], lambda it: read(braidz(tmp_path / "a.braidz", members | {part: it})), 40)
    elif part == "a.h5":
        survives(flydra(tmp_path / part, kalman_estimates=flight(frames=4)), read, 40)
    else:
        survives(braidz(tmp_path / part, members), read, 40)


@pytest.mark.parametrize("part", ["data2d_distorted.csv", "cam_info.csv"])
def test_damaged_points_give_our_error_or_none(tmp_path, part):
    def read(_path):
        json.dumps(facts_of(folder), allow_nan=False)
        (tmp_path / "a.csv").unlink(missing_ok=True)
        RECORDINGS.convert(Conversion(folder, tmp_path / "a.csv", "points"))

    (folder := tmp_path / "a.braid").mkdir()
    (folder / "data2d_distorted.csv").write_text(
        "camn,frame,timestamp,x,y,area\n0,1,5.0,9,9,4\n1,2,5.1,8,8,4\n"
    )
    (folder / "cam_info.csv").write_text("camn,cam_id\n0,left\n1,right\n")
    survives(folder / part, read)
