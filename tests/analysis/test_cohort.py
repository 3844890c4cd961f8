import shutil

import numpy as np
import pytest

from pivr.analysis import Analysis, key_numbers, swap_head_and_tail
from pivr.analysis.comparisons import compare_all
from pivr.analysis.finding import find_results
from pivr.analysis.gathering import gather
from pivr.errors import InputError
from pivr.experiment.run import run_experiment
from pivr.report.words import cautions
from pivr.rig.home import write_state
from tests.analysis.paths import circle, edit_table, gaussian, picture, write_original
from tests.recording.scripted import table_of


@pytest.fixture
def gathered(tmp_path):
    def gather_with(**settings):
        folders = find_results([tmp_path / "in"])
        return gather(folders, Analysis(**settings), tmp_path / "corrected", lambda *_: None)

    return gather_with


def line(start_mm, heading, duration_s=10):
    times_s = np.arange(10 * duration_s) / 10
    return times_s, start_mm + heading * times_s, heading


def test_the_numbers_of_a_circle_round_a_gaussian(tmp_path):
    folder = write_original(tmp_path / "a", *circle(300, 5, 10, 1, 5), landscape=gaussian(5))
    numbers = key_numbers(folder)
    head_mm = np.hypot(10, 2)
    expected = {
        "duration_s": 300,
        "tracked_percent": 100,
        "path_mm": 300,
        "centroid_speed_mm_per_s": 1,
        "peak_speed_mm_per_s": 1,
        "tail_speed_mm_per_s": head_mm / 10,
        "mean_distance_mm": head_mm,
        "distance_at_240s_mm": head_mm,
        "mean_light_percent": 100 * np.exp(-(head_mm**2) / 200),
        "preference_index": 1,
        "time_running_percent": 100,
        "stops_per_min": 0,
        "casts_per_min": 0,
    }
    assert {name: numbers[name] for name in expected} == pytest.approx(expected, rel=0.005)


def test_the_distance_to_a_volcano_is_to_its_rim(tmp_path):
    volcano = picture(lambda places: 100 * np.exp(-((abs(places) - 15) ** 2) / 50))
    folder = write_original(tmp_path / "a", *circle(), landscape=volcano)
    assert key_numbers(folder)["mean_distance_mm"] == pytest.approx(15 - np.hypot(10, 2), abs=0.05)


@pytest.mark.parametrize(
    ("name", "source_mm"),
    [
        ("160x120_a.csv", 15),
        ("160x120_a_animal_pos[9, 9].csv", 10 - 5j),
        ("160x120_a_animal_pos[9,9,0.0].csv", -5 + 10j),
    ],
)
def test_a_control_gets_the_landscape_as_it_would_have_been_placed(tmp_path, gathered, name, source_mm):
    write_original(tmp_path / "in" / "lit", *line(0, 1), landscape=gaussian(15), name=name)
    times_s, places, heading = line(-5 - 5j, 1j)
    write_original(tmp_path / "in" / "dark", times_s, places, heading)
    control = gathered().trials.set_index("trial").loc["dark"]
    distances_mm = abs(places + 2j - source_mm)
    assert (control["landscape_from"], control["mean_light_percent"]) == ("lit", 0)
    assert control["mean_distance_mm"] == pytest.approx(distances_mm.mean(), abs=0.01)
    assert control["preference_index"] == pytest.approx(2 * np.mean(distances_mm < 11.77) - 1, abs=0.08)


def test_a_control_for_two_landscapes_gets_neither(tmp_path, gathered):
    for name in "ab":
        write_original(tmp_path / "in" / name, *line(0, 1), landscape=gaussian(), name=f"160x120_{name}.csv")
    write_original(tmp_path / "in" / "dark", *line(0, 1))
    cohort = gathered()
    assert cohort.trials["mean_distance_mm"].isna().tolist() == [False, False, True]
    assert [trials for note, trials in cohort.notes.items() if "several landscapes" in note] == [["dark"]]


def test_pixels_and_millimetres_never_share_a_column(tmp_path, gathered):
    write_original(tmp_path / "in" / "a", *circle(fps=30))
    write_original(tmp_path / "in" / "b", *circle(20, fps=5), settings={"Pixel per mm": 0})
    trials = gathered().trials
    np.testing.assert_allclose(
        trials[["centroid_speed_mm_per_s", "centroid_speed_px_per_s"]], [[1, np.nan], [np.nan, 2]], rtol=0.01
    )
    assert trials["stops_per_min"].isna().tolist() == [False, True]
    shutil.rmtree(tmp_path / "corrected")
    trials = gathered(px_per_mm=4, end_s=10).trials
    np.testing.assert_allclose(
        trials[["centroid_speed_mm_per_s", "duration_s"]], [[1, 10], [0.5, 10]], rtol=0.01
    )


def test_each_trial_that_is_left_out_has_its_reason(tmp_path, gathered):
    top = tmp_path / "in"
    for name in ("good", "backwards", "torn", "far", "unwanted", "no settings", "corrected"):
        write_original(top / name, *circle())
    write_original(top / "short", *circle(), settings={"Recording time": 300})
    write_original(top / "idle", *circle(speed_mm_per_s=0.5), settings={"Model Organism": "5dpf Zebrafish"})
    edit_table(top / "backwards", lambda table: table.update({"Time": {7: 0.1}}))
    edit_table(top / "far", lambda table: table.update({"X-Head": {7: 1234.0}}))
    next((top / "torn").glob("*data.csv")).write_text("Frame,Time,X-Centroid,Y-Centroid\n0,0,1,1\n1,0.1\n")
    (top / "no settings" / "experiment_settings.json").unlink()
    swap_head_and_tail(top / "corrected", top / "z copy", [(0, 1)])
    (top / "film").mkdir()
    for name, text in {
        "a.h264": "",
        "experiment_settings.json": "{}",
        "1_data.csv": "Frame,Time\n0,0",
    }.items():
        (top / "film" / name).write_text(text)

    cohort = gathered(exclude="unwanted")
    assert cohort.trials["trial"].tolist() == ["good", "z copy"]
    expected = {
        "backwards": ("frame 7 does not follow frame 6", True),
        "torn": ("line 3", True),
        "far": ("far outside", True),
        "no settings": ("not a result folder", True),
        "unwanted": ("by name", False),
        "corrected": ("same recording as z copy", False),
        "short": ("30.0 s of 300.0 s", False),
        "idle": ("under 20 mm", False),
        "film": ("without tracks", False),
    }
    found = {one.trial: (expected[one.trial][0] in one.reason, one.damaged) for one in cohort.left_out}
    assert found == {name: (True, damaged) for name, (_, damaged) in expected.items()}


def test_animals_in_subfolders_are_trials_with_names_of_their_own(tmp_path, gathered):
    for number, (film, animal) in enumerate(["a1", "a2", "b1"]):
        write_original(tmp_path / "in" / film / animal, *circle(5, radius_mm=5 + number))
    (tmp_path / "in" / "a" / "experiment_settings.json").write_text("{}")
    cohort = gathered(group_by="folder")
    assert cohort.trials[["trial", "group"]].to_numpy().tolist() == [["2", "a"], ["a/1", "a"], ["b/1", "b"]]
    assert not cohort.left_out


@pytest.mark.parametrize(
    ("settings", "message"), [({"control": "olt"}, "Did you mean 'old'"), ({"exclude": "b"}, "no trial 'b'")]
)
def test_a_name_that_fits_nothing_is_refused(tmp_path, gathered, settings, message):
    write_original(tmp_path / "in" / "a", *circle(2))
    with pytest.raises(InputError, match=message):
        gathered(**settings)


def test_phases_are_measured_apart_and_compared_within_animals(tmp_path, gathered):
    times_s = np.arange(200) / 10
    for animal, speed in enumerate((1.0, 1.2, 1.5, 1.6, 1.9)):
        places = 0.6 * times_s + (speed - 0.6) * np.maximum(times_s - 10, 0) - 20 + 0j
        folder = write_original(tmp_path / "in" / str(animal), times_s, places, 1)
        edit_table(folder, lambda table: table.insert(11, "Phase", np.where(times_s < 10, "pre", "test")))
    cohort = gathered()
    speeds = cohort.phases.groupby("phase")["centroid_speed_mm_per_s"].mean()
    assert speeds.to_dict() == pytest.approx({"pre": 0.6, "test": 1.44}, abs=0.02)
    test = compare_all(cohort).set_index("measure").loc["centroid_speed_mm_per_s"]
    assert (test["first"], test["first_n"], test["test"]) == ("pre", 5, "paired t")
    assert test["difference"] == pytest.approx(0.84, abs=0.04)


def run(tmp_path, text):
    (tmp_path / "a.toml").write_text(f'animal = "fly"\nduration = "4 s"\nseed = 1\n{text}')
    return run_experiment(tmp_path / "in", tmp_path / "a.toml", rig="sim").folder


def test_pulses_between_frames_count_for_their_length(tmp_path):
    folder = run(
        tmp_path, '[time_course]\nkind="pulses"\nstart="2.01 s"\nwidth="5 ms"\nfrequency="10 Hz"\ncount=10'
    )
    assert table_of(folder)["stimulation"].max() == 0
    numbers = key_numbers(folder)
    assert numbers["mean_light_percent"] == pytest.approx(100 * 10 * 0.005 / 4, rel=1e-3)
    assert "speed_change_at_onset_mm_per_s" in numbers


@pytest.mark.parametrize(
    ("change", "has_index"),
    [
        ('modulation={kind="pulses", frequency="20 Hz", width="10 ms"}', True),
        ("drift_mm_per_s=[10, 0]", False),
    ],
)
def test_a_pulsed_landscape_has_lit_places_and_a_drifting_one_has_none(tmp_path, change, has_index):
    folder = run(tmp_path, f'[landscape]\nkind="checkerboard"\nsquare="5 mm"\n{change}')
    assert ("preference_index" in key_numbers(folder)) == has_index


@pytest.mark.parametrize(("px_per_mm", "radius"), [(2, 5), (0, 10)])
def test_several_arenas_are_drawn_over_each_other(tmp_path, gathered, px_per_mm, radius):
    for left_px, centre_mm in ((0, -20), (80, 20)):
        stated = {
            "Arena box": [left_px, 20, 80, 80],
            "Arena centre": [left_px + 39.5, 59.5],
            "Pixel per mm": px_per_mm,
        }
        write_original(
            tmp_path / "in" / str(left_px), *circle(radius_mm=5, centre_mm=centre_mm), settings=stated
        )
    [view] = gathered().views.values()
    np.testing.assert_allclose(np.linalg.norm(view.paths, axis=2), radius, rtol=1e-5)
    assert view.occupancy[""][0].sum() == pytest.approx(200)


def test_a_film_of_unknown_light_is_no_control(tmp_path, gathered):
    write_original(tmp_path / "in" / "lit", *line(0, 1), landscape=gaussian(15))
    film = write_original(tmp_path / "in" / "film", *line(5, 1j), settings={"Format version": 1})
    edit_table(film, lambda table: table.pop("stimulation"))
    assert np.isnan(gathered().trials.set_index("trial").loc["film", "mean_distance_mm"])


def test_a_film_that_was_tracked_again_counts_once_for_each_animal(tmp_path, gathered):
    tracks = {"tried": (0, 5, 1), "whole": (0.1, 10, 2), "again": (0.2, 10, 3), "other dish": (9j, 10, 4)}
    for name, (start_mm, duration_s, day) in tracks.items():
        settings = {"Format version": 1, "Frames from": "/a.mp4", "Film recorded": None}
        settings |= {"Summary": {"Frames": 10 * duration_s}, "Started": f"2026-01-0{day}"}
        write_original(tmp_path / "in" / name, *line(start_mm, 1, duration_s), settings=settings)
    assert list(gathered().trials["trial"]) == ["again", "other dish"]


def write_arenas(folder):
    for number in (1, 2):
        write_original(
            folder / f"arena-{number}", *line(number * 5j + len(folder.name), 1), settings={"Arena": number}
        )
    (folder / "Overview of tracking.png").touch()


def test_arenas_take_the_group_folder_of_their_recording_and_are_excluded_with_it(tmp_path, gathered):
    for place in ("fed/a", "fed/bb", "starved/ccc"):
        write_arenas(tmp_path / "in" / place)
    trials = gathered(group_by="folder", exclude="bb").trials
    assert list(trials["group"]) == ["fed", "fed", "starved", "starved"]


def test_flagged_trials_are_left_out_with_their_notes(tmp_path, gathered):
    for name, flagged in (("a", True), ("bb", False)):
        write_arenas(tmp_path / "in" / name)
        write_state(tmp_path / "in" / name / "review.json", {"flagged": flagged, "note": f"dish {name}"})
    cohort = gathered(repair=False)
    assert list(cohort.trials["note"]) == ["dish bb"] * 2
    assert [(trial.reason, trial.damaged) for trial in cohort.left_out] == [
        ("It was flagged: dish a", False)
    ] * 2
    assert len(gathered(with_flagged=True).trials) == 4


def test_a_larger_picture_is_not_cut_to_the_first_trials(tmp_path, gathered):
    for name, scale in (("a", 2), ("b", 2.1), ("c", 0.5)):
        write_original(tmp_path / "in" / name, *line(0, 1), settings={"Pixel per mm": scale})
    views = gathered().views.values()
    assert [(view.count, np.ptp(view.scene.corners[:, 0])) for view in views] == [(2, 80), (1, 320)]


def test_a_trial_cut_at_the_time_of_the_distance_has_one(tmp_path):
    folder = write_original(tmp_path / "a", *line(0, 1), landscape=gaussian(15))
    # The head is 2 mm ahead, and the last frame is that of 4.9 s.
    numbers = key_numbers(folder, Analysis(end_s=5, distance_at_s=5))
    assert numbers["distance_at_5s_mm"] == pytest.approx(15 - 2 - 4.9)
    assert "distance_at_5.2s_mm" not in key_numbers(folder, Analysis(end_s=5, distance_at_s=5.2))


def test_mixed_frame_rates_are_named(tmp_path, gathered):
    for fps in (5, 10):
        write_original(tmp_path / "in" / str(fps), *circle(fps=fps))
    assert any("from 5 to 10 a second" in caution for caution in cautions(gathered()))


def test_a_copy_of_a_film_gets_a_note(tmp_path, gathered):
    for name, start_mm in {"a": 0, "copy": 0, "other": 5j}.items():
        settings = {"Format version": 1, "Frames from": f"/{name}.mp4", "Film recorded": None}
        settings["Experiment Date and Time"] = name
        write_original(tmp_path / "in" / name, *line(start_mm, 1), settings=settings)
    notes = gathered().notes
    assert [notes[note] for note in notes if "very same track as a," in note] == [["copy"]]
    assert sum("very same track" in note for note in notes) == 1
