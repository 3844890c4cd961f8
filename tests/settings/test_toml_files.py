import math
import tomllib
from contextlib import suppress
from datetime import date
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.experiment.reference import settings_reference
from pivr.settings.toml_files import MAX_NESTED_TABLES, MAX_TOML_BYTES, check_settings, read_settings
from pivr.settings.units import IRRADIANCE, Level
from tests.experiment.scripted import body, play

ROOT = Path(__file__).parents[2]
GAUSSIAN = '[landscape]\nkind = "gaussian"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "e.toml").write_text(text, encoding="utf-8")
        return read_settings(Experiment, tmp_path / "e.toml")

    return read


@pytest.mark.parametrize(
    "line",
    [
        'duration = "5 min"',
        "duration_s = 300",
        'Duration = "300s"',
        'duration_s = "300"',
        'duration = "3e5 ms"',
    ],
)
def test_a_time_in_any_unit(read, line):
    assert read(line).duration_s == 300


def test_units_and_spellings(read):
    text = '[Landscape]\nkind = "Disc"\nradius = "1.5 cm"\ncenter = ["1 cm", 0]\n'
    text += 'level = "0.2 mW/cm^2"\nat = "TAIL"'
    (disc,) = read(text).landscape
    assert (disc.radius_mm, disc.centre_mm, disc.at) == (15, (10, 0), "tail")
    assert disc.level == Level(2, IRRADIANCE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('duraton = "5 s"', "unknown key 'duraton'. Did you mean 'duration'"),
        (GAUSSIAN + "sigmaa = 1", "'landscape': unknown key 'sigmaa'. Did you mean 'sigma'"),
        (GAUSSIAN + "sigma_cm = 1", "Did you mean 'sigma_mm', in mm"),
        (GAUSSIAN + 'animal = "fly"', "'animal' belongs at the top of the file"),
        ("duration = 5", 'has no unit. Write "5 s"'),
        ('duration = "5 mm"', "'duration': 'mm' is not a unit of time. Use s, us, ms, min or h"),
        ('duration = "1,5 s"', "has a comma"),
        ("duration = 5 min", "line 1: .* in quotes"),
        ('duration = "5 s"\nduration_s = 5', "given twice"),
        ("duration_s = nan", "not a finite number|out of range"),
        ("duration_s = -1", "-1 s is out of range. Give at least"),
        ('duration = "721 h"', "Give at most 2592000 s"),
        ("duration_s = true", "true does not fit"),
        ("group = \u201ca\u201d", "straight quotes"),
        ('landscape = "C:\\Users\\me.csv"', "Write / between folders"),
        ('animal = "lava"', "Did you mean 'larva'"),
        ('at = "haed"', "Did you mean 'head'"),
        ("version = 2", "Update pivr"),
        ('landscape = "gausian"', "Did you mean 'gaussian'"),
        ('[landscape]\nkind = "disk"', "Did you mean 'disc'"),
        ("[landscape]\nsigma_mm = 3", "needs a line kind"),
        (GAUSSIAN + "level = 101", "'level': 101 is out of range"),
        (GAUSSIAN + "level = nan", "'level': nan is out of range"),
        (GAUSSIAN + 'level = "5 lux"', "'lux' is not a unit of light"),
        (GAUSSIAN + 'level = "1 uW/mm2"\nbaseline = 5', "one of the two"),
        (GAUSSIAN + "centre_mm = [1]", "two numbers"),
        (GAUSSIAN + 'during = "training"', "there is no phase 'training'"),
        (GAUSSIAN + GAUSSIAN, r"line 3: .* \[\[name\]\]"),
        (
            '[[rule]]\nwhen = "stops"\n[[rule]]\nwhen = "stop"',
            "'rule' number 2, 'when': .* Did you mean 'stops'",
        ),
        ("[rule]\nlevel = 5", "'when': this key is missing"),
        ('[rule]\nwhen = "stops"\nprobability = 50', "Give at most 1"),
        ('[rule]\nwhen = "stops"\nchannel = 5', "Give at most 4"),
        ('[rule]\nwhen = "enters gaol"\n[zone.goal]\nkind = "disc"', "no zone 'gaol'. Did you mean 'goal'"),
        ('[zone]\nkind = "disc"', "a zone needs a name"),
        ('[zone.a]\nkind = "disc"\nlevel = 5', "'level' has no meaning for a zone"),
        ('[[phase]]\nname = "a"', "needs a duration"),
        (
            '[time_course]\nkind = "steps"\ntimes_s = [0, 2, 1]\nlevels = [1, 2, 3]',
            "run backwards: 1 s follows 2",
        ),
        ('[time_course]\nkind = "pulses"\nwidth_s = 1\nperiod_s = 1', "fill their period"),
        ('[time_course]\nkind = "pulses"\nwidth_s = 0.0001\nfrequency_hz = 1001', "at most 1000 Hz"),
        ("[behaviour]\nstop_speed_mm_per_s = 3\nrun_speed_mm_per_s = 1", "above the run speed"),
        ("# nothing", "holds no settings"),
    ],
)
def test_a_fault_is_named_with_its_file_and_remedy(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "e.toml" in str(caught.value)


def test_the_limit_of_nesting(read):
    def nested(tables):
        text = '{ kind = "disc" }'
        for _ in range(tables - 1):
            text = f'{{ kind = "sum", parts = [{text}] }}'
        return f"landscape = {text}"

    assert read(nested(MAX_NESTED_TABLES)).landscape[0].kind == "sum"
    for text in (nested(MAX_NESTED_TABLES + 1), nested(2000), "seed = " + "[" * 5000 + "]" * 5000):
        with pytest.raises(InputError, match="more than 8 deep"):
            read(text)


def test_the_limits_of_size_and_count(read):
    assert read("seed = 1\n#".ljust(MAX_TOML_BYTES)).seed == 1
    with pytest.raises(InputError, match="limit of 1 MB"):
        read("seed = 1\n#".ljust(MAX_TOML_BYTES + 1))
    rule = '[[rule]]\nwhen = "stops"\n'
    assert len(read(rule * 1000).rule) == 1000
    with pytest.raises(InputError, match="at most 1000"):
        read(rule * 1001)
    block = '[[phase]]\nname = "a"\nrepeat = 1000\nphase = {{ name = "b", duration_s = 1, repeat = {} }}'
    assert read(block.format(100)).phase[0].count() == 100_000
    with pytest.raises(InputError, match="come to 101000 phases"):
        read(block.format(101))


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_stored_settings_read_back_the_same(path):
    experiment = read_settings(Experiment, path)
    stored = tomllib.loads(tomli_w.dumps(experiment.as_plain()))
    assert check_settings(Experiment, stored, "stored", Path()) == experiment


ODD_VALUES = [
    0,
    -1,
    1e308,
    10**400,
    math.nan,
    True,
    "",
    "x",
    "1e999 s",
    [],
    [[1]],
    [1, "a"],
    {},
    {"kind": 1},
    date.min,
]


@settings(max_examples=300)
@given(st.sampled_from(sorted((ROOT / "examples").glob("*.toml"))), st.sampled_from(ODD_VALUES), st.data())
def test_any_value_in_any_place_runs_or_gets_a_message(path, value, data):
    stored = table = read_settings(Experiment, path).as_plain()
    while True:
        key = data.draw(st.sampled_from(sorted(table) if isinstance(table, dict) else range(len(table))))
        if not isinstance(table[key], dict | list) or data.draw(st.integers(0, 5)) == 5:
            break
        table = table[key]
    table[key] = value
    with suppress(InputError):
        played = play(stored | {"duration_s": 1}, lambda time_s: body(time_s, 0))
        assert all(0 <= level <= 100 for levels in played.frames for level in levels)


def test_the_reference_is_current():
    written = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    assert written == settings_reference(), "Run: python -m pivr.experiment.reference > docs/settings.md"
    assert "| `sigma_mm` | 15 mm | 0.001 to 100000 mm | The distance" in written
    assert " |  |\n" not in written, "A setting has no help."
