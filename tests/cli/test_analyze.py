import base64
import csv
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from pivr.analysis import key_numbers
from pivr.analysis.finding import find_results
from pivr.cli.main import app
from pivr.errors import InputError
from tests.analysis.paths import circle, contents, edit_table, gaussian, write_original
from tests.recording.scripted import record, table_of, walk

MARKUP, FORMULA = "<i>=2+2", "=2+2 $a_{$ µ"


def pivr(*arguments):
    command = [sys.executable, "-c", "from pivr.cli.main import main; main()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=False)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text

    def figures(self):
        return [base64.b64decode(link.partition(",")[2]).decode() for link in self.links if link[0] != "#"]


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    top = tmp_path_factory.mktemp("trials")
    for number in range(8):
        group, landscape = (MARKUP, gaussian()) if number % 2 else (FORMULA, None)
        path = circle(20 + number, 5 + 5 * (number % 3), 5 + number, 1 + number / 20 + number % 2)
        folder = write_original(
            top / f"old {number}",
            *path,
            swapped=path[0] < 5,
            landscape=landscape,
            settings={"Exp. Group": group},
        )
        edit_table(
            folder, lambda table: table.insert(11, "Phase", np.where(table["Time"] < 9, "<b>", "group"))
        )
    record(top, walk(40))
    (write_original(top / "broken", *circle()) / "experiment_settings.json").write_text("{")
    before = contents(top)
    done = pivr("analyze", top, "--out", top / "analysis")
    return top, before, done


def test_one_analysis_of_old_new_and_damaged_trials(analysed):
    top, before, done = analysed
    out = top / "analysis"
    assert (done.returncode, "Traceback" in done.stderr, "Warning" in done.stderr) == (2, False, False), (
        done.stderr
    )
    assert "Left out: broken" in done.stderr
    assert {path: path.read_bytes() for path in before} == before

    trials = pd.read_csv(out / "trials.csv").set_index("trial")
    assert len(trials) == 9
    assert trials.loc["old 3", "centroid_speed_mm_per_s"] == pytest.approx(2.15, rel=0.005)
    numbers = key_numbers(top / "old 3")
    assert trials.loc["old 3", list(numbers)].to_dict() == pytest.approx(numbers)
    assert table_of(out / "corrected" / "old 3")["Y-Head"][0] == 59.5 + 4
    assert not any("corrected" in folder.parts for folder in find_results([top]))
    for svg in (out / "figures").glob("*.svg"):
        assert Image.open(svg.with_suffix(".png")).width == 2160

    page = Page(out / "report.html")
    for words in (
        "is not JSON",
        "Student's t",
        "Lilliefors",
        "head and tail had been swapped",
        "Tadres and Louis",
    ):
        assert words in page.text
    check_needs_no_network(page)
    check_names_stay_text(page, out)
    with pytest.raises(InputError, match="nothing is overwritten"):
        app(
            ["analyze", str(top), "--out", str(out), "--settings", str(out / "analysis.toml")],
            standalone_mode=False,
        )


def check_needs_no_network(page):
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert all(link.startswith(("#", "data:image/svg+xml;base64,")) for link in page.links)
    assert len(page.figures()) >= 8
    for text in (page.text, *page.figures()):
        assert all(
            place.startswith(("#", "data:")) for place in re.findall(r'(?:href="|url\(|@import)(.{5})', text)
        )


def check_names_stay_text(page, out):
    assert "i" not in page.tags
    assert MARKUP in page.text
    drawn = "".join(text for figure in page.figures() for text in ElementTree.fromstring(figure).itertext())
    assert MARKUP in drawn
    assert FORMULA in drawn
    for path in out.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)
        assert path.name == "excluded.csv" or {MARKUP, f"'{FORMULA}"} <= cells


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent --out out", "does not exist"),
        ("empty --out out", "holds no results"),
        ("a --out a/out", "never changed"),
        ("a --out out --end soon", "--end"),
        ("a --out out --animal lava", "Did you mean 'larva'"),
        ("a --out out --exclude a", "No trial is left"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_no_files(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    write_original(tmp_path / "a", *circle(2))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        app(["analyze", *arguments.split()], standalone_mode=False)
    assert contents(tmp_path) == before
