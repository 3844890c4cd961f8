"""No real log is public, so these are written as the G4 Display Tools read them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from pivr.analysis.assays import flight_orientation, wings
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.errors import InputError
from pivr.formats import Hints, format_of
from pivr.hardware.g4.log_format import G4_LOG
from pivr.recording.result import read_result
from tests.damage import survives

STAMP = "03-14-2024_10-00-00"
ZERO_US = 7_000_000_000
TIMES_S = np.arange(12_000) / 1000
# Every 2 s: fixation, then a condition. The fly turns by 1 V in the first, by -0.5 V in the second, and stops
# in the repeat of the first.
PATTERNS = [1, 258, 1, 3, 1, 258]
TRIAL = (TIMES_S // 2).astype(int)
TURN = np.array([0, 1, 0, -0.5, 0, 9])[TRIAL]
SUM = np.array([8, 10, 6, 3, 8, 8])[TRIAL]
VOLTS = [TURN, (SUM + TURN) / 2, (SUM - TURN) / 2, np.where(TIMES_S < 11, 2.0, 0.0)]
FRAMES = np.where(np.arange(len(TIMES_S)) // 10 % 2, 2, 6)
FIRST, SECOND = "pattern 258, mode 1, function 2, 2 s", "pattern 3, mode 1, function 2, 2 s"
COMMANDS = [
    (2 * trial, name, data)
    for trial, pattern in enumerate(PATTERNS)
    for name, data in [
        ("Set Control Mode", "4" if pattern == 1 else "1"),
        ("Set Pattern ID", f"{pattern % 256:X}/{pattern // 256:X}"),
        ("Set Pattern Function ID", "2/0"),
        ("Start-Display", "14/0"),
    ]
]


def ticks(times_s):
    return ZERO_US + np.rint(np.asarray(times_s) * 1e6).astype(np.int64)


def write_tdms(folder, commands=COMMANDS, every=1):
    def write(name, group, *channels):
        with TdmsWriter(folder / f"{STAMP}{name}.tdms") as file:
            file.write_segment([ChannelObject(group, f"c{n}", it) for n, it in enumerate(channels)])

    folder.mkdir(parents=True)
    for number, volts in enumerate(VOLTS):
        write(f"_ADC{number}_Time", f"ADC{number}", ticks(TIMES_S[::every]))
        write(f"_ADC{number}_Volts", f"ADC{number}", volts[::every].astype(float))
    write("_AO2_Time", "AO0", ticks(TIMES_S[::every]))
    write("_AO2_Volts", "AO0", TIMES_S[::every])
    write("_Frame_Time", "Pattern Position", ticks(TIMES_S[::every]))
    write("_Frame_Position", "Pattern Position", FRAMES[::every].astype(np.uint16))
    times_s, names, data = zip(*commands, strict=True)
    write("", "Commands Received", ticks(times_s), list(names), np.zeros(len(names)), list(data))
    return folder


def write_mat(path):
    times_s, names, data = zip(*COMMANDS, strict=True)

    def cells(texts):
        return np.array(texts, object)

    log = {
        "ADC": {
            "Time": [ticks(TIMES_S)] * 4,
            "Volts": VOLTS,
            "Channels": cells([f"ADC{n}" for n in range(4)]),
        },
        "AO": {"Time": ticks(TIMES_S), "Volts": TIMES_S, "Channels": cells(["AO0"])},
        "Frames": {"Time": ticks(TIMES_S), "Position": FRAMES},
        "Commands": {"Time": ticks(times_s), "Name": cells(names), "Data": cells(data)},
    }
    savemat(path, {"Log": log}, do_compression=True)
    return path


@pytest.fixture(scope="module")
def fly(tmp_path_factory, shared_data):
    experiment = tmp_path_factory.mktemp("experiment")
    shutil.copytree(shared_data / "g4/test_protocol_3Rows/Patterns", experiment / "Patterns")
    write_tdms(experiment / "fly" / STAMP)
    write_mat(experiment / "fly" / f"G4_TDMS_Logs_{STAMP}.mat")
    return experiment / "fly"


@pytest.mark.parametrize("name", [STAMP, f"G4_TDMS_Logs_{STAMP}.mat"])
def test_a_log_gives_the_papers_measures(fly, name, tmp_path):
    known = format_of(fly / name)
    facts = known.report(fly / name).facts
    assert facts["conditions"] == {"pattern 1, mode 4, 2 s": 3, FIRST: 2, SECOND: 1}
    assert facts["rates_hz"] == dict.fromkeys(["ADC0", "ADC1", "ADC2", "ADC3", "AO2"], 1000)

    (folder,) = known.to_results(fly / name, tmp_path, Hints())
    trial = load_trial(read_result(folder))
    assert trial.signal("AO2 [V]")[100] == pytest.approx(1.0045)
    found = wings.measure(trial, DEFAULTS)
    expected = {
        f"l_minus_r in {FIRST}": 1,
        f"l_minus_r in {SECOND}": -0.5,
        f"l_plus_r in {FIRST}": 10 / 8,
        f"l_plus_r in {SECOND}": 3 / 6,
        f"frequency in {FIRST}": 1,
        "flying_percent": 100 * 11 / 12,
        "wingbeat_frequency_hz": 200,
    }
    assert {key: found.numbers[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert found.notes == ["1 of its 3 trials were cut short or lacked flight, and are left out."]
    found.files["wing_traces.csv"](tmp_path / "traces.csv")
    traces = pd.read_csv(tmp_path / "traces.csv").set_index(["condition", "time_s"])["l_minus_r"]
    assert [traces[SECOND, time_s] for time_s in (-0.01, 0, 1.99, 2)] == [0, -0.5, -0.5, 0]
    # Frames 2 and 6 of 16 lie a right angle apart.
    assert flight_orientation.measure(trial, DEFAULTS).numbers["fixation_strength"] == pytest.approx(0.5**0.5)


def test_a_log_in_both_forms_is_one_fly(pivr, fly, tmp_path):
    assert "6 trials of 3 conditions" in pivr("check", fly)
    pivr("analyze", fly.parent, "--out", tmp_path / "analysis", "--fps", 10)
    (turn,) = pd.read_csv(tmp_path / "analysis/trials.csv")[f"l_minus_r in {SECOND}"]
    assert turn == pytest.approx(-0.5, abs=0.02)


def test_trials_of_the_combined_command_are_told_apart(tmp_path):
    name = "Set control mode, pattern id, pattern function id, ao function id, frame rate"
    commands = [(1, name, "2/5/0/0/0/0/0/0/0/0/0/0/0/F6/FF/F/0"), (4, name, "?"), (5, "Stop-Display", "")]
    facts = G4_LOG.report(write_tdms(tmp_path / STAMP, commands, every=100)).facts
    assert facts["conditions"] == {"pattern 5, mode 2, -10 frames/s, 1.5 s": 1, "trial": 1}


def test_a_log_that_lacks_a_file_or_was_cut_off_says_so(tmp_path):
    folder = write_tdms(tmp_path / STAMP, every=100)
    volts = folder / f"{STAMP}_ADC1_Volts.tdms"
    volts.write_bytes(volts.read_bytes()[:-80])
    assert any("ADC1 has 120 times and" in line for line in G4_LOG.report(folder).lines)
    volts.unlink()
    with pytest.raises(InputError, match="lacks the file with the values of ADC1"):
        G4_LOG.report(folder)


def test_damaged_commands_give_our_error(tmp_path):
    def read(content):
        rows = [[*line.rsplit(",", 1), ""] for line in content.decode("latin-1").split("\n")]
        shutil.rmtree(tmp_path / STAMP, ignore_errors=True)
        commands = [(time_s, name, data) for time_s, (name, data, *_) in enumerate(rows)]
        G4_LOG.report(write_tdms(tmp_path / STAMP, commands, every=1000))

    lines = [f"{name},{data}" for _, name, data in COMMANDS[:4]]
    lines.append("Set Control Mode, Pattern ID,1/2/0/1/0/0/0/0/0/0/0/0/0/3C/0/14/0")
    survives("\n".join(lines).encode(), read)


def test_a_damaged_log_gives_our_error(tmp_path):
    for path in sorted(write_tdms(tmp_path / STAMP, every=1000).iterdir()):
        survives(path, G4_LOG.report, 3)
    survives(write_mat(tmp_path / "G4_TDMS_Logs_other.mat"), G4_LOG.report)


def test_a_trial_that_was_stopped_early_does_not_shorten_its_condition(tmp_path):
    log = write_tdms(tmp_path / STAMP, [*COMMANDS, (10.3, "Stop-Display", "")], every=50)
    (folder,) = G4_LOG.to_results(log, tmp_path / "out", Hints(fps=20))
    found = wings.measure(load_trial(read_result(folder)), DEFAULTS)
    assert found.numbers[f"l_minus_r in {SECOND}"] == pytest.approx(-0.5, abs=0.02)
    assert "1 of its 3 trials were cut short" in found.notes[0]


def test_a_flys_folder_with_only_tdms_files_below_it_is_checked(pivr, tmp_path):
    write_tdms(tmp_path / "fly" / STAMP, every=100)
    assert "6 trials of 3 conditions" in pivr("check", tmp_path / "fly")
