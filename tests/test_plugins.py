import re
import sys
from pathlib import Path

import pytest

from pivr import plugins
from pivr.errors import PivrError
from tests.experiment.scripted import body, play

MANUAL = Path(__file__).parents[1] / "docs" / "extending.md"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the manual's example as a lab's package, with these entry points."""

    def install(entry_points):
        (tmp_path / "our_lab.py").write_text(
            re.search(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1]
        )
        info = tmp_path / "our_lab-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Name: our-lab\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[pivr.landscapes]\n{entry_points}\n")
        monkeypatch.syspath_prepend(tmp_path)
        plugins._entries.cache_clear()

    yield install
    sys.modules.pop("our_lab", None)
    plugins._entries.cache_clear()


def test_a_labs_own_kind_gets_units_placement_and_levels(install):
    install("stripes = our_lab:Stripes")
    stripes = {"kind": "stripes", "period": "4 cm", "rotation_deg": 90, "level": 50}
    played = play({"duration_s": 3, "at": "centroid", "landscape": stripes}, lambda t: body(0, 10 * t), fps=1)
    assert played.light() == pytest.approx([50, 25, 0])


@pytest.mark.parametrize(
    ("name", "target", "message"),
    [("disc", "Stripes", "both claim"), ("gone", "Nothing", "cannot be loaded")],
)
def test_a_clash_or_a_broken_package_is_named(install, name, target, message):
    install(f"{name} = our_lab:{target}")
    with pytest.raises(PivrError, match=message):
        play({"landscape": {"kind": name}})
