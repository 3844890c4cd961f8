import json

import numpy as np
import pandas as pd
import pytest

from pivr.analysis import Analysis, key_numbers, read_track, swap_head_and_tail
from pivr.analysis.repair import swapped_frames
from pivr.bench.repair import repair_on_film, repair_on_simulations
from pivr.errors import InputError
from pivr.recording.result import read_result
from tests.analysis.paths import circle, contents, edit_table, gaussian, in_px, picture, write_original
from tests.recording.scripted import record, table_of, walk

POINTS = [f"{axis}-{part}" for part in ("Centroid", "Head", "Tail", "Midpoint") for axis in "XY"]


def missing_rows(folder):
    return np.flatnonzero(~read_result(folder).found).tolist()


def test_zeros_and_held_rows_become_gaps_but_a_rest_does_not(tmp_path):
    times_s, places, heading = circle()
    shown = np.arange(300)
    shown[:5], shown[100:140], shown[290:] = 5, 99, 289  # lost at the start, on the way and at the end
    shown[200:290] -= np.minimum(np.arange(1, 91), 30)  # rests, and then walks on from there
    shown[290:] = shown[289]
    folder = write_original(tmp_path / "a", times_s, places[shown], heading[shown])

    def lose(table):
        table.loc[50:52, POINTS] = 0
        table.loc[297:, ["Time", *POINTS]] = 0

    edit_table(folder, lose)
    assert missing_rows(folder) == [*range(5), 50, 51, 52, *range(100, 140), *range(290, 297)]
    assert key_numbers(folder)["peak_speed_mm_per_s"] == pytest.approx(1, rel=0.01)


def test_a_repeated_noisy_threshold_shows_a_held_row(tmp_path):
    times_s, places, heading = circle(5)
    shown = np.concatenate([range(10), [10] * 20, range(11, 31)])
    folder = write_original(tmp_path / "a", times_s, places[shown], heading[shown])
    thresholds = 100 + np.random.default_rng(0).random(50)
    thresholds[21:25] = thresholds[20]
    edit_table(folder, lambda table: table.insert(10, "local threshold", thresholds))
    assert missing_rows(folder) == [21, 22, 23, 24]


def test_swaps_are_found_with_the_light_that_they_cost(tmp_path):
    times_s = np.arange(400) / 10
    swapped, ramp = (times_s >= 10) & (times_s < 20), picture(lambda places: 50 + places.real)
    folder = write_original(tmp_path / "a", times_s, times_s - 20 + 0j, 1, swapped=swapped, landscape=ramp)
    edit_table(folder, lambda table: table.update(table[["stimulation"]] / 2))  # run at half power
    assert read_track(folder)["head_x_mm"].tolist() == pytest.approx(times_s - 18)
    numbers = key_numbers(folder)
    # The head meets 32 + t percent and the tail 4 less: 430 of 2040 percent seconds fall on the swap.
    assert numbers["head_swapped_percent"] == pytest.approx(25)
    assert numbers["light_at_wrong_end_percent"] == pytest.approx(100 * 430 / 2040, abs=0.1)
    assert numbers["light_error_percent"] == pytest.approx(0.25 * 4 / 2, abs=0.01)
    assert "head_swapped_percent" not in key_numbers(folder, Analysis(repair=False))


def test_light_read_at_the_centroid_was_never_at_the_wrong_end(tmp_path):
    times_s, places, heading = circle(centre_mm=8)
    folder = write_original(tmp_path / "a", times_s, places, heading, swapped=True, landscape=gaussian())
    edit_table(folder, lambda table: table.update({"stimulation": 100 * np.exp(-(abs(places) ** 2) / 200)}))
    numbers = key_numbers(folder)
    assert (numbers["head_swapped_percent"], numbers["light_at_wrong_end_percent"]) == pytest.approx((100, 0))


def test_a_landscape_that_the_light_does_not_follow_gives_no_distance(tmp_path):
    folder = write_original(tmp_path / "a", *circle(60, radius_mm=10), landscape=gaussian(20))
    assert "mean_distance_mm" in key_numbers(folder)
    np.savetxt(folder / "160x120_light.csv", gaussian(-20), delimiter=",")
    assert "mean_distance_mm" not in key_numbers(folder)


@pytest.mark.parametrize("frames_axis", [0, 2])
def test_crops_tell_the_head_of_an_animal_that_turned_round_unseen(tmp_path, frames_axis):
    times_s = np.arange(400) / 10
    places = np.minimum(times_s, 25) - 20 + 1e-3j * np.sin(times_s)
    swapped, lost = times_s >= 28, (times_s >= 25) & (times_s < 28)
    folder = write_original(tmp_path / "a", times_s, places, np.where(swapped, -1, 1), swapped=swapped)

    def add_boxes(table):
        table["Xmin-bbox"], table["Ymin-bbox"] = in_px(places).real - 5, in_px(places).imag - 5
        table.loc[lost, POINTS] = 0

    edit_table(folder, add_boxes)
    mask = np.zeros((11, 11), bool)
    mask[5, 1:10] = mask[4:7, 1:4] = True  # a blunt tail
    np.save(
        folder / "sm_thresh.npy",
        np.stack([mask[:, ::-1] if turned else mask for turned in swapped], axis=frames_axis),
    )
    assert swapped_frames(read_result(folder)).tolist() == swapped.tolist()
    assert not swapped_frames(read_result(folder), use_crops=False)[swapped].any()


@pytest.mark.parametrize(
    ("clip", "length_px", "least_move_px", "bright"),
    [("larva-single-a", 18, 3, True), ("larva-single-b", 18, 3, True), ("mouse-round-arena", 40, 40, False)],
)
def test_the_papers_tracks_of_real_animals_are_repaired_from_points_alone(
    shared_data, clip, length_px, least_move_px, bright
):
    folder = shared_data / "clips" / clip
    reference_px = pd.read_csv(folder / "reference.csv")[["x", "y"]].to_numpy()
    figures = repair_on_film(folder / "video.mp4", reference_px, length_px, least_move_px, bright=bright)

    assert figures["head_leads_after_share"] >= 0.95


def test_the_repaired_head_is_the_true_head_of_simulated_animals():
    for figures in repair_on_simulations(range(1000, 1001), duration_s=20).values():
        assert figures["head_right_after_share"] >= 0.95


def test_a_copy_has_its_ends_swapped_everywhere_and_the_result_stays(tmp_path):
    folder = record(tmp_path / "out", [*walk(9), None]).folder
    before = contents(folder)
    copy = swap_head_and_tail(folder, tmp_path / "copy", [(0.1, 0.2), (0.4, 9)])
    forward = np.array([1, 1, -1, -1, -1, 1, 1, 1, -1, np.nan])
    table = table_of(copy)
    np.testing.assert_array_equal(table["X-Head"] - table["X-Tail"], 12 * forward)
    np.testing.assert_allclose(np.cos(table["Heading"]), forward)
    np.testing.assert_array_equal(np.load(copy / "heads.npy")[:, 1], table["X-Head"])
    np.testing.assert_array_equal(np.load(copy / "midlines.npy")[:, -1, 1], table["X-Tail"])
    assert {path.name for path in copy.iterdir()} == {path.name for path in before}
    assert contents(folder) == before
    assert key_numbers(copy)["head_swapped_percent"] == pytest.approx(400 / 9)

    back = swap_head_and_tail(copy, tmp_path / "back", [(0.1, 0.2), (0.4, 9)])
    pd.testing.assert_frame_equal(table_of(back), table_of(folder))


def test_a_correction_by_hand_is_not_repaired_again(tmp_path):
    copy = swap_head_and_tail(write_original(tmp_path / "a", *circle()), tmp_path / "b", [(0, 30)])
    assert read_track(copy)["head_y_mm"][0] == pytest.approx(-2)
    stated = json.loads((copy / "experiment_settings.json").read_text())
    (copy / "experiment_settings.json").write_text(json.dumps(stated | {"Corrections": [3]}))
    with pytest.raises(InputError, match="'Corrections' is damaged"):
        read_track(copy)


@pytest.mark.parametrize(
    ("target", "stretch", "message"),
    [
        ("a/in", (0, 1), "never changed"),
        (".", (0, 1), "exists already"),
        ("b", (50, 60), "no frame from 50 s"),
    ],
)
def test_a_copy_that_makes_no_sense_is_refused(tmp_path, target, stretch, message):
    with pytest.raises(InputError, match=message):
        swap_head_and_tail(write_original(tmp_path / "a", *circle()), tmp_path / target, [stretch])


def test_a_source_saved_as_text_counts_and_damaged_crops_cost_no_trial(tmp_path):
    folder = write_original(tmp_path / "a", *circle(), settings={"Source x": "79.5", "Source y": "59.5"})
    (folder / "sm_thresh.npy").write_bytes(b"torn")
    assert key_numbers(folder)["mean_distance_mm"] == pytest.approx(np.hypot(10, 2))
    with pytest.raises(InputError, match="'Source x' is left, but must be a number"):
        key_numbers(write_original(tmp_path / "b", *circle(), settings={"Source x": "left"}))
