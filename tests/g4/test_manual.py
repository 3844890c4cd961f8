"""The examples, shortened, and what docs/panels.md says to type."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from pivr.analysis.assays import wings
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.experiment.run import run_experiment
from pivr.recording.result import read_result
from pivr.rig.profile import RigProfile, rehearsal_profiles
from pivr.settings.toml_files import check_settings
from tests.experiment.results import track
from tests.manual.pages import PAGES, ROOT, command, labelled
from tests.panels.made import trial, write_protocol

PAGE = PAGES["panels.md"]


@pytest.fixture
def shortened(tmp_path):
    def shortened(name, *changes):
        path = shutil.copytree(ROOT / "examples/panels", tmp_path / "panels") / f"{name}.toml"
        text = path.read_text("utf-8")
        for old, new in [("repeat = 3", "repeat = 1"), *changes]:
            assert old in text
            text = text.replace(old, new)
        path.write_text(text, "utf-8")
        return path

    return shortened


def responses(folder):
    return wings.measure(load_trial(read_result(folder)), DEFAULTS)


def test_the_page_lists_every_example():
    assert [path.name for path in (ROOT / "examples/panels").glob("*.toml") if path.name not in PAGE] == []


def test_the_rehearsals_lead_to_a_report(documented_commands, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for one in documented_commands:
        one.run(**{"duration": 1, "seed": 1} if "run" in one.words else {})
    trials = pd.read_csv("analysis/trials.csv").set_index("group")
    assert set(trials.index) == {"no added latency", "120 ms added"}
    assert trials["fixation_strength"].between(0, 1).all()


def test_the_pages_profile_loads():
    profile, _, stage = re.findall(r"```toml\n(.*?)```", PAGE, re.S)
    display = check_settings(RigProfile, tomllib.loads(profile + stage), "page", Path()).display
    assert (display.port, display.stage.limits_deg) == (62222, (-45, 45))


def test_the_pages_rig_is_checked_and_plays_a_protocol(documented_commands, lab, tmp_path, monkeypatch):
    """The page's profile, with the emulator's address, folder and size."""
    monkeypatch.chdir(tmp_path)
    profile = tomllib.loads(labelled("panels.md", "toml")[0])
    profile["display"] |= tomllib.loads(lab.profile().read_text())["display"]
    del profile["display"]["folder_on_host"]
    Path("flight-rig.toml").write_text(tomli_w.dumps(profile))
    write_protocol(Path("my-protocol"), trial(), arena=(3, 12)).rename("my-protocol/my-protocol.g4p")
    for one in documented_commands:
        one.run()
    assert (lab.emulator.lit.is_set(), lab.emulator.showing) == (True, None)
    assert track(Path("results"))["Left wing [V]"].median() == pytest.approx(4, abs=0.01)


def test_speed_tuning_peaks_where_the_flys_motion_detectors_do(shortened, tmp_path):
    example = shortened("speed-tuning", ('"2 s", repeat_if', '"0.4 s", repeat_if'), ('"2 s"', '"0.2 s"'))
    found = responses(run_experiment(tmp_path, example, rig="flight-sim", seed=2).folder)
    (yaw,) = (curve for curve in found.curves if curve.title == "Both directions together")
    assert (yaw.x.tolist(), yaw.x[yaw.y.argmax()]) == ([0.5, 2, 8, 32, 62.5], 8)
    assert (
        found.numbers["l_plus_r in lift up 8 Hz"] > 1.05 > 0.95 > found.numbers["l_plus_r in lift down 8 Hz"]
    )


def test_the_isoluminance_point_is_where_the_emulated_colours_are_equal(shortened, tmp_path):
    example = shortened("isoluminance", ('"2 s", repeat_if', '"1 s", repeat_if'), ('"2 s"', '"0.1 s"'))
    profile = rehearsal_profiles()["flight-sim"].read_text()
    (tmp_path / "rig.toml").write_text(profile.replace('"g4-sim"', '"g4-sim"\nsecond_colour = "70 %"'))
    found = responses(run_experiment(tmp_path, example, rig=tmp_path / "rig.toml", seed=2).folder)
    assert found.numbers["isoluminance_point"] == pytest.approx(8 / 0.7, abs=1.5)


def test_the_pitching_arena_stands_still_for_each_stimulus_and_triggers_before_it(
    shortened, emulators, tmp_path
):
    example = shortened("pitching-arena", ('"2 s"', '"0.05 s"'), ('"1 s"', '"0.1 s"'), ('"4 s"', '"0.7 s"'))
    triggered_s = []

    class Microscope:
        def on_reading(self, reading, _):
            if emulators[0].output_volts.get(2, 0) > 4.9:
                triggered_s.append(reading.time_s)

        def on_edge(self, *_):
            pass

    result = run_experiment(tmp_path, example, rig="flight-sim", seed=2, observers=[Microscope()])
    pitches_deg = track(result.folder).groupby("Phase")["Arena pitch [deg]"].agg(set)
    for name in pitches_deg.filter(like="°").index:
        assert list(pitches_deg[name]) == pytest.approx([30 * name.startswith("north")])
    assert triggered_s == pytest.approx([0.7 + 0.9 * trial for trial in range(8)])
    assert sum(name.startswith("l_minus_r in") for name in responses(result.folder).numbers) == 8


def test_the_emulator_alone_draws_what_a_script_sends():
    terminal = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "48", "PYTHONUTF8": "1"}
    with (
        command("panels.md", "pivr.hardware.g4").started(port=0) as (_, *arguments),
        subprocess.Popen(
            [sys.executable, *arguments],
            env=terminal,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
        ) as emulator,
    ):
        try:
            port = re.fullmatch(
                r"Emulating 3 x 12 panels at 127.0.0.1, port (\d+).\n", emulator.stdout.readline()
            )[1]
            with socket.create_connection(("127.0.0.1", int(port))) as script:
                script.sendall(bytes.fromhex("01 FF"))
                assert any("█" * 48 in emulator.stdout.readline() for _ in range(2000))
        finally:
            emulator.send_signal(signal.SIGINT)
        emulator.communicate()
        assert emulator.returncode == 0
