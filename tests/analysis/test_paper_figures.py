import json
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from pivr.report import writing
from tests.manual.pages import ROOT, command


def test_small_cohorts_fill_the_papers_figures_and_flies_avoid_the_light(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(writing, "sections_of", lambda _panels: [])  # the four reports' own figures
    briefly = {"animals": 3, "duration": 15, "splits": 2}
    with command("analysis.md", "paper_figures.py").started(**briefly) as (_, script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        with pytest.raises(SystemExit, match=r"^0$"):
            runpy.run_path(str(ROOT / script), run_name="__main__")
    out = Path("paper")
    assert len([*out.glob("fig*.svg"), *out.glob("fig*.png")]) == 6
    for design in ("gaussian", "checkerboard", "phototaxis", "volcano"):
        trials = pd.read_csv(out / "analyses" / design / "trials.csv")
        assert trials["landscape_from"].notna().tolist() == (trials["group"] == "control").tolist()
    effects = {
        effect["panel"]: effect for effect in json.loads((out / "summary.json").read_text())["effects"]
    }
    # In the paper, flies stay off the lit squares, and are faster on them.
    assert effects["3C"]["difference"] < 0 < effects["3F"]["difference"]
