"""From rendered camera frames to light and rendered display, judged by where the animal really was."""

import numpy as np
import pandas as pd
import pytest

from pivr.experiment.behaviour import GAITS, SpeedWatcher
from pivr.experiment.run import run_experiment
from pivr.hardware.screens.simulated import SimulatedScreens
from pivr.pose import pose_at
from pivr.simulation.free.mouse import RingMouse
from tests.cameras3d.conftest import ROOT
from tests.cameras3d.paths import errors_mm, tracked_mm, true_mm
from tests.experiment.results import from_centre_mm, pulses, settings, track

EIGHT = ROOT / "examples" / "free" / "fly-figure-of-eight.toml"


def test_gaussian_light_follows_the_flying_fly(documented):
    folder = documented()
    true_percents = 100 * np.exp(-(true_mm(folder)[:, :2] ** 2).sum(axis=1) / (2 * 15**2))
    given_percents = track(folder)["stimulation"]
    assert true_percents.max() > 90
    assert np.abs(given_percents - true_percents).max() < 5
    assert np.isfinite(errors_mm(folder)).mean() > 0.98
    assert np.nanmedian(errors_mm(folder)) < 0.3


def test_the_fly_gets_one_flash_for_each_landing_and_none_in_flight(documented):
    folder = documented(duration=14, fps=50, seed=4)
    truth = pd.read_csv(folder / "true_path.csv")
    sits = truth["Behaviour"] == "sit"
    landings_s = truth["Time"][sits & ~sits.shift(fill_value=False)].to_numpy()
    starts_s, lengths_s = pulses(folder)
    assert len(landings_s) == len(starts_s) > 0
    # A stop is told from the last 0.2 s.
    assert starts_s - landings_s == pytest.approx(0.3, abs=0.15)
    assert lengths_s == pytest.approx(0.2)
    assert track(folder)["stimulation"].max() == 80


def test_flying_straight_up_is_no_stop():
    heard = []
    watcher = SpeedWatcher(GAITS["fly"], lambda trigger, _: heard.append(trigger))
    for step in range(50):
        watcher.see(pose_at(step / 100, (0.0, 0.0), 0.0, height_mm=step))
    assert heard == ["runs"]


def along_the_eight(folder):
    """The median distance from the lemniscate of 600 by 300 mm, and the share of it that was flown along."""
    angles = np.linspace(0, 2 * np.pi, 400)
    figure_mm = 300 * np.sin(angles) + 150j * np.sin(2 * angles)
    distances_mm = np.abs((true_mm(folder) @ [1, 1j, 0])[:, None] - figure_mm)
    return np.median(distances_mm.min(axis=1)), np.mean(distances_mm.min(axis=0) < 60)


def test_the_fly_follows_the_figure_of_eight_only_with_feedback(documented, pivr, tmp_path):
    control = tmp_path / "control.toml"
    control.write_text(EIGHT.read_text("utf-8").replace("feedback = true", "feedback = false"), "utf-8")
    off_mm, covered = along_the_eight(documented(duration=8, fps=34))
    *_, folder = pivr("pivr run --rig fly-cylinder-sim --seed 1 --duration 8 --fps 34 --out results", control)
    control_off_mm, control_covered = along_the_eight(folder)
    assert off_mm < 25 < 50 < control_off_mm
    assert control_covered < 0.55 < 0.75 < covered


def test_the_fish_is_placed_through_the_surface(documented):
    folder = documented()
    assert settings(folder)["Sense"]["water_index"] == 1.333
    # Without refraction it would seem a quarter less deep, which is 1 mm at least.
    assert (true_mm(folder)[:, 2] <= -4).all()
    assert np.nanmedian(errors_mm(folder)) < 0.2
    assert np.isfinite(errors_mm(folder)[50:]).all()


def test_a_results_profile_can_be_changed_to_film_with_a_labs_own_cameras(pivr, shared_data, tmp_path):
    *_, first = pivr("pivr run --rig fish-bowl-sim --duration 0.01 --out results")
    (calibration,) = shared_data.rglob("sample_calibration_water.xml")
    own = (first / "rig.toml").read_text().replace("[sense]", f"[sense]\ncalibration = '{calibration}'")
    (tmp_path / "own.toml").write_text(own)
    *_, folder = pivr("pivr run --duration 1.5 --seed 1 --out results --rig", tmp_path / "own.toml")
    assert settings(folder)["Sense"]["cameras"][0] == "Basler_21425994"
    assert np.nanmedian(errors_mm(folder)) < 0.2
    assert np.isfinite(tracked_mm(folder)[60:]).all()


@pytest.fixture
def judged_mm(monkeypatch):
    """Rows of the mouse's x and the depth that it makes out on the screen."""
    rows, judge = [], RingMouse._judge_depth

    def noting(mouse):
        judge(mouse)
        rows.append((mouse.place_mm.real, mouse.judged_depth_mm))

    monkeypatch.setattr(RingMouse, "_judge_depth", noting)
    return rows


def test_the_mouse_sees_the_virtual_depth_as_its_tracked_head_moves(documented, judged_mm):
    folder = documented(duration=8, fps=20)
    table, truth = track(folder), pd.read_csv(folder / "true_poses.csv")
    heads_mm = [from_centre_mm(it, "Head", 400, 400, 0.6) for it in (table, truth)]
    assert np.nanmedian(np.abs(heads_mm[0] - heads_mm[1])) < 3
    x_mm, depths_mm = np.transpose(judged_mm)
    is_on_shallow_side = x_mm * np.cos(np.radians(table["Shallow side [deg]"][0])) > 80
    # Its eye is 6 mm above the platform, and 140 mm above the screen.
    assert np.median(depths_mm[is_on_shallow_side]) == pytest.approx(206, rel=0.1)


@pytest.mark.parametrize(("setting", "depth_mm"), [('shallow = "40 cm"', 406), ("parallax = false", 140)])
def test_the_mouse_tells_a_deep_floor_and_a_still_picture(pivr, judged_mm, tmp_path, setting, depth_mm):
    (tmp_path / "floor.toml").write_text(f'[visual]\nkind = "cliff"\nplatform_height = "134 mm"\n{setting}')
    pivr(
        "pivr run --rig mouse-table-sim --duration 3 --fps 20 --seed 1 --out results", tmp_path / "floor.toml"
    )
    assert np.median(np.transpose(judged_mm)[1]) == pytest.approx(depth_mm, rel=0.2)


def test_a_plain_dish_with_a_screen_is_drawn_for_the_head(tmp_path, monkeypatch):
    (tmp_path / "rig.toml").write_text(
        'camera = "sim"\nlights = "sim"\n[display]\nkind = "screens-sim"\neye_height = "3 mm"\n'
        'screen = { shape = "table", sides_mm = [120, 120], size_px = [32, 32] }'
    )
    (tmp_path / "cliff.toml").write_text('animal = "fly"\nvisual = { kind = "cliff" }')
    eyes_mm = []
    monkeypatch.setattr(
        SimulatedScreens, "show", lambda _, __, look: look and eyes_mm.append(look.eye.on_rig_mm)
    )
    result = run_experiment(
        tmp_path, tmp_path / "cliff.toml", rig=tmp_path / "rig.toml", duration_s=3, seed=1
    )
    head_mm = from_centre_mm(pd.read_csv(result.folder / "true_poses.csv"), "Head")[-1]
    assert eyes_mm[-1] == pytest.approx((head_mm.real, head_mm.imag, 3), abs=0.5)


def test_another_animal_than_the_rigs_is_refused(pivr):
    status, printed, folder = pivr("pivr run examples/flash-on-stop.toml --rig fish-bowl-sim --out results")
    assert (status, folder) == (2, None)
    assert "Add --animal zebrafish" in printed
