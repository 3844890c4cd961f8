"""Whole simulated trials, with seeds that no tuning has used."""

import numpy as np
import pandas as pd
import pytest

from pivr.bench.accuracy import head_leads_share, longest_stretch, score_simulations, track_simulation
from pivr.experiment.run import run_experiment


@pytest.mark.parametrize("animal", ["larva", "fly", "zebrafish"])
def test_the_head_is_right_on_simulated_films(animal):
    # A smaller dish than the default, so that the animal meets the wall and its reflection.
    trials = (track_simulation(animal, seed, 90, width_px=256, height_px=256) for seed in range(500, 506))
    score = score_simulations(trials)
    assert score["found_live_share"] > 0.98
    assert score["head_right_live_share"] >= 0.99
    assert score["head_right_offline_share"] >= 0.998
    assert score["longest_wrong_travel_s"] <= 1
    assert score["centroid_median_px"] < 0.3


def test_the_score_notices_a_swapped_head():
    trial = track_simulation("fly", 500, 20, width_px=256, height_px=256)
    score = score_simulations([trial._replace(head_px=trial.tail_px, tail_px=trial.head_px)])
    assert score["head_right_live_share"] < 0.01
    assert score["head_right_offline_share"] < 0.01
    assert score["longest_wrong_travel_s"] > 0.3


def test_the_measures_on_known_cases():
    path = np.column_stack([np.arange(130.0), np.zeros(130)])
    ahead = np.where(np.arange(130)[:, None] < 90, 5.0, -5.0) * [1, 0]
    assert head_leads_share(path + ahead, path - ahead, path, 3) == 0.75
    assert longest_stretch(np.array([1, 0, 1, 1, 1, 0, 1, 1], bool)) == 3


def test_in_closed_loop_larvae_end_nearer_the_source_than_controls(tmp_path):
    def final_distance_mm(seed, power):
        settings = {"animal": "larva", "landscape": "gaussian", "duration_s": 150, "seed": seed}
        folder = run_experiment(tmp_path, rig="sim", fps=15, adjust_power_percent=power, **settings).folder
        end = pd.read_csv(folder / "true_poses.csv").query("Time > 120")
        return np.hypot(end["X-Head"] - 319.5, end["Y-Head"] - 239.5).mean() / 4.8

    lit, dark = (np.array([final_distance_mm(seed, power) for seed in range(600, 608)]) for power in (100, 0))
    assert np.median(lit) < np.median(dark) / 2
    assert np.sum(lit < dark) >= 7
