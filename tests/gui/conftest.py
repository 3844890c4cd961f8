import shutil

import pytest

from pivr.bench.window import virtual_screen
from tests.gui.finger import Desk


@pytest.fixture(scope="session")
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    with virtual_screen() as name:
        yield name


@pytest.fixture
def desk(tmp_path_factory, display):
    desk = Desk(tmp_path_factory.mktemp("home"), display)
    yield desk
    desk.close()
