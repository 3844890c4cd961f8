"""Whatever becomes of a file, its reader gives a result or a message of ours. parsers.toml lists them all."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import pivr
from pivr.analysis.corrected_copy import swapped_by_corrections
from pivr.analysis.gathering import gather
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.calibration.lens import read_lens
from pivr.checking.recognise import report_on
from pivr.experiment.light_given import read_light_given
from pivr.experiment.replayed import looks_of
from pivr.experiment.user_function import UserFunction
from pivr.gui.memory import recall
from pivr.imaging.findings import imaging_findings
from pivr.landscapes.g4.array_files import read_array
from pivr.landscapes.g4.experiment_folders import write_experiment_folder
from pivr.panels.folder import PATTERNS
from pivr.panels.playback import Playback
from pivr.remote.agent import _is_being_written
from pivr.remote.parcels import Post
from pivr.retracking.as_recorded import recorded_lens, recorded_light
from pivr.retracking.tracked import read_receipt
from pivr.rig.arena_layout import lay_out, read_mask
from pivr.rig.power import read_pad_map
from pivr.rig.switching_off import wirings_to_darken
from pivr.service.tasks import History
from pivr.service.trial_queue import TrialQueue
from pivr.service.unfinished import explain_unfinished_trial
from pivr.tracking3d.cameras import write_calibration
from pivr.video.contents import films_under
from pivr.video.film import open_film
from tests.damage import TIMES, survives
from tests.imaging.microscope import flat, tie, write_plain
from tests.panels.made import noise, pat_bytes
from tests.test_stored_formats import READERS, STORED
from tests.tracking3d.scenes import ring

pytestmark = pytest.mark.filterwarnings("ignore")
EXAMPLES = Path(__file__).parents[1] / "examples"


def check(path):
    report = report_on(path)
    json.dumps(report.facts, default=str)


def check_folder(path):
    check(path.parent)


def analyse(path):
    check_folder(path)
    gather([path.parent], DEFAULTS, path.parents[1] / "outbox", lambda *_: None)


def analyse_and_yoke(path):
    read_light_given(path.parent)
    analyse(path)


def analyse_and_replay(path):
    list(looks_of(pivr.read_result(path.parent)))
    analyse(path)


def as_recorded(path):
    with open_film(path.with_name("VIDEO.mp4")) as film:
        recorded_light(film)
        recorded_lens(film)


def use_queue(_path):
    queue = TrialQueue()
    queue.counts()
    queue.recover()


def explain(path):
    """It changes both files, and one of them is not the test's to put back."""
    others = {
        it: it.read_bytes()
        for it in map(Path, ("rig-folder/unfinished.json", "result/experiment_settings.json"))
    }
    explain_unfinished_trial()
    for other, content in others.items():
        other.write_bytes(content)


def find_films(path):
    list(films_under(path.parent))


def measure_imaging(path):
    check(file := path.with_name("imaging.toml"))
    imaging_findings(load_trial(pivr.read_result(path.parent)), DEFAULTS, file)


def check_and_send(path):
    Post(path.parent / "outbox").pack(path)
    check(path)


CASES = [
    *((name, read) for name, read in READERS.items() if not name.endswith("settings.json")),
    ("result/*data.csv", analyse_and_yoke),
    ("result/light_changes.csv", analyse_and_yoke),
    ("result/experiment_settings.json", analyse_and_yoke),
    ("result/experiment_settings.json", explain),
    ("result/experiment.toml", analyse),
    ("result/first_frame_data.json", analyse),
    ("result/events.csv", analyse),
    ("result/96x96_gaussian.csv", analyse),
    ("result/sm_thresh.npy", analyse),
    ("ball-result/*data.csv", analyse_and_replay),
    ("ball-result/experiment_settings.json", analyse_and_replay),
    ("ball-result/events.csv", analyse),
    ("flight-result/*data.csv", analyse),
    ("flight-result/experiment_settings.json", analyse),
    ("3d-result/*data.csv", analyse),
    ("3d-result/experiment_settings.json", analyse),
    ("3d-result/objects.csv", check),
    ("3d-result/points.csv", check),
    ("3d-result/cameras.xml", check),
    (
        "corrected/experiment_settings.json",
        lambda path: swapped_by_corrections(pivr.read_result(path.parent)),
    ),
    ("retracked/retracking.json", lambda path: read_receipt(path.parent)),
    ("recording/experiment_settings.json", READERS["recording/experiment_settings.json"]),
    ("recording/*data.csv", as_recorded),
    ("recording/light_changes.csv", as_recorded),
    ("recording/rig.toml", as_recorded),
    ("rig-folder/queue.json", use_queue),
    ("rig-folder/trials.json", lambda path: History().today()),
    ("rig-folder/window.json", lambda path: recall()),
    ("rig-folder/last-wiring.json", lambda path: wirings_to_darken()),
    ("rig-folder/unfinished.json", explain),
    ("undistort_matrices.npz", lambda path: read_lens(path, 640, 480)),
    ("mtx.npy", lambda path: read_lens(path, 640, 480)),
    ("mask.png", lambda path: read_mask(path, 16, 12)),
    ("wells.png", lambda path: lay_out(path, 64, 48)),
    ("arenas.csv", check),
    ("arenas.csv", lambda path: lay_out(path, 100, 100)),
    ("pad-grid.csv", lambda path: read_pad_map(path, 10)),
    ("stacks/a.tif", find_films),
    ("stacks/b.npy", find_films),
    ("cam_info.csv", lambda path: check(path.with_name("data2d_distorted.csv"))),
    ("data2d_distorted.csv", check),
    ("corrected/experiment_settings.json", lambda path: _is_being_written(path.parent)),
    ("imaged/imaging.toml", measure_imaging),
    ("imaged/regions.png", measure_imaging),
    ("g4/currentExp.mat", check_folder),
    ("array.panels.toml", lambda path: read_array(path.with_name("array.npy"), PATTERNS, None)),
    ("trials.csv", check_and_send),
    ("rig.toml", check_and_send),
    ("examples/partner-light.csv", check),
    *((name, check) for name in ("red-pad.csv", "red-power.csv")),
    *((f"hill.{ending}", check) for ending in ("csv", "npy", "png", "tif", "jpg")),
    ("hills_Hz[5].npy", check),
]
EXAMPLE_FILES = sorted(str(it.relative_to(EXAMPLES)) for it in EXAMPLES.rglob("*.toml"))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("damage") / "files")
    shutil.copytree(EXAMPLES, folder / "examples")
    cameras = [
        replace(it, name=name)
        for it, name in zip(ring(4, (640, 480)), ("north", "east", "south", "west"), strict=True)
    ]
    write_calibration(folder / "examples/free/rigs/cameras.xml", cameras)
    (folder / "outbox").mkdir()
    hill = np.add.outer(np.arange(12), np.arange(16)).astype(np.uint8)
    np.savetxt(folder / "hill.csv", hill, "%d", ",")
    np.save(folder / "hill.npy", hill)
    np.save(folder / "hills_Hz[5].npy", np.dstack([hill, hill]))
    for name in ("hill.png", "hill.tif", "hill.jpg", "mask.png"):
        Image.fromarray(9 * hill).save(folder / name)
    Image.fromarray(9 * hill).resize((64, 48)).save(folder / "wells.png")
    lens = {"mtx": [[500, 0, 320], [0, 500, 240], [0, 0, 1]], "dist": [0.0] * 5}
    np.savez(folder / "undistort_matrices.npz", **lens)
    for name, values in lens.items():
        np.save(folder / name, values)
    (folder / "arenas.csv").write_text("Left,Top,Width,Height,Shape\n0,0,40,40,round\n50,0,40,40,square\n")
    np.savetxt(folder / "pad-grid.csv", hill[:3, :3] + 1, "%d", ",")
    (folder / "stacks").mkdir()
    write_plain(folder / "stacks/a.tif", flat(np.arange(2)))
    np.save(folder / "stacks/b.npy", np.stack([hill, hill]))
    (folder / "cam_info.csv").write_text("camn,cam_id\n0,left\n1,right\n")
    (folder / "data2d_distorted.csv").write_text(
        "camn,frame,timestamp,x,y\n0,1,5.0,9,9\n1,1,5.0,8,8\n0,2,5.1,9,8\n"
    )

    imaged = shutil.copytree(folder / "result", folder / "imaged")
    write_plain(imaged / "stack.tif", flat(np.arange(10, 20), hill.shape))
    Image.fromarray(hill // 14).save(imaged / "regions.png")
    tie(imaged, stack="stack.tif", regions=None, mask="regions.png", align="time", start=0, fps=10)

    shutil.copy(STORED.parent / "panels/array.panels.toml", folder)
    np.save(folder / "array.npy", noise(2))
    (folder / "dots.pat").write_bytes(pat_bytes(noise(), 4))
    write_experiment_folder(folder / "g4", [Playback(folder / "dots.pat", 3)])
    return folder


@pytest.fixture
def files(sound, monkeypatch):
    monkeypatch.setenv("PIVR_HOME", str(sound / "rig-folder"))
    monkeypatch.chdir(sound)
    return sound


@pytest.mark.parametrize(("name", "read"), CASES)
def test_a_damaged_file(files, name, read):
    survives(next(files.glob(name)) if "*" in name else files / name, read, 10)


@pytest.mark.parametrize("name", EXAMPLE_FILES if TIMES > 1 else EXAMPLE_FILES[::6])
def test_a_damaged_example(files, name):
    survives(files / "examples" / name, check, 3)


def test_a_damaged_function(tmp_path):
    (path := tmp_path / "mine.py").write_text("FULL = 100\n\ndef light(pose):\n    return {1: FULL / 2}\n")
    survives(path, lambda path: UserFunction(f"{path}:light"))
