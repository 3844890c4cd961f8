import shlex
from pathlib import Path

import pytest

from tests.command import one_line, run_pivr

ROOT = Path(__file__).parents[2]


@pytest.fixture
def pivr(tmp_path, monkeypatch, capsys):
    """Runs a command from the checkout's root. Gives its status, all that it printed, and its new result."""
    monkeypatch.chdir(ROOT)
    out = tmp_path / "results"

    def pivr(command, *more):
        before = set(out.glob("*"))
        words = [str(out) if word == "results" else word for word in shlex.split(command)]
        status, *printed = run_pivr(capsys, *words[1:], *more)
        made = set(out.glob("*")) - before
        return status, one_line(*printed), made.pop() if made else None

    return pivr


@pytest.fixture
def documented(documented_commands, tmp_path, monkeypatch):
    """Runs the one command of the manual that is left to this test, and gives its result."""

    def documented(seed=1, **shortening):
        (command,) = documented_commands
        monkeypatch.chdir(tmp_path)
        Path("examples").symlink_to(ROOT / "examples")
        command.run(seed=seed, **shortening)
        (folder,) = (tmp_path / "results").iterdir()
        return folder

    return documented
