"""Keeps parsers.toml, the list of our parsers and their damage tests, whole."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
LIST = tomllib.loads((ROOT / "tests/parsers.toml").read_text("utf-8"))
READS = re.compile(
    r"\b(read_(text|bytes|json|table|grid|toml|settings|state|document|structs?|csv|picture)|parse_(table|xml)"
    r"|recall_state|map_array|open_(picture|tiff)|start_of|statements|read_system_file|ask_tool"
    r"|(json|tomllib|yaml|np|pickle)\.loads?|loadtxt|from(buffer|file)|(iter_)?unpack(_from)?"
    r"|(av|gzip|Image)\.open|(h5py|openexr)\.File|(Zip|Tiff|Tdms)File\S*"
    r"|recv\w*|receive|readline|readinto|read1|os\.read|input)\(|\.open\((\"rb?\"|encoding)"
)


def test_each_module_that_reads_is_listed_with_its_damage_test_or_a_reason():
    sources = (
        it for folder in ("pivr", "gui", "hardware", "landscapes") for it in (ROOT / folder).rglob("*.py")
    )
    reading = {it.relative_to(ROOT).as_posix() for it in sources if READS.search(it.read_text("utf-8"))}
    listed = [module for part in LIST.values() for modules in part.values() for module in modules]
    assert sorted(it for it in reading - set(listed) if not it.startswith("pivr/bench/")) == []
    assert [module for module in listed if not (ROOT / module).is_file()] == []


def test_each_listed_test_is_there_and_does_damage():
    for test in LIST["tested"]:
        file, name = test.split("::")
        found = re.search(
            rf"((?:^@.*\n)*def {name}\(.*\n(?:(?: .*)?\n)+)", (ROOT / "tests" / file).read_text("utf-8"), re.M
        )
        assert found, test
        assert re.search(r"survives\(|@given", found[1]), test
