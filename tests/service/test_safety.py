import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest

from pivr.service import emergency
from pivr.service.watchdog import Watchdog
from tests.experiment.results import settings, track
from tests.service.bench_rig import FORK, STEADY, eventually, unit_file

NUMERIC = {"numpy", "scipy", "numba", "pandas", "av", "cv2", "skimage", "matplotlib"}


@pytest.mark.parametrize("word", ["off", "--help"])
def test_off_and_help_load_no_numeric_library(bench, word):
    command = [sys.executable, "-X", "importtime", "-c", "from pivr.cli.main import main; main()", word]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert ("typer" in loaded, loaded & NUMERIC) == (True, set())
    assert bench.stimulus() == ([0, 0] if word == "off" else [1, 1])


@pytest.mark.parametrize("polarity", ["active-high", "active-low"])
@pytest.mark.parametrize("trouble", ["hung loop", "frozen service", "no service"])
def test_off_always_works(bench, monkeypatch, polarity, trouble):
    if trouble != "hung loop":
        monkeypatch.setattr(emergency, "ANSWER_WITHIN_S", 0.1)
    monkeypatch.setattr("pivr.service.emergency.signal_owner", impatient(emergency.signal_owner))
    monkeypatch.setattr("pivr.rig.opened.HELD_UP_S", 600)
    bench.wire(polarity)
    bench.hold_at(5)
    service = bench.serve() if trouble != "no service" else None
    bench.start_pivr("run", "steady.toml", "--out", "out")
    eventually(lambda: bench.last_frame.value == 5)
    if trouble == "frozen service":
        os.kill(service.pid, signal.SIGSTOP)
    (bench.home / "rig.toml").write_text("half an edit")
    assert bench.stimulus() == pytest.approx([0.6, 0.6])
    assert bench.pivr("off")[0] == 0
    assert (bench.stimulus(), bench.pi.brightness("GPIO18")) == ([0, 0], 0)


def impatient(signal_owner):
    return lambda number, patience_s: signal_owner(number, 0.1 if number == signal.SIGTERM else 60)


def test_a_loop_that_stands_still_loses_its_light_and_the_result_says_so(bench, monkeypatch):
    monkeypatch.setattr("pivr.rig.opened.HELD_UP_S", 0.5)
    bench.at_frame = lambda number: number == 1 and eventually(lambda: bench.stimulus() == [0, 0])
    status, said = bench.pivr("run", "steady.toml", "--out", "out")
    assert (status, "The loop stood still" in said) == (1, True)
    assert len(track(*bench.folders())) == 1


def test_a_lost_animal_gets_no_light_at_once(bench, film):
    bench.film = film[:15] + [film[0] * 0 + 200] * 15
    experiment = STEADY.replace("time_course", "landscape").replace("constant", "uniform")
    bench.pivr("run", bench.write("uniform.toml", experiment), "--out", "out")
    assert track(*bench.folders())["stimulation"][14:].tolist() == [60] + [0] * 15


def test_a_level_above_the_cap_is_refused_before_any_light(bench):
    bench.wire(more='[channel.1]\nmax_level = "50 %"')
    status, said = bench.pivr("run", "steady.toml", "--out", "out")
    assert (status, "max_level is 50 %" in said, bench.folders()) == (2, True, set())
    assert max(bench.pi.history("GPIO17", "active-low") + bench.pi.history("GPIO18")) == 0


def test_a_function_cannot_pass_the_cap(bench):
    bench.wire(more='[channel.1]\nmax_level = "70 %"')
    bench.write("f.py", "def light(pose):\n    return 71 if pose.time_s > 1 else 70\n")
    status, said = bench.pivr("run", "steady.toml", "--out", "out", "--function", "f.py:light")
    assert (status, "asked for 71 %" in said) == (1, True)
    assert max(bench.pi.history("GPIO17", "active-low")) == 0.7


def test_the_longest_on_time_ends_a_run_with_notice(bench):
    bench.wire(more='[channel.1]\nmax_on_time = "2 s"')
    status, said = bench.pivr("run", "steady.toml", "--out", "out")
    (folder,) = bench.folders()
    assert (status, "ends early if channel 1 shines for 2 s" in said, len(track(folder))) == (1, True, 20)
    assert "max_on_time" in settings(folder)["Outcome reason"]


def test_only_the_loop_feeds_the_watchdog_during_a_run(bench, monkeypatch):
    fed = FORK.RawValue("i", 0)

    def count(_, state):
        fed.value += state == "WATCHDOG=1"

    monkeypatch.setenv("WATCHDOG_USEC", "10000")
    monkeypatch.setattr(Watchdog, "notify", count)
    monkeypatch.setattr("pivr.rig.opened.HELD_UP_S", 600)
    is_held = bench.hold_at(5)
    bench.serve()
    bench.start_run()
    eventually(lambda: bench.last_frame.value == 5)
    bench.client.status()
    before = fed.value
    time.sleep(0.2)
    assert fed.value <= before + 1  # One may have been on its way since before the first frame.
    is_held.value = False
    eventually(lambda: fed.value > before + 5)


def test_systemd_hears_of_the_start_and_the_end(bench, monkeypatch):
    name = f"pivr test {bench.folder.name} {os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        service = bench.serve()
        heard = iter(lambda: systemd.recv(100), None)
        assert b"READY=1" in heard
        service.terminate()
        assert b"STOPPING=1" in heard


def test_systemd_accepts_the_unit_and_would_notice_a_wrong_key(tmp_path):
    def verify(text):
        (tmp_path / "pivr@pi.service").write_text(text)
        command = ["systemd-analyze", "verify", "--recursive-errors=no", tmp_path / "pivr@pi.service"]
        return subprocess.run(command, capture_output=True, check=False).returncode

    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    text = unit_file().read_text()
    assert (verify(text), verify(text.replace("WatchdogSec", "WatchdogSecs"))) == (0, 1)
