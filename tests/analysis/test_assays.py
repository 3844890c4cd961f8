import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pivr import plugins
from pivr.analysis import Analysis, key_numbers
from pivr.analysis.assays.assay import Assay, Curve, Findings, Map
from pivr.analysis.assays.protocol import experiment_of, showings_of, stage_of
from pivr.analysis.averages import MeanCurve
from pivr.analysis.trial import load_trial
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.recording.result import read_result
from pivr.report import analyze, writing
from tests.analysis.paths import circle, edit_table, write_original


def by_its_name(trial, _settings):
    name = trial.recorded.folder.name
    if name == "other":
        return None
    if name == "torn":
        raise InputError("Its stack is torn.")
    size, x = float(name), np.array([0.5, 2, 8, 32])
    return Findings(
        {"size_mm": size, "repeats": 3},
        [Curve("Tuning", "Frequency (Hz)", "Turn", x, sign * size * x, f"<{sign}>") for sign in (1, -1)],
        [Map("Visits", "x (mm)", "y (mm)", "Time (%)", np.array([[size, np.nan], [0, 1]]), (0, 4, 0, 2))],
        ["It was a test."],
        files={"own.txt": lambda path: path.write_text(name)},
    )


def test_an_assay_is_tested_averaged_and_drawn(tmp_path, monkeypatch):
    assay = Assay("A lab's own", "What it means.", {"size_mm": "Made-up size (mm)"}, by_its_name)
    names, load, sections_of = plugins.names, plugins.load, writing.sections_of
    monkeypatch.setattr(plugins, "names", lambda group: ["own"] if group == plugins.ASSAYS else names(group))
    monkeypatch.setattr(plugins, "load", lambda *which: assay if which[1] == "own" else load(*which))
    monkeypatch.setattr(writing, "sections_of", lambda panels: sections_of(panels)[:1])  # drawing is slow
    for name in (*"12346789", "other", "torn"):
        write_original(tmp_path / "in" / name, *circle(3), settings={"Exp. Group": "ab"[name > "5"]})
    out = tmp_path / "out"
    findings = analyze(tmp_path / "in", out)

    np.testing.assert_equal(findings.trials["size_mm"].tolist(), [1, 2, 3, 4, 6, 7, 8, 9, np.nan, np.nan])
    assert key_numbers(tmp_path / "in" / "7")["size_mm"] == 7
    tests = findings.statistics.set_index("measure")
    assert tests.loc["size_mm", "p"] == pytest.approx(stats.ttest_ind([1, 2, 3, 4], [6, 7, 8, 9]).pvalue)
    assert "repeats" not in tests.index
    curves = pd.read_csv(out / "curves.csv").set_index(["line", "group", "x"])
    assert curves.loc[("<-1>", "b", 2), ["mean", "sem", "n"]].tolist() == pytest.approx(
        [-15, 2 * stats.sem([6, 7, 8, 9]), 4]
    )
    cells = pd.read_csv(out / "maps.csv").query("group == 'a'")[["x", "y", "mean", "n"]]
    np.testing.assert_equal(
        cells.to_numpy(), [[1, 1.5, 2.5, 4], [3, 1.5, np.nan, 0], [1, 0.5, 0, 4], [3, 0.5, 1, 4]]
    )
    assert (out / "by-trial" / "7" / "own.txt").read_text() == "7"
    page = (out / "report.html").read_text()
    for words in ("What it means.", "Made-up size", "Each of 8 trials was a test.", "Its stack is torn."):
        assert words in page
    assert "Tuning" in (out / "figures" / "assay-own.svg").read_text()


def test_dense_curves_are_averaged_at_the_same_places_and_stay_small():
    mean = MeanCurve()
    for points, end, slope in ((101, 10, 1), (77, 10, 3), (30001, 20, 5)):
        x = np.linspace(0, end, points)
        mean.add_curve(x, slope * x)
    assert len(mean.x) < 1000
    np.testing.assert_allclose(mean.mean, np.where(mean.x <= 10, 3, 5) * mean.x, atol=1e-6)


def test_conditions_that_an_animal_did_not_meet_are_not_made_up():
    mean = MeanCurve()
    mean.add_curve([4, 1], [40, 10])
    mean.add_curve([1, 2, 4], [20, 0, np.nan])
    assert (mean.x.tolist(), mean.mean.tolist(), mean.count.tolist()) == ([1, 2, 4], [15, 0, 40], [2, 1, 1])


def test_showings_follow_the_events(tmp_path):
    folder = write_original(tmp_path / "a", *circle(4))
    edit_table(folder, lambda table: table.update({"Time": table["Time"] + 10}))
    rows = ["10,phase,'-5", "10.4,repeat,'-5", "11,phase,'-5", "11.5,spoilt,'-5", "12.05,phase,rest"]
    (folder / "events.csv").write_text("\n".join(["Time,Event,Detail", *rows, "14,end,over", "14,pha"]))
    result = read_result(folder)
    assert showings_of(load_trial(result)) == [
        ("-5", 0, 1, slice(0, 10), True, True, True),
        ("-5", 1, pytest.approx(2.05), slice(10, 21), False, True, True),
        ("rest", pytest.approx(2.05), 4, slice(21, 40), False, False, True),
    ]
    assert [one.is_whole for one in showings_of(load_trial(result, Analysis(end_s=1.5)))] == [True, False]
    assert experiment_of(load_trial(result)) is None


def test_a_run_gives_back_its_experiment_and_each_repeat_of_a_phase(tmp_path):
    (tmp_path / "a.toml").write_text('animal="fly"\nseed=7\n[[phase]]\nname="go"\nduration="1 s"\nrepeat=2')
    trial = load_trial(read_result(run_experiment(tmp_path, tmp_path / "a.toml", rig="sim").folder))
    assert stage_of(trial, experiment_of(trial)).seed == 7
    assert [(*one[:3], one.counts) for one in showings_of(trial)] == [("go", 0, 1, True), ("go", 1, 2, True)]
