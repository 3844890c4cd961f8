"""Each fault strikes a lit trial at 20 seeded moments, on a rig of either polarity."""

import csv
import errno
import os
import random
import signal
import socket
import sys
from contextlib import ExitStack

import pytest

from pivr.cli.main import main
from pivr.experiment.rules import RunningRule
from pivr.recording.folder import GrowingFile
from pivr.recording.result_files import ResultFiles
from pivr.service.messages import address_of, send, socket_path
from pivr.service.service import Service
from tests.service.bench_rig import FORK, FPS, PATIENCE_S, STEADY, eventually, stall, unit_file

FRAMES, MOMENTS = 3 * FPS, 20
RULE = '[rule]\nwhen = "turns"\nlevel = 60\nduration = "1 s"\nrearm_distance = "1 mm"\n'

pytestmark = pytest.mark.parametrize("polarity", ["active-high", "active-low"])


class Trials:
    def __init__(self, bench, capsys, monkeypatch, seed):
        self.bench, self._capsys, self._monkeypatch = bench, capsys, monkeypatch
        self._moments = random.Random(seed).sample(range(2, FRAMES - 3), MOMENTS)
        self._moment = FORK.RawValue("i", -1)
        self._lit = FORK.RawArray("d", 2)

    def strike_with(self, fault):
        def at_frame(number):
            if number == self._moment.value:
                self._lit[:] = self.bench.stimulus()
                fault()

        self.bench.at_frame = at_frame

    def each(self, cause):
        """The caller has one trial run in each turn, so every turn but the first is a next run too."""
        for moment in self._moments:
            self._moment.value = moment
            before, self._lit[:] = self.bench.folders(), (0, 0)
            yield moment
            (folder,) = self.bench.folders() - before
            assert list(self._lit) == pytest.approx([0.6, 0.6])
            assert self.bench.stimulus() == [0, 0]
            assert self.bench.last_frame.value + 1 - len(rows(folder, "*_data.csv")) <= FPS
            assert cause in self._check(folder)
        self._moment.value = -1

    def next_run_finishes(self):
        assert self.bench.finish(self.bench.start_run())["result"]["summary"]["frames"] == FRAMES

    def _check(self, folder):
        self._monkeypatch.setattr(sys, "argv", ["pivr", "check", str(folder)])
        with pytest.raises(SystemExit, match="0"):
            main()
        return self._capsys.readouterr().out


def rows(folder, pattern):
    with next(folder.glob(pattern)).open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def trials(bench, polarity, capsys, monkeypatch, request):
    bench.wire(polarity)
    return Trials(bench, capsys, monkeypatch, request.node.name)


def test_a_stalled_camera(bench, trials):
    trials.strike_with(stall)
    bench.serve()
    for moment in trials.each("The camera has sent no frame"):
        folder = bench.finish(bench.start_run())["progress"]["folder"]
        # The feed waits 0.1 s for a sign of life, and the light shone on through that.
        switched_off = rows(bench.out / folder, "light_changes.csv")[-1]
        assert float(switched_off["Time [s]"]) > (moment - 1) / FPS + 0.1001
        assert float(switched_off["Channel 1"]) == 0
    trials.next_run_finishes()


@pytest.mark.parametrize("number", [errno.EIO, errno.ENOSPC], ids=["writer error", "full disk"])
def test_a_disk_that_fails(bench, trials, monkeypatch, number):
    failing, append, close = [], GrowingFile.append, ResultFiles.close

    def fail(*_):
        if failing:
            raise OSError(number, os.strerror(number))

    def give_back_the_reserve(files):
        failing.clear()
        close(files)

    monkeypatch.setattr(GrowingFile, "append", lambda file, data: fail() or append(file, data))
    monkeypatch.setattr(ResultFiles, "close", give_back_the_reserve)
    if number == errno.ENOSPC:  # No other file can be written either.
        monkeypatch.setattr(os, "fsync", fail)
    trials.strike_with(lambda: failing.append(True))
    bench.serve()
    for _ in trials.each(os.strerror(number)):
        assert os.strerror(number) in bench.finish(bench.start_run())["error"]["message"]
    trials.next_run_finishes()


def test_an_exception_in_a_rule(bench, trials, monkeypatch):
    broken = []
    monkeypatch.setattr(RunningRule, "rearm", lambda *_: broken and broken.pop() / 0)
    trials.strike_with(lambda: broken.append(1))
    bench.serve()
    experiment = bench.write("rule.toml", STEADY + RULE)
    for _ in trials.each("ZeroDivisionError"):
        bench.finish(bench.start_run(experiment))
    trials.next_run_finishes()


def test_sigterm(bench, trials, monkeypatch):
    services, begin = [], Service.work
    monkeypatch.setattr(Service, "work", lambda *given: services.append(given[0]) or begin(*given))

    def terminate():
        os.kill(os.getpid(), signal.SIGTERM)
        eventually(services[0].stop.is_set)

    trials.strike_with(terminate)
    for _ in trials.each("It was stopped early: the service was told to end"):
        service = bench.serve()
        bench.start_run()
        service.join(PATIENCE_S)
        assert service.exitcode == 0
        assert bench.pi.brightness("GPIO18") == 0
    bench.serve()
    trials.next_run_finishes()


def test_sigkill_and_then_the_units_stop_command(bench, trials):
    stop_command = unit_file().read_text().partition("\nExecStopPost=")[2].splitlines()[0].split()
    assert stop_command[:2] == ["-/usr/bin/env", "pivr"]
    trials.strike_with(lambda: os.kill(os.getpid(), signal.SIGKILL))
    for _ in trials.each("It failed: pivr was killed by SIGKILL"):
        service = bench.serve()
        bench.start_run()
        service.join(PATIENCE_S)
        assert bench.stimulus() == pytest.approx([0.6, 0.6])
        assert bench.pivr(*stop_command[2:], SERVICE_RESULT="signal", EXIT_STATUS="KILL")[0] == 0
    bench.serve()
    trials.next_run_finishes()


def test_a_client_that_dies_or_stops_reading(bench, trials):
    is_held = FORK.RawValue("b", False)

    def wait_for_the_clients():
        is_held.value = True
        eventually(lambda: not is_held.value)

    trials.strike_with(wait_for_the_clients)
    bench.serve()
    for moment in trials.each("It ran to its end."):
        client = bench.start_pivr("run", bench.experiment, "--out", bench.out)
        eventually(lambda: is_held.value)
        os.kill(client.pid, (signal.SIGKILL, signal.SIGSTOP, signal.SIGHUP)[moment % 3])
        with ExitStack() as stack:
            deaf = stack.enter_context(socket.socket(socket.AF_UNIX))
            deaf.connect(stack.enter_context(address_of(socket_path())))
            for _ in range(3):  # Each answer quotes the name, and is more than the socket holds.
                send(deaf, {"call": "start", "arguments": {"kind": "?" * 100_000, "settings": {}}})
            job_id, is_held.value = bench.client.status()["job"]["id"], False
            assert bench.finish(job_id)["result"]["summary"]["frames"] == FRAMES
        client.kill()
    trials.next_run_finishes()
