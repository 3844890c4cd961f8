"""Whole runs of the real driver, judged by what the controller hears and shows."""

import re
import signal
import subprocess
import sys
from threading import Thread

import numpy as np
import pandas as pd
import pytest

from pivr.errors import InputError, PivrError
from pivr.experiment.run import run_experiment
from pivr.hardware.g4.wire import Command, RequestReader
from pivr.rig.profile import load_profile
from pivr.service.client import Client
from tests.experiment.results import events, settings, track
from tests.g4.controllers import DARKNESS, PATIENCE_S, Overheard, reply, serving

STRIPE = {"visual": [{"kind": "stripe"}]}


@pytest.fixture
def grating(protocol_folder):
    def grating(pattern=protocol_folder / "Patterns/pat0003.pat", **keys):
        return {"visual": [{"kind": "pattern", "pattern": pattern, **(keys or {"rate_hz": -10})}]}

    return grating


def run(lab, shown, duration_s=0.3, rig=None, **options):
    return run_experiment(lab.out, rig=rig or lab.profile(), duration_s=duration_s, **shown, **options)


class OnceLit:
    """An observer that acts at the first tick at which the panels shine."""

    def __init__(self, emulator, act):
        self._emulator, self._act = emulator, act

    def on_reading(self, *_):
        if self._emulator.showing:
            act, self._act = self._act, lambda: None
            act()

    on_edge = on_reading


def test_the_real_protocol_runs_as_it_is(pivr, protocol_folder, emulators, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text('sense = {kind = "ball-sim", fps = 10}\ndisplay = "g4-sim"\nlights = "sim"\n')
    pivr("run", protocol_folder / "test_protocol_3Rows.g4p", "--rig", rig, "--out", tmp_path / "out")
    (folder,) = (tmp_path / "out").iterdir()
    # Mode, pattern, then function or gain and bias, first frame, and the start with its tenths of a second.
    trial = r"02 10 01 03 03 (..) 00 03 15 01 00 03 70 00 00 03 21 (..) 00 01 30"
    rest = r"02 10 04 03 03 01 00 05 01 F6 FF 00 00 03 70 0. 00 03 21 {} 00 01 30"
    between, last = rest.format("3C"), rest.format("14")
    assert re.search(f"({trial} {between} ){{11}}{trial} {last} 01 00", emulators[0].hex)
    shown = re.findall(trial, emulators[0].hex)
    for block in np.reshape(shown, (3, 4, 2)).tolist():
        assert sorted(block) == [["01", "14"], ["02", "0F"], ["03", "0F"], ["04", "0F"]]
    phases = events(folder).query("Event == 'phase'")["Detail"]
    assert [f"condition {int(pattern)}" for pattern, _ in shown] == list(phases[1:-1:2])
    assert (emulators[0].showing, settings(folder)["Display"]["mishaps"]) == (None, {"garbled bytes": 0})


def test_a_trial_sends_the_documented_bytes_and_records_the_wings(lab, grating, protocol_folder, shared_data):
    shown = grating(rate_hz=-10, first_frame=2, ao3=shared_data / "g4/ao0001.afn")
    folder = run(lab, shown, 0.6, lab.profile(first_frame_is=1)).folder
    (root,) = lab.folder.iterdir()
    naming = (b"\x43" + len(bytes(root)).to_bytes(2, "little") + bytes(root)).hex(" ").upper()
    trial = "02 10 02 03 03 01 00 03 12 F6 FF 03 70 03 00 04 31 01 01 00 03 21 06 00"
    expected = f"{DARKNESS} 02 13 0F {naming} 02 11 02 01 41 {trial} ({DARKNESS} )+01 40"
    assert re.fullmatch(expected, lab.emulator.hex)
    stored = protocol_folder / "Patterns/pat0003.pat"
    assert (root / "Patterns/pat0001.pat").read_bytes() == stored.read_bytes()

    table = track(folder)
    wings = table[["Left wing [V]", "Right wing [V]", "Wingbeat frequency [Hz]"]].dropna()
    assert wings.drop_duplicates().to_numpy() == pytest.approx(np.array([[4, 3, 200]]), rel=1e-3)
    assert table["Heading"].dropna().iloc[-1] > 0
    assert len(pd.read_csv(folder / "analog_inputs.csv")) == settings(folder)["Sense"]["samples"] > 0


def test_the_host_is_told_the_folder_by_its_own_name_for_it(lab):
    run(lab, STRIPE, 0.05, lab.profile(folder_on_host=r"D:\G4"))
    (root,) = lab.folder.iterdir()
    assert Command.ROOT_FOLDER(payload=rf"D:\G4\{root.name}".encode()) in RequestReader().read(
        lab.emulator.heard
    )


def test_g41_plays_the_pattern_that_has_the_same_content_on_its_card(lab, grating, protocol_folder):
    card = Overheard(3, 12, protocol_folder)
    with serving(card) as port:
        rig = lab.profile("ball-sim", controller="g4.1", port=port, folder=str(protocol_folder))
        run(lab, grating(), 0.1, rig)
        assert card.showing is None
        with pytest.raises(InputError, match=r"not among the patterns.*as pat0001\.pat"):
            run(lab, grating(), rig=lab.profile("ball-sim", controller="g4.1", port=port))
    assert card.last_pattern.frames[0, 0, :5].tolist() == [15, 15, 14, 13, 12]


def test_replies_that_are_split_or_unasked_do_no_harm(lab, grating):
    held, unasked = bytearray(), [reply(0x42, "Counter has been reset")]

    def in_pieces(content):
        held.extend(content + (unasked.pop() if unasked and lab.emulator.lit.is_set() else b""))
        piece, held[:] = held[:13], held[13:]
        return piece

    lab.emulator.fault = in_pieces
    folder = run(lab, grating()).folder
    mishaps = settings(folder)["Display"]["mishaps"]
    assert mishaps["unasked reply"]
    assert (mishaps["garbled bytes"], mishaps.get("missing reply")) == (0, None)
    assert set(track(folder)["Left wing [V]"].dropna().round(2)) == {4}


def test_late_and_missing_replies_are_in_the_events_and_warnings(grating, emulators, tmp_path):
    class Tardy:
        """The reply to the mode comes after 0.3 s, and that to the pattern never."""

        def on_reading(self, reading, _):
            if reading.frame_number == 40:
                emulators[0].outbox += reply(0x10)

        def on_edge(self, *_):
            pass

    def forget_two_commands(_):
        emulators[0]._answered -= {Command.MODE, Command.PATTERN}

    options = {"observers": [Tardy()], "on_start": forget_two_commands, "seed": 1}
    result = run_experiment(tmp_path, rig="flight-sim", duration_s=2.2, **grating(), **options)
    told = events(result.folder).set_index("Event")["Detail"]
    assert (told["late reply"], told["missing reply"]) == ("mode 2, after 410 ms", "pattern 1")
    assert [warning.split(",")[0] for warning in result.warnings] == [
        "The G4 controller answered late",
        "The G4 controller left commands unanswered",
    ]


def test_a_dropped_connection_ends_the_run_dark_and_keeps_its_rows(lab):
    drops = []
    lab.emulator.fault = lambda content: drops.pop() if drops else content
    with pytest.raises(PivrError, match="dropped") as error:
        run(lab, STRIPE, PATIENCE_S, observers=[OnceLit(lab.emulator, lambda: drops.append(None))])
    assert lab.emulator.showing is None
    assert "may still be lit" not in str(error.value)
    assert len(track(lab.out)) > 0


def test_a_controller_that_cannot_be_darkened_is_not_called_dark(lab, pivr, monkeypatch):
    def hang_up_for_good():
        lab.emulator.fault = lambda content: None
        lab.emulator.receive = lambda content: None

    with pytest.raises(PivrError, match="The panels may still be lit"):
        run(lab, STRIPE, PATIENCE_S, observers=[OnceLit(lab.emulator, hang_up_for_good)])
    assert "lights are off" not in pivr("off", status=1)
    monkeypatch.setattr(Client, "call", lambda *_: {"is_dark": True})  # a service that has darkened its pins
    assert "display may still be lit" in pivr("off", status=1)


def test_an_exception_leaves_the_panels_dark(lab):
    with pytest.raises(ZeroDivisionError):
        run(lab, STRIPE, PATIENCE_S, observers=[OnceLit(lab.emulator, lambda: 1 / 0)])
    assert lab.emulator.showing is None
    assert lab.emulator.hex.endswith(f"{DARKNESS} 01 40")


@pytest.fixture
def long_run(lab, tmp_path):
    (tmp_path / "long.toml").write_text('duration = "1 min"\nvisual = {kind = "uniform"}\n')
    return "run", tmp_path / "long.toml", "--rig", lab.profile(), "--out", lab.out


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_panels_dark(lab, long_run, pivr, number):
    sender = Thread(target=lambda: lab.emulator.lit.wait(PATIENCE_S) and signal.raise_signal(number))
    sender.start()
    pivr(*long_run, status=128 + number)
    sender.join()
    assert lab.emulator.showing is None


def test_pivr_off_darkens_what_a_killed_run_left_lit(lab, long_run, pivr):
    command = [sys.executable, "-c", "from pivr.cli.main import main; main()", *long_run]
    with subprocess.Popen(command) as process:
        lab.emulator.lit.wait(4 * PATIENCE_S)
        process.kill()
    assert lab.emulator.showing
    assert "The lights are off" in pivr("off")
    assert lab.emulator.showing is None


def test_what_is_sent_after_another_thread_darkened_is_darkened_too(lab):
    display = load_profile(lab.profile()).display.open()
    display.off()
    display.client.ask(Command.ALL_ON())
    display.close()
    assert lab.emulator.showing is None


def test_the_doctor_asks_the_controller_and_lights_nothing(lab):
    findings = load_profile(lab.profile()).display.findings()
    assert ([finding.status for finding in findings], lab.emulator.hex) == (["ok"], "01 46")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("cut off", "cut off"),
        ("promises more", "cut off"),
        ("function past the end", "points to frame 15"),
        ("other arena", "4 rows of 12 panels, and the arena has 3 of 12"),
        ("no stage", "display.stage"),
        ("half a gain", "whole number"),
    ],
)
def test_bad_input_is_refused_before_the_display_starts(
    lab, grating, protocol_folder, tmp_path, fault, message
):
    whole, pattern = (protocol_folder / "Patterns/pat0001.pat").read_bytes(), tmp_path / "bad.pat"
    contents = {
        "cut off": whole[:-1],
        "promises more": b"\xff\xff" + whole[2:],
        "function past the end": b"\x08" + whole[1 : 7 + 8 * 4764],
        "other arena": (protocol_folder / "../4Rows/pat0001.pat").read_bytes(),
    }
    pattern.write_bytes(contents.get(fault, whole))
    keys = (
        {"gain": 0.5} if fault == "half a gain" else {"function": protocol_folder / "Functions/fun0001.pfn"}
    )
    phase = {"name": "trial", "duration_s": 1, "arena_pitch_deg": 30 if fault == "no stage" else None}
    with pytest.raises(InputError, match=message):
        run(lab, grating(pattern, **keys), None, phase=[phase])
    assert not any([lab.emulator.lit.is_set(), lab.out.exists(), *lab.folder.iterdir()])


@pytest.mark.parametrize("arena", [{"columns_in_circle": 12}, {"rows": 4}, {"pitch_deg": 30}])
def test_a_design_for_another_arena_is_refused(lab, grating, arena):
    with pytest.raises(InputError, match="The off-on pattern was designed"):
        run(lab, grating({"shape": "off-on", "arena": arena}))
    assert not lab.emulator.lit.is_set()


@pytest.mark.parametrize(
    ("display", "problem"),
    [
        ('kind = "g4"\nhost = "127.0.0.1"\narena = { rows = 3, columns = 12 }', None),
        ('kind = "g4"\nhost = "127.0.0.1"\narena = { rows = 4, columns = 12 }', "the arena has 4 of 12"),
        ('kind = "g4-sim"\ncontroller = "g4.1"', "G4.1 has only modes"),
        ('kind = "sim"', "this rig has none"),
    ],
)
def test_a_protocol_is_checked_against_a_rig_without_asking_it(
    pivr, protocol_folder, tmp_path, monkeypatch, display, problem
):
    monkeypatch.delattr("pivr.hardware.g4.settings.Link")
    (rig := tmp_path / "rig.toml").write_text(f'sense = "ball-sim"\nlights = "sim"\n[display]\n{display}')
    printed = pivr("check", next(protocol_folder.glob("*.g4p")), "--rig", rig, status=2 if problem else 0)
    assert (problem or "is a G4 protocol") in printed


def test_an_experiment_cannot_name_a_host(lab, pivr, tmp_path):
    (tmp_path / "other.toml").write_text('duration = "1 s"\n[display]\nkind = "g4"\nhost = "127.0.0.1"\n')
    assert "display" in pivr(
        "run", tmp_path / "other.toml", "--rig", lab.profile(), "--out", lab.out, status=2
    )
    assert not lab.emulator.heard
