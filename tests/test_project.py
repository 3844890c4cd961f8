"""The rules of the layout, the public names, and the wheel."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import av
import pandas as pd
import pytest

from tests.manual.pages import command

ROOT = Path(__file__).resolve().parents[1]
OUTER = ("gui", "hardware", "landscapes")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ["pivr", *OUTER])
def test_no_folder_imports_an_outer_one_by_name(folder):
    outer = re.compile(rf"(pivr\.)?({'|'.join(OUTER)})\b")
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imported_by(path) if outer.match(name)] == []


def test_every_page_is_in_the_readme_and_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = {page: re.findall(r"]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")) for page in pages}
    assert [
        (page.name, link) for page in pages for link in links[page] if not (page.parent / link).exists()
    ] == []
    assert [page.name for page in pages[1:] if f"docs/{page.name}" not in links[pages[0]]] == []


def test_the_wheel_holds_everything_and_runs_the_demo_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("pivr", *OUTER):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {
        str(
            Path(
                "" if path.relative_to(source).parts[0] == "pivr" else "pivr", path.relative_to(source)
            ).as_posix()
        )
        for path in source.rglob("*")
        if path.is_file()
    }
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(site)
    # numba takes a kernel from its cache if the source has the same date, and compiling takes long.
    for cached in (ROOT / "pivr").rglob("__pycache__/*.nb[ic]"):
        copy = site / cached.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(cached, copy)
    for path in (site / "pivr").rglob("*.py"):
        if (original := ROOT / path.relative_to(site)).exists():
            shutil.copystat(original, path)

    # The README's script finds an environment whose installer does nothing, and whose pivr is the wheel's.
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "setup.cfg", tmp_path)
    (programs := tmp_path / ".venv/bin").mkdir(parents=True)
    program = "import pivr.cli.main as m, pivr.landscapes as l; print(m.__file__, l.__file__); m.main()"
    for name, line in {
        "python": "",
        "uv": "",
        "pivr": f'exec "{sys.executable}" -c "{program}" "$@"',
    }.items():
        (programs / name).write_text(f"#!/bin/sh\n{line}\n")
        (programs / name).chmod(0o755)
    environment = os.environ | {"PYTHONPATH": str(site)}
    with command("README.md", "scripts/pivr demo").started() as words:
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[0].count(str(site)) == 2
    [folder] = (tmp_path / "pivr-demo").iterdir()
    assert len(pd.read_csv(next(folder.glob("*data.csv")))) == 3600
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    with av.open(folder / "overlay.mp4") as overlay:
        assert overlay.streams.video[0].frames == 600
