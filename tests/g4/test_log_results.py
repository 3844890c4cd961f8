"""What a log's surroundings tell: its protocol, its fly and its group."""

import numpy as np
import pytest

from pivr.analysis.assays import wings
from pivr.analysis.settings import DEFAULTS, Analysis
from pivr.analysis.trial import load_trial
from pivr.errors import InputError
from pivr.formats import Hints
from pivr.hardware.g4.log_format import G4_LOG
from pivr.recording.result import read_result
from pivr.report import analyze, writing
from tests.g4 import test_logs
from tests.g4.test_logs import COMMANDS, FIRST, SECOND, STAMP, TRIAL, write_mat, write_tdms
from tests.panels.made import trial as designed
from tests.panels.made import write_protocol


@pytest.mark.parametrize(("repetitions", "duration_s", "scale"), [(1, 2, 1), (5, 2, 1), (1, 3, 4)])
def test_open_loop_pre_and_intertrials_stay_out_of_the_scale(
    tmp_path, monkeypatch, repetitions, duration_s, scale
):
    """The fly turns by 4 V in those. The second protocol was stopped early, and the third is another's."""
    around = {name: designed(duration=duration_s) for name in ("pretrial", "intertrial")}
    write_protocol(tmp_path, *[designed(duration=2)] * 2, repetitions=repetitions, **around)
    commands = [(time_s, name, "1" if "Mode" in name else data) for time_s, name, data in COMMANDS[:16]]
    turn = np.array([4, 1, 4, -0.5, 0, 0])[TRIAL]
    monkeypatch.setattr(test_logs, "VOLTS", [turn, 5 + turn / 2, 5 - turn / 2, test_logs.VOLTS[3]])
    log = write_tdms(tmp_path / "fly" / STAMP, commands, every=50)
    trial = load_trial(read_result(*G4_LOG.to_results(log, tmp_path / "out", Hints(fps=20))))
    numbers = wings.measure(trial, DEFAULTS).numbers
    turns = [numbers[f"l_minus_r in {name}"] for name in (FIRST, SECOND)]
    # Between a condition's last row and the next trial's first, 4 of 200 points are interpolated.
    assert turns == pytest.approx([1 / scale, -0.5 / scale], abs=0.06)
    assert any("no protocol" in note for note in trial.recorded.settings["Warnings"]) == (scale != 1)


def test_logs_of_any_form_take_the_group_above_their_flys_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "sections_of", lambda _panels: [])  # drawing is slow
    top = tmp_path / "in"
    for number, name in enumerate(["fed/tdms/a", "fed/both/b", "starved/twice/c", "starved/twice/d"]):
        write_tdms(top / name, every=100 + number)
    (top / "starved/mat").mkdir()
    for fly, stamp in (("fed/both", "b"), ("starved/twice", "c"), ("starved/mat", "e")):
        write_mat(top / fly / f"G4_TDMS_Logs_{stamp}.mat")
    found = analyze(top, tmp_path / "out", Analysis(group_by="folder", fps=5))
    assert dict(found.trials[["trial", "group"]].to_numpy()) == {
        "a": "fed",
        "both": "fed",
        "G4_TDMS_Logs_e.mat": "starved",
        "twice/c": "starved",
        "twice/d": "starved",
    }
    shared = [names for note, names in found.cohort.notes.items() if "its animal's folder" in note]
    assert shared == [["twice/c", "twice/d"]]
    assert "tracked with the G4 host" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    (top / "starved/twice.imaging.toml").touch()
    with pytest.raises(InputError, match="twice holds 2 trials"):
        analyze(top / "starved", tmp_path / "other", Analysis(fps=5))
