"""Every command in the manual's `sh` blocks is run by a test, or is marked `# needs hardware` or the like.

A page's commands run here in order, in a folder that holds `examples/` and stand-ins for the reader's files.
The rig's own profile is a simulated one. They are shortened by one rule: `run` and `record` last half a
second, a time lapse takes a picture every 0.2 s, and neither reports nor results get their figures.
The commands in manual/elsewhere.toml are left to the tests that it names, and conftest.py holds those to it.
Only `scripts/test` is not run, since it is what runs these.
"""

import re
from pathlib import Path

import pytest
import typer

from pivr.cli.hosts import split_hosts
from pivr.cli.main import app
from pivr.experiment.model import Experiment
from pivr.recording.result_files import ResultFiles
from pivr.report import writing
from tests.manual.pages import COMMANDS, ELSEWHERE, PAGES, ROOT, Command, blocks, labelled
from tests.manual.stand_ins import OWN_RIG, STAND_INS

PIVR = typer.main.get_command(app)
HERE = [one for one in COMMANDS if not (one.is_marked or one.left_to or one.words == ["scripts/test"])]


def subcommand_of(words):
    """And the words that follow its name."""
    command = PIVR
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


@pytest.fixture
def readers_folder(page, tmp_path, rig_home, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(writing, "sections_of", lambda _panels: [])
    monkeypatch.setattr(ResultFiles, "save_overview", lambda _: None)
    Path("examples").symlink_to(ROOT / "examples")
    (rig_home / "rig.toml").write_text(OWN_RIG)
    for name, make in STAND_INS.get(page, {}).items():
        make(Path(name))


def shortening(words):
    rule = {"run": {"duration": 0.5, "seed": 1}, "record": {"duration": 0.5}}.get(words[1], {})
    return rule | ({"every": 0.2} if "--every" in words else {})


def test_no_command_hides_in_a_block_of_another_label():
    for page in PAGES:
        for label, text in blocks(page):
            assert label, f"{page}: label this block as sh, toml, text or the like:\n{text}"
            assert label == "sh" or not re.search(r"^\s*(pivr|sudo|pip) ", text, re.M), page


def test_every_link_to_a_heading_finds_it():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", PAGES[page], re.M)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    links = [
        (page, *it) for page in PAGES for it in re.findall(r"]\((?:docs/)?([\w.-]*)#(.*?)\)", PAGES[page])
    ]
    assert [(page, to, anchor) for page, to, anchor in links if anchor not in anchors(to or page)] == []


def test_every_pivr_command_parses():
    ours = [command for command in COMMANDS if command.words[0] in ("pivr", "scripts/pivr")]
    assert len(ours) > 100
    for command in ours:
        subcommand, arguments = subcommand_of(command.words[1:])
        assert not hasattr(subcommand, "commands"), command
        if subcommand.name != "fetch":  # Its --host is its own.
            arguments = [word.text for word in split_hosts(subcommand, arguments)[1]]
        given = subcommand.make_context(command.text, arguments).params
        for span in filter(None, map(given.get, ("duration", "every"))):  # shortening would hide them
            Experiment.model_validate({"duration_s": span})


def test_commands_and_options_that_the_text_names_exist():
    unknown = []
    for page, text in PAGES.items():
        for span in re.findall(r"`(?:scripts/)?pivr ([a-z][^`\n]*)`", text):
            subcommand, words = subcommand_of(span.split())
            options = {"--help", "--host", *(name for it in subcommand.params for name in it.opts)}
            is_misspelt = hasattr(subcommand, "commands") and words and words[0].isalpha()
            if is_misspelt or set(re.findall(r"--[a-z-]+", span)) - options:
                unknown.append((page, span))
    assert unknown == []


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize("page", sorted({command.page for command in HERE}))
def test_the_pages_commands_work(page):
    for command in HERE:
        if command.page == page:
            command.run(**shortening(command.words))


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize(
    ("page", "transcript"),
    [pytest.param(page, it, id=page) for page in PAGES for _, it in blocks(page) if it.startswith("$ ")],
)
def test_a_command_prints_what_the_page_shows(page, transcript):
    line, shown = transcript.removeprefix("$ ").split("\n", 1)
    assert Command(page, line).run().split() == shown.split()


def test_what_is_left_to_another_test_is_on_its_page_and_that_test_exists():
    for page, tests in ELSEWHERE.items():
        for part, test in tests.items():
            file, name = test.split("::")
            assert any((it.page, it.left_to) == (page, test) and part in it.text for it in COMMANDS), part
            assert f"\ndef {name}(" in (ROOT / "tests" / file).read_text("utf-8"), test


def test_the_test_script_is_what_ci_runs():
    assert "scripts/test" in (ROOT / ".ci" / "run").read_text("utf-8")


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize("page", ["python.md", "analysis-python.md"])
def test_the_pages_python_works(page, capsys):
    names = {}
    for block in labelled(page, "python"):
        exec(block, names)
        assert bool(capsys.readouterr().out) == ("print(" in block)
