import numpy as np
import pandas as pd
import pytest

from pivr.analysis import finding
from pivr.analysis.finding import find_trials
from pivr.cli.main import app
from pivr.errors import InputError
from pivr.formats import Format
from pivr.report import writing
from tests.analysis.paths import contents
from tests.analysis.tethered import write_map


def to_results(path, out, hints):
    """A file holds a speed in ball radii a frame."""
    if not path.read_text():
        raise InputError(f"{path} is empty.")
    frames = np.arange(40)
    places_mm = frames * float(path.read_text()) * hints.ball_radius_mm
    return [write_map(out, frames / hints.fps, places_mm, group=hints.group)]


@pytest.fixture(autouse=True)
def walks(monkeypatch):
    known = Format("Walks (.walk)", lambda path: path.suffix == ".walk", None, to_results=to_results)
    monkeypatch.setattr(finding, "all_formats", lambda: [known])


def test_recordings_are_analysed_as_they_are(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(writing, "sections_of", lambda _panels: [])  # drawing is slow
    top, out = tmp_path / "in", tmp_path / "in" / "analysis"
    files = {"fed/a": "0.1", "fed/twin": "0.1", "fed/torn": "", "starved/a": "0.2", "starved/unwanted": "1"}
    for name, text in {**files, "../alone/b": "0.3"}.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / f"{name}.walk").write_text(text)
    (write_map(top / "fed", np.arange(9.0), np.arange(9.0)) / "as sent.walk").write_text("5")
    before = contents(tmp_path)
    named = [str(top), str(tmp_path / "alone" / "b.walk"), "--out", str(out)]
    options = ["--ball-radius", "0.4 cm", "--fps", "10", "--group-by", "folder", "--exclude", "unwanted.walk"]
    assert app(["analyze", *named, *options], standalone_mode=False) == 2

    trials = pd.read_csv(out / "trials.csv").iloc[1:]
    assert trials[["trial", "group", "centroid_speed_mm_per_s"]].to_numpy().tolist() == [
        ["b.walk", "alone", 12],
        ["fed/a.walk", "fed", 4],
        ["starved/a.walk", "starved", 8],
    ]
    assert trials["folder"].iloc[1] == str(top / "fed" / "a.walk")
    assert "Each of 3 trials comes from another program" in (out / "report.html").read_text(encoding="utf-8")
    errors = capsys.readouterr().err
    assert all(words in errors for words in ("torn.walk is empty", "same recording as fed/a.walk", "by name"))
    assert {path: path.read_bytes() for path in before} == before
    assert len(list((out / "imported").rglob("*data.csv"))) == 5
    assert len(find_trials([top]).results) == 1


def test_a_file_that_is_no_recording_is_refused_with_what_would_do(tmp_path):
    (tmp_path / "a.txt").touch()
    with pytest.raises(InputError, match=r"is no recording.*Walks"):
        find_trials([tmp_path / "a.txt"])
