import multiprocessing
import shutil
import subprocess
import sys
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from PIL import Image

from pivr.errors import InputError
from pivr.retracking.batch import track_films
from pivr.retracking.plan import plan
from pivr.retracking.settings import TrackSettings
from pivr.retracking.task import run_task
from tests.retracking.films import (
    assert_on_path,
    batch_table,
    command_in,
    contents,
    results,
    table,
    write_blob,
)
from tests.video.clips import packet_spans

DEFAULTS = TrackSettings()


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    command = command_in(tmp_path, monkeypatch, capsys)
    write_blob("films/a/video.mp4", y_px=40)
    write_blob("films/b/video.mp4", y_px=70)
    return command


def statuses(out="out"):
    return list(batch_table(out)["Status"])


def test_a_tree_yields_its_films_and_nothing_else(tmp_path):
    names = """x.mp4 x.avi day/rec/a_VIDEO.h264 day/rec/a_VIDEO.mp4 day/rec/experiment_settings.json
        raw/1.h264 raw/1.avi raw/2.mkv figures/a.png figures/b.png .hidden/a.mp4 ._x.mp4
        old/Background.jpg old/sm_raw.npy old/experiment_settings.json old/overlay.mp4 cut.tif
        ours/retracking.json ours/1/overlay.mp4"""
    for name in [*names.split(), *(f"series/{number}.png" for number in range(10))]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    Image.new("L", (9, 9)).save(tmp_path / "figures" / "c.tif")
    np.save(tmp_path / "heads.npy", np.zeros((50, 2)))
    np.save(tmp_path / "stack.npy", np.zeros((2, 9, 9), np.uint8))
    (tmp_path / "day" / "up").symlink_to(tmp_path)
    tasks = plan([tmp_path, tmp_path / "x.mp4"], tmp_path / "out", DEFAULTS)
    expected = ["cut", "stack", "x.avi", "x.mp4", "day/rec", "raw/1", "raw/2", "series"]
    assert [(task.place / task.name).as_posix() for task in tasks] == expected


def test_too_deep_a_tree_is_refused(tmp_path):
    tmp_path.joinpath(*"a" * 33).mkdir(parents=True)
    with pytest.raises(InputError, match="over 32 deep"):
        plan([tmp_path], tmp_path / "out", DEFAULTS)


@pytest.mark.parametrize("sources", [["films"], ["films/a/video.mp4", "films/b/video.mp4"]])
def test_films_of_one_name_stay_apart(track, sources):
    assert track(*sources)[0] == 0
    assert_on_path(table(results()["a/video"]), y_px=40)
    assert_on_path(table(results()["b/video"]), y_px=70)


def test_only_a_changed_film_or_changed_settings_are_tracked_again(track):
    track("films")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*") if path.is_file()}
    assert (track("films")[0], statuses()) == (0, ["done before", "done before"])
    write_blob("films/b/video.mp4", y_px=90)
    assert (track("films")[0], statuses()) == (0, ["done before", "tracked"])
    assert (track("films", "--end", 3)[0], statuses()) == (0, ["tracked", "tracked"])
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("out", ["films", "films/results"])
def test_overlays_are_added_later_and_never_taken_for_films(track, out):
    for options in ([], ["--overlay"], []):
        track("films", "--out", out, "--end", 0.7, *options)
    assert statuses(out) == ["done before", "done before"]
    assert len(list(Path(out).rglob("overlay.mp4"))) == 2


def test_a_cut_film_fails_each_time_but_is_kept_once(track):
    film = write_blob("films/=cut.mp4", options={"movflags": "faststart"})
    film.write_bytes(film.read_bytes()[: packet_spans(film)[70][0]])
    assert [track("films")[0], track("films")[0], len(results())] == [2, 2, 3]
    assert batch_table().loc["'=cut.mp4", "Status"] == "failed"


def test_a_task_that_runs_twice_leaves_one_result(track):
    task = plan([Path("films")], Path("out"), DEFAULTS)[0]
    assert run_task(task).tracked.folder == run_task(task).tracked.folder == results()["a/video"].absolute()


def test_progress_rises_and_a_cancelled_film_leaves_nothing(track):
    stop, shares = Event(), []

    def on_progress(progress):
        if progress.film_share:
            shares.append(progress.films_done + progress.film_share)
        if shares and shares[-1] > 1.5:
            stop.set()

    batch = track_films([Path("films")], Path("out"), DEFAULTS, on_progress=on_progress, stop=stop)
    assert [report.status for report in batch.reports] == ["tracked", "stopped"]
    assert (shares == sorted(shares), shares[0] < 0.2, set(results())) == (True, True, {"a/video"})


def test_the_bar_does_not_go_back_for_the_overlay(track):
    stop, shares = Event(), []

    def on_progress(progress):
        shares.append(progress.film_share or 0)
        if "overlay" in progress.doing:
            stop.set()

    track_films([Path("films/a")], Path("out"), DEFAULTS, overlay=True, on_progress=on_progress, stop=stop)
    assert stop.is_set()
    assert shares[-1] == max(shares) > 0


KILLED_IN_THE_SECOND_FILM = """
import os, pathlib
from pivr.retracking.batch import track_films
from pivr.retracking.settings import TrackSettings
die = lambda progress: progress.films_done and progress.film_share and os._exit(9)
track_films([pathlib.Path("films")], pathlib.Path("out"), TrackSettings(), on_progress=die)
"""


def test_a_killed_batch_shows_no_half_result_and_resumes(track):
    assert subprocess.run([sys.executable, "-c", KILLED_IN_THE_SECOND_FILM], check=False).returncode == 9
    assert set(results()) == {"a/video"}
    assert (track("films")[0], statuses()) == (0, ["done before", "tracked"])
    assert not Path("out/.unfinished").exists()


def test_jobs_give_the_same_files_and_table_as_one_process(track):
    track("films")
    assert track("films", "--jobs", 2, "--out", "jobs")[0] == 0
    assert contents("jobs") == contents("out") != {}
    assert batch_table("jobs").drop(columns="Result").equals(batch_table().drop(columns="Result"))


def test_a_process_that_dies_costs_only_its_own_film(track):
    shutil.copytree("films/a", "films/c")
    killed, others = [], set(multiprocessing.active_children())

    def kill_one(_progress):
        if not killed and (ours := set(multiprocessing.active_children()) - others):
            killed.append(ours.pop())
            killed[0].kill()

    batch = track_films([Path("films")], Path("out"), DEFAULTS, jobs=2, on_progress=kill_one)
    assert sorted(report.status for report in batch.reports) == ["failed", "tracked", "tracked"]
    assert "died" in str(batch.failed[0].error)
