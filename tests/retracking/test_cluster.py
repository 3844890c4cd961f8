import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import LocalCluster

from tests.manual.pages import command
from tests.retracking.films import (
    assert_on_path,
    batch_table,
    command_in,
    contents,
    results,
    table,
    write_blob,
)

# The doomed worker holds still in the middle of its second film, so that the kill always lands there.
WORKER = """
import asyncio, pathlib, sys, threading
from distributed import Worker
address, folder, is_doomed = sys.argv[1], pathlib.Path(sys.argv[2]), sys.argv[3] == "True"
if is_doomed:
    from pivr.recording.recorder import Recorder
    record, frames = Recorder.on_reading, iter(range(150))
    def on_reading(*arguments):
        if next(frames, None) is None:
            (folder / "in mid-film").touch()
            threading.Event().wait()
        record(*arguments)
    Recorder.on_reading = on_reading
async def work():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    async with Worker(address, nthreads=1, local_directory=str(folder), memory_limit=0, **loopback) as worker:
        await worker.finished()
asyncio.run(work())
"""
# SLURM as one task on this machine, where everything listens on loopback only.
# The pause lasts until the scheduler is there.
SLURM = """
hostname() { echo 127.0.0.1; }
srun() { "$@"; }
sleep() { until (: <"/dev/tcp/127.0.0.1/${address##*:}") 2>/dev/null; do command sleep 0.1; done; }
dask() { command dask "$@" --dashboard-address 127.0.0.1:0; }
"""


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the worker to kill."""
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs=no_dashboard, **on_loopback) as scheduler:
        address = scheduler.scheduler_address
        workers = [
            subprocess.Popen([sys.executable, "-c", WORKER, address, tmp_path, str(is_doomed)])
            for is_doomed in (True, False)
        ]
        try:
            scheduler.wait_for_workers(2, timeout=300)
            yield address, workers[0]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_local_run(track, cluster, tmp_path):
    address, doomed = cluster
    for number in range(8):
        write_blob(f"films/{number}/video.mp4", y_px=20 + 10 * number)

    def kill_in_mid_film():
        while not (tmp_path / "in mid-film").exists() and doomed.poll() is None:
            time.sleep(0.05)
        doomed.kill()

    with ThreadPoolExecutor() as killer:
        killer.submit(kill_in_mid_film)
        try:
            status, printed = track("films", "--cluster", address)
        finally:
            doomed.kill()
    assert status == 0, printed
    assert (tmp_path / "in mid-film").exists()
    assert not (tmp_path / "out" / ".unfinished").exists()

    track("films", "--out", "local")
    assert len(results()) == 8
    assert contents("out") == contents("local")
    assert batch_table().drop(columns="Result").equals(batch_table("local").drop(columns="Result"))


def test_the_manuals_job_script_tracks_an_archive(tmp_path):
    write_blob(tmp_path / "archive/day 1/video.mp4")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    script = command("retracking.md", "#SBATCH")
    with socket.socket() as ours, script.started():
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # so that no other test is given the port
        ours.bind(("127.0.0.1", 0))
        text = script.text.replace("8786", str(ours.getsockname()[1])).replace("/data/", "")
        job = subprocess.Popen(
            ["bash", "-c", SLURM + text], cwd=tmp_path, env=environment, start_new_session=True
        )
        try:
            assert job.wait(300) == 0
        finally:
            os.killpg(job.pid, signal.SIGKILL)  # as SLURM ends what a job has left running
    (folder,) = results(tmp_path / "results").values()
    assert_on_path(table(folder))


def test_a_scheduler_that_does_not_answer_is_named(track, monkeypatch):
    monkeypatch.setattr("pivr.retracking.workers.CONNECT_PATIENCE_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        status, printed = track(write_blob("a.mp4"), "--cluster", f"127.0.0.1:{ours.getsockname()[1]}")
    assert (status, "No Dask scheduler answers at 127.0.0.1" in printed) == (2, True)
