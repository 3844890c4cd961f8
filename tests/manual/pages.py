"""The manual's pages, and the blocks, tables and commands on them."""

import io
import re
import shlex
import sys
import tomllib
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest

from pivr.cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
ELSEWHERE = tomllib.loads((ROOT / "tests/manual/elsewhere.toml").read_text("utf-8"))

# All that a test may add to a command: less time, fewer frames, animals or splits, a seed and a free port.
# The last of an option's values counts.
SHORTENING = {"duration", "every", "record", "fps", "animals", "splits", "seed", "port"}
_succeeded = set()


def blocks(page):
    """The label and the text of each fenced block."""
    return re.findall(r"^ *```(\w*)\n(.*?)^ *```", PAGES[page], re.S | re.M)


def labelled(page, wanted):
    return [text for label, text in blocks(page) if label == wanted]


def tables(page, heading):
    """Those under that heading. Each is a list of rows, and a row has its cells by their column's name."""
    section = PAGES[page].split(f"{heading}\n")[1].split("\n#")[0]
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", section, re.M):
        names, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        found.append([dict(zip(names, row, strict=True)) for row in rows])
    return found


class Command(NamedTuple):
    page: str
    text: str
    """A line, or the whole of a script."""

    @property
    def words(self):
        return shlex.split(self.text, comments=True)

    @property
    def is_marked(self):
        return re.search(r"# needs \w", self.text)

    @property
    def left_to(self):
        """The test of the longest part of it that elsewhere.toml has; None if it is test_manual.py's."""
        tests = ELSEWHERE.get(self.page, {})
        parts = [part for part in tests if part in self.text and not self.is_marked]
        return tests[max(parts, key=len)] if parts else None

    @contextmanager
    def started(self, **shortening):
        """Gives its words, for a test that starts the process itself and requires its success."""
        assert shortening.keys() <= SHORTENING
        words = [word for typed in self.words for word in _as_a_shell_expands(typed)]
        yield words + [word for name, value in shortening.items() for word in (f"--{name}", str(value))]
        _succeeded.add(self)

    def run(self, typed="", **shortening):
        """In this process, with `typed` as the answers to its questions. Gives all that it printed."""
        with self.started(**shortening) as words:
            assert words[0] == "pivr", f"Mark `{self.text}`, or name its test in elsewhere.toml."
            with (
                patch.multiple(sys, argv=words, stdin=io.StringIO(typed)),
                redirect_stdout(io.StringIO()) as said,
                redirect_stderr(said),
                pytest.raises(SystemExit) as ended,
            ):
                main()
            assert ended.value.code == 0, f"{shlex.join(words)}\n{said.getvalue()}"
        return said.getvalue()


def _as_a_shell_expands(word):
    return sorted(map(str, Path().glob(word))) if "*" in word else [re.sub("^~", str(Path.home()), word)]


def commands_in(page):
    for block in labelled(page, "sh"):
        texts = [block] if block.startswith("#!") else block.replace("\\\n", "").splitlines()
        yield from (Command(page, text.strip()) for text in texts if text.strip())


COMMANDS = [one for page in PAGES for one in commands_in(page)]
_TESTS = {one: one.left_to for one in COMMANDS}


def command(page, part):
    """The page's one command that holds `part`."""
    (found,) = {one for one in commands_in(page) if part in one.text}
    return found


def left_to(test):
    """The commands that elsewhere.toml leaves to that test of pytest's, in their page's order."""
    name = f"{test.path.as_posix().rpartition('/tests/')[2]}::{test.originalname}"
    return [one for one, its_test in _TESTS.items() if its_test == name]


def not_run_by(test):
    return [one.text for one in left_to(test) if one not in _succeeded]
