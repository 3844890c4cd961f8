import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.command import one_line, run_pivr
from tests.manual.pages import left_to, not_run_by

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Other labs' films and files, which the project never holds a copy of."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs other labs' data in ../shared/data, beside the checkout")
    return SHARED_DATA


@pytest.fixture
def pivr(capsys):
    """Runs the command, requires its exit status, and gives all that it printed as one line."""

    def pivr(*arguments, status=0):
        code, out, err = run_pivr(capsys, *arguments)
        assert code == status, out + err
        return one_line(out, err)

    return pivr


@pytest.fixture
def documented_commands(request):
    """Those of the manual that manual/elsewhere.toml leaves to this test."""
    return left_to(request.node)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    assert not_run_by(item) == [], "tests/manual/elsewhere.toml leaves these commands to this test."


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """No test can cut the power, and a result takes a dozen of these. A bad descriptor still fails."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture(autouse=True)
def rig_home(tmp_path_factory, monkeypatch):
    """Keeps every test away from this computer's own rig, its profile and its service."""
    home = tmp_path_factory.mktemp("rig")
    monkeypatch.setenv("PIVR_HOME", str(home))
    return home
