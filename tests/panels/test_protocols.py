"""Protocols and experiment folders, made with SciPy as the Protocol Designer lays them out."""

import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from pivr.errors import InputError
from pivr.experiment.phases import Phase, plan_phases
from pivr.experiment.request import read_experiment
from pivr.formats import format_of
from tests.damage import survives
from tests.experiment.results import events, track
from tests.panels.made import GREYED, function_bytes, noise, pat_bytes, trial, write_protocol

SAW, PULSE = "0001_saw_G4", "0001_pulse_G4"


def run(pivr, source):
    out = Path(f"results{len(list(Path().glob('results*')))}")
    pivr("run {} --rig flight-sim --out {}", source, out)
    (folder,) = out.iterdir()
    return folder


def begun(folder):
    return events(folder).query("Event == 'phase'")


def test_every_mode_runs_as_it_is(pivr, tmp_path):
    protocol = write_protocol(
        tmp_path,
        trial(1, function=SAW, ao=("", PULSE, "", ""), rate=GREYED, gain=GREYED),
        trial(2, function=GREYED, rate=10),
        trial(3, function="from an earlier mode", index="3", gain=5),
        trial(4, gain=-10, offset=1, index=2),
        trial(5, function=SAW, gain=-3, offset=0),
        trial(7),
        pretrial=trial(3, index="4"),
    )
    playbacks = [visual.playback()[0] for visual in read_experiment(protocol).visual]
    assert [(it.mode, it.first_frame, it.frames_per_s, it.gain, it.offset) for it in playbacks] == [
        *[(3, 3, 0, 0, 0), (1, 0, 0, 0, 0), (2, 0, 10, 0, 0), (3, 2, 0, 0, 0)],
        *[(4, 1, 0, -10, 1), (5, 0, 0, -3, 0), (7, 0, 0, 1, 0)],
    ]
    assert playbacks[1].analog_functions == (None, tmp_path / "Analog Output Functions/0001.afn")
    phases = track(run(pivr, protocol)).groupby("Phase", sort=False)
    assert phases["Display mode"].median().tolist() == [3, 1, 2, 3, 4, 5, 7]
    frames = phases["Pattern frame"].unique()
    assert [set(frames[name]) for name in ("pretrial", "condition 2", "condition 3")] == [{3}, {0, 1}, {2}]


def test_mode_6_has_its_function_on_y(tmp_path):
    protocol = write_protocol(tmp_path, trial(6, function=SAW, gain=1, offset=0), positions=[0, 0])
    assert read_experiment(protocol).visual[0].playback()[0].mode == 6
    with pytest.raises(InputError, match="run from 0 to 0"):
        read_experiment(write_protocol(tmp_path, trial(6, function=SAW, gain=1, offset=0)))


def test_the_order_of_trials_and_a_rerun_without_the_protocol(pivr, tmp_path):
    rests = {
        "pretrial": trial(duration=0),
        "intertrial": trial(index="r", duration=0.1),
        "posttrial": trial(),
    }
    protocol = write_protocol(
        tmp_path / "lab", trial(), trial(), trial(), repetitions=2, is_randomized=1, **rests
    )
    folder = run(pivr, protocol)
    names = begun(folder)["Detail"].tolist()
    assert names[::2] == ["pretrial", *names[2:-1:2], "posttrial"]
    assert names[2:-1:2] == ["intertrial"] * 5
    assert sorted(names[1:7:2]) == sorted(names[7::2]) == ["condition 1", "condition 2", "condition 3"]
    assert begun(folder)["Time"].iloc[-1] == pytest.approx(6 * 0.2 + 5 * 0.1)
    shutil.rmtree(tmp_path / "lab")
    assert events(run(pivr, folder)).equals(events(folder))


def test_each_repetition_has_its_own_order(tmp_path):
    block = trial(), trial(), trial()
    for is_randomized, orders in ((0, 1), (1, 6)):
        experiment = read_experiment(
            write_protocol(tmp_path, *block, repetitions=60, is_randomized=is_randomized)
        )
        names = [phase.name for phase in plan_phases(experiment.phase, random.Random(0))]
        assert len({tuple(names[start : start + 3]) for start in range(0, 180, 3)}) == orders


def test_between_parts_phases_and_repeats():
    a, b, rest = ({"name": name, "duration_s": 1} for name in "ab-")
    block = Phase(name="block", repeat=2, phase=[a, b | {"repeat": 2}], between=rest)
    assert "".join(phase.name for phase in plan_phases([block], random.Random(0))) == "a-bb-a-bb"
    assert block.count() == 9
    with pytest.raises(ValueError, match="inside a block"):
        Phase(**a, between=rest)


def test_a_protocol_becomes_an_experiments_file(pivr, tmp_path):
    protocol = write_protocol(tmp_path / "lab", trial(1, function=SAW), intertrial=trial(4, gain=2, offset=0))
    pivr("convert {} mine/own.toml", protocol)
    assert '"../lab/Patterns/pat0007.pat"' in Path("mine/own.toml").read_text()
    ours, theirs = (pivr("check {} --json", it)["settings"] for it in ("mine/own.toml", protocol))
    assert ours == theirs


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        (trial(1, function=SAW), {"positions": [0, 4]}, "points to frame 4, but the frames of"),
        (trial(1, function=SAW), {"positions": [-1, 0]}, "points to frame -1"),
        (trial(), {"num_rows": 4}, "for 1 rows of panels, and the protocol is for 4"),
        (trial(index="5"), {}, "the frame index is 5, and the pattern has 4 frames"),
        (trial(index="1.5"), {}, "frame index is 1.5"),
        (trial(pattern="gone"), {}, "there is no gone.mat"),
        (trial(pattern=""), {}, "'pattern'"),
        (trial(1), {}, "needs a 'function'"),
        (trial(8), {}, "no display mode 8"),
        (trial(duration=0), {}, "condition 1, 'duration_s'"),
        (trial(), {"repetitions": 10**6}, "out of range"),
        (trial(), {"num_rows": "three"}, "not a G4 protocol"),
    ],
)
def test_a_bad_protocol_is_refused_before_anything_starts(row, changes, message, pivr, tmp_path):
    protocol = write_protocol(tmp_path, row, **changes)
    printed = pivr("run {} --rig flight-sim --out results", protocol, status=2)
    assert message in printed
    assert str(protocol) in printed
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("Patterns/pat0007.pat", pat_bytes(noise(), 4)[:-9], "cut off"),
        ("Patterns/pat0007.pat", pat_bytes(noise(seed=1), 4), "differs from 0001_dots_G4.mat"),
        ("Functions/fun0001.pfn", function_bytes([1, 2, 3, 3]), "differs from 0001_saw_G4.mat"),
        ("Patterns/pat0007.pat", None, "lacks its .pat file"),
    ],
    ids=range(4),
)
def test_a_spoilt_folder_is_refused(name, content, message, pivr, tmp_path):
    protocol = write_protocol(tmp_path / "lab", trial(1, function=SAW))
    (tmp_path / "lab/Patterns/spare.pat").write_bytes(pat_bytes(noise(), 4))
    path = tmp_path / "lab" / name
    path.write_bytes(content) if content else path.unlink()
    assert message in pivr("run {} --rig flight-sim --out results", protocol, status=2)
    assert message in pivr("check lab", status=2)


def test_a_pattern_for_another_arena_is_refused(pivr, tmp_path):
    Path("rig.toml").write_text(
        'sense.kind = "wingbeats-sim"\nlights.kind = "sim"\ndisplay = { kind = "g4-sim", arena.rows = 4 }'
    )
    printed = pivr("run {} --rig rig.toml --out results", write_protocol(tmp_path, trial()), status=2)
    assert "a pattern for 1 rows of 2 panels" in printed
    assert not list(Path().glob("results/*/*data.csv"))
    Path("edge.toml").write_text('[pattern]\nshape = "edge"\nstep_deg = 30')
    pivr("convert edge.toml edge.pat --like rig.toml")
    assert pivr("check edge.pat --json")["panel_rows"] == 4


def test_a_folder_is_written_for_the_host_and_for_matlab(pivr, tmp_path):
    protocol = write_protocol(tmp_path / "lab", trial(1, function=SAW, ao=(PULSE, "", "", "")), trial())
    pivr("convert {} out --to g4", protocol)
    assert Path("out/Patterns/pat0001.pat").read_bytes() == pat_bytes(noise(), 4)
    assert Path("out/Functions/fun0001.pfn").read_bytes() == function_bytes([0, 1, 2, 3])
    assert Path("out/Analog Output Functions/ao0001.afn").read_bytes() == function_bytes(
        [16383, -1], b"ao0001"
    )
    listed = loadmat("out/currentExp.mat", simplify_cells=True)["currentExp"]
    assert [listed["pattern"][key] for key in ("patternList", "x_num", "num_patterns")] == [
        "pat0001.pat",
        4,
        1,
    ]
    pattern = loadmat(f"out/Patterns/{listed['pattern']['pattNames']}", simplify_cells=True)["pattern"]
    assert np.array_equal(pattern["Pats"][:, :, 2], noise()[2])
    function = loadmat(f"out/Functions/{listed['function']['functionName']}", simplify_cells=True)["pfnparam"]
    assert (function["func"].tolist(), function["ID"], function["size"]) == ([1, 2, 3, 4], 1, 8)
    assert all(it["companion"] for it in pivr("check out --json")["files"])
    assert "exists already" in pivr("convert {} out --to g4", protocol, status=2)
    Path("out/Functions/fun0001.pfn").unlink()
    assert "fun0001.pfn, which is missing" in pivr("check out", status=2)


@pytest.mark.parametrize("name", ["own.g4p", "Patterns/0001_dots_G4.mat", "Functions/0001_saw_G4.mat"])
def test_damage_gives_our_error(name, tmp_path):
    protocol = write_protocol(tmp_path, trial(1, function=SAW, index="r"), compressed=False)
    path = tmp_path / name
    assert survives(path, read_experiment if path == protocol else format_of(path).report, 100) > 0.2
