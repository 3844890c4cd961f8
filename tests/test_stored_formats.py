"""Files as the first release stored them. They are never made anew: every later release must open these."""

import json
import math
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pivr
from pivr.analysis.corrected_copy import CORRECTION_VERSION, swapped_by_corrections
from pivr.analysis.finding import read_animals
from pivr.analysis.settings import Analysis
from pivr.calibration.lens import LensModel, read_lens
from pivr.cli.main import app
from pivr.experiment.archive import StoredRun, expand_request
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request, read_experiment
from pivr.gui.memory import recall
from pivr.hardware.ball import packet_file
from pivr.imaging.settings import Imaging
from pivr.landscapes.g4.array_files import SideFile
from pivr.landscapes.g4.design_file import DesignFile
from pivr.recording.layout import FORMAT_VERSION
from pivr.recording.review import read_review
from pivr.retracking.tracked import RECEIPT_VERSION, read_receipt
from pivr.rig.home import STATE_VERSION
from pivr.rig.profile import RigProfile, load_profile
from pivr.rig.switching_off import wirings_to_darken
from pivr.service.queue_table import read_queue_table
from pivr.service.tasks import History
from pivr.service.trial_queue import TrialQueue
from pivr.service.unfinished import explain_unfinished_trial
from pivr.settings.model import Versioned
from pivr.settings.toml_files import read_settings
from pivr.tracking.animals import find_animal
from pivr.tracking3d.camera_toml import _Cameras
from tests.manual.pages import tables

STORED = Path(__file__).parent / "fixtures" / "version-1"


@pytest.fixture
def stored(tmp_path, monkeypatch):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.setenv("PIVR_HOME", str(folder / "rig-folder"))
    return folder


def test_a_result(stored):
    result = pivr.read_result(stored / "result")
    assert list(result.points_px("head")[5]) == [54.540021, 60.455352]
    assert list(result.phases) == ["dark"] * 5 + ["lit"] * 5
    times_s, levels = result.light_changes()
    assert (list(times_s[:3]), list(levels[:3, 1])) == ([0, 0.005, 0.5], [40, 0, 40])
    assert read_review(result.folder) == (True, "dug into the agar")


def test_a_result_without_a_camera(stored):
    result = pivr.read_result(stored / "ball-result")
    assert result.arena.is_map
    assert (result.columns["Forward speed [mm/s]"][-1], result.columns["Heading"][-1]) == (
        9.2560061,
        -0.05236,
    )


def test_a_result_of_several_arenas(stored):
    first, second = read_animals(stored / "arenas-result")
    assert (second.settings["Exp. Group"], second.settings["Arena channel"]) == ("even", 2)
    assert (second.points_px("head")[5, 0], set(second.columns["stimulation"])) == (101.411298, {30})
    again = read_animals(pivr.run_experiment(stored / "again", stored / "arenas-result").folder)
    assert [one.frame_count for one in (first, *again)] == [6, 6, 6]
    assert set(again[1].columns["stimulation"][again[1].found]) == {30}


def test_a_corrected_copy(stored):
    swapped = swapped_by_corrections(pivr.read_result(stored / "corrected"))
    assert list(swapped.nonzero()[0]) == [6, 7, 8]


@pytest.mark.parametrize(("name", "rows"), [("result", 10), ("ball-result", 10)])
def test_a_result_runs_again(stored, name, rows):
    again = pivr.read_result(pivr.run_experiment(stored / "again", stored / name).folder)
    assert list(again.phases) == list(pivr.read_result(stored / name).phases)
    assert again.frame_count == rows


def test_an_experiment_keeps_its_meaning(stored):
    folder = pivr.run_experiment(
        stored / "again", stored / "experiment.toml", rig=stored / "result/rig.toml"
    ).folder
    result = pivr.read_result(folder)
    radius_mm = math.dist(result.points_px("head")[-1], (47.5, 47.5)) / 4.8
    assert result.columns["stimulation"][-1] == pytest.approx(100 * math.exp(-(radius_mm**2) / 50))
    assert list(result.light_changes()[0][:4]) == pytest.approx([0, 0.005, 0.5, 0.505])


def test_a_profile_and_its_calibrations(stored):
    profile = load_profile(stored / "rig.toml")
    assert profile.lights.polarities == {"GPIO13": "active-low"}
    assert (profile.camera.px_per_mm, profile.calibrations()[1].max_percent) == (4.8, 80)
    # 100 px from the axis is 0.2 focal lengths, which k1 = -0.1 draws in by 0.4 %.
    assert read_lens(profile.camera.lens, 640, 480).distort(420, 240) == pytest.approx((419.6, 240))


def test_analysis_settings_and_a_queues_table(stored):
    analysis = read_settings(Analysis, stored / "analysis.toml")
    assert (analysis.control, analysis.end_s) == ("CantonS", 240)
    trials = read_queue_table(stored / "trials.csv", stored, "sim")
    assert [(trial.group, trial.wait) for trial in trials] == [("Or42a", "tap")] * 2


def test_the_rigs_folder(stored):
    assert [(it["state"], it["trial"]["pause_s"]) for it in TrialQueue().entries()] == [
        ("finished", 30),
        ("waiting", 30),
    ]
    assert History().last["started"] == "2026-03-14T09:30:05"
    memory, problem = recall()
    assert (memory.theme, memory.dish_mm, problem) == ("Dim red", 60, None)
    assert [wiring.lights.polarities for wiring in wirings_to_darken()] == [{"GPIO13": "active-low"}]
    assert find_animal("beetle").length_mm == (6, 12)


def test_a_result_in_3d_and_its_points_and_cameras(stored, tmp_path):
    assert pivr.read_result(stored / "3d-result").columns["Height [mm]"][-1] == 498.03628
    points, cameras = (str(stored / "3d-result" / name) for name in ("points.csv", "cameras.xml"))
    assert not app(
        ["track", points, "--calibration", cameras, "--out", str(tmp_path / "again")], standalone_mode=False
    )
    (again,) = tmp_path.glob("again/*/objects.csv")
    assert pd.read_csv(again)["Height [mm]"].iloc[-1] == pytest.approx(498, abs=3)


def test_a_result_of_tethered_flight(stored):
    columns = pivr.read_result(stored / "flight-result").columns
    assert (columns["Left wing [V]"][-1], columns["Right wing [V]"][-1]) == (3.3435569, 2.9816129)


def track_again(path):
    (report,) = pivr.track_films(
        [path.parent], path.parents[1] / "again", pivr.TrackSettings("larva")
    ).reports
    if report.error:
        raise report.error
    return pivr.read_result(report.tracked.folder)


def test_a_recording_is_tracked_with_its_times_and_light(stored):
    result = track_again(stored / "recording/VIDEO.mp4")
    assert list(result.times_s) == pytest.approx([frame / 10 for frame in range(10)])
    assert list(result.columns["stimulation"]) == [0] * 5 + [40] * 5


def test_a_retracked_result_and_its_receipt(stored):
    assert pivr.read_result(stored / "retracked").settings["Quality"]["Verdict"] == "good"
    assert read_receipt(stored / "retracked")[1].tracks[0].quality.verdict == "good"
    make_newer(stored / "retracked/retracking.json")
    assert read_receipt(stored / "retracked") is None  # so the film is tracked again


def test_the_note_of_an_unfinished_trial(stored, monkeypatch):
    monkeypatch.chdir(stored)
    assert explain_unfinished_trial() == Path("result")


def test_a_newer_memory_of_the_rig_is_passed_over_and_kept(stored, monkeypatch, capsys):
    monkeypatch.chdir(stored)
    for name in ("trials", "window", "last-wiring", "unfinished"):
        make_newer(stored / f"rig-folder/{name}.json")
    assert (History().last, wirings_to_darken(), explain_unfinished_trial()) == (None, [], None)
    assert "newer pivr" in recall()[1]
    assert "trials.json was written by a newer pivr" in capsys.readouterr().err
    for name in ("trials", "window"):
        assert json.loads((stored / f"rig-folder/{name}.unreadable.json").read_text())["version"] == 2


def make_newer(path):
    """Its last version counts, which in a corrected copy is the correction's."""
    *before, _, after = re.split(r'(?i)(?<=version": )(1)\b', path.read_text())
    path.write_text("".join([*before, "2", after]))


def test_a_newer_correction_is_refused(stored):
    make_newer(stored / "corrected/experiment_settings.json")
    with pytest.raises(pivr.InputError, match=r"correction of .* by a newer pivr"):
        swapped_by_corrections(pivr.read_result(stored / "corrected"))


def version_of(model):
    return model.model_fields["version"].default


def test_the_page_gives_each_formats_version_and_a_sample_of_it():
    versions = {
        "Result": FORMAT_VERSION,
        "Recording": FORMAT_VERSION,
        "Correction": CORRECTION_VERSION,
        "Re-tracking receipt": RECEIPT_VERSION,
        "Ball packets": packet_file.VERSION,
        **dict.fromkeys(("Review", "Queue", "Species", "The rig's memory"), STATE_VERSION),
    }
    models = {
        "Experiment": Experiment,
        "Run": StoredRun,
        "Profile": RigProfile,
        "Lens": LensModel,
        "Cameras": _Cameras,
        "Analysis settings": Analysis,
        "Imaging settings": Imaging,
        "Pattern design": DesignFile,
        "Pattern array's side file": SideFile,
    }
    assert {it for it in Versioned.__subclasses__() if it.__module__.startswith("pivr.")} == set(
        models.values()
    )
    versions |= {name: version_of(model) for name, model in models.items()}
    (rows,) = tables("formats.md", "# Stored formats")
    assert {re.search(r"\[(.*?)]", row["Format"])[1]: int(row["Version"]) for row in rows} == versions
    assert [row for row in rows if not (STORED.parent / row["Sample"].strip("`")).exists()] == []


def run_again(path):
    return expand_request(Request(path.parent))


READERS = {
    "experiment.toml": read_experiment,
    "rig.toml": load_profile,
    "lens.toml": lambda path: read_lens(path, 640, 480),
    "analysis.toml": lambda path: read_settings(Analysis, path),
    "result/run.toml": run_again,
    "result/experiment_settings.json": lambda path: pivr.read_result(path.parent),
    "recording/experiment_settings.json": track_again,
    "result/review.json": lambda path: read_review(path.parent),
    "rig-folder/queue.json": lambda path: TrialQueue(),
    "rig-folder/species/beetle.json": lambda path: find_animal(path.stem),
}


@pytest.mark.parametrize("name", READERS)
def test_a_newer_file_is_refused_as_newer_whatever_else_it_holds(stored, name):
    path = stored / name
    if path.suffix == ".toml":
        path.write_text(re.sub("version = 1", "novelty = 3\nversion = 2", path.read_text(), count=1))
    else:
        content = json.loads(path.read_text())
        key = "Format version" if "Format version" in content else "version"
        path.write_text(json.dumps(content | {key: 2, "trials": 7}))
    with pytest.raises(pivr.PivrError, match=r"newer pivr.*Update pivr\.$"):
        READERS[name](path)
