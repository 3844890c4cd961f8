import csv
import math

import numpy as np
import pytest

from pivr.errors import InputError
from pivr.rig.devices import DARK, Reading
from pivr.simulation.rig import SPECIES, SimulatedRig
from pivr.simulation.scene import Scene
from pivr.simulation.truth import TruthFile


def film(animal, seed):
    camera = SimulatedRig(animal, seed=seed, width_px=160, height_px=120).camera
    return np.array([camera.read().grey.copy() for _ in range(20)])


@pytest.mark.parametrize("animal", SPECIES)
def test_the_seed_decides_the_film(animal):
    assert np.array_equal(film(animal, 3), film(animal, 3))
    assert not np.array_equal(film(animal, 3), film(animal, 4))


def test_frames_come_at_their_times_and_an_edge_at_that_time_goes_first():
    rig = SimulatedRig(fps=50, width_px=200, height_px=150)
    for number in range(4):
        assert not rig.camera.wait(number / 50)
        assert rig.camera.wait(number / 50 + 1e-6)
        frame = rig.camera.read()
        assert frame[:2] == rig.truth[:2] == (number, number / 50)
    assert (frame.grey.shape, frame.grey.dtype) == ((150, 200), np.uint8)


def test_a_pulse_between_frames_reaches_the_animal():
    def head_after(pulse_percent, pulse_s):
        rig = SimulatedRig("fly", width_px=160, height_px=120)
        for _ in range(300):
            time_s = rig.camera.read().time_s
            rig.lights.set(time_s + 0.010, (pulse_percent, 0, 0, 0))
            rig.lights.set(time_s + 0.010 + pulse_s, DARK)
        return rig.truth.head_px

    assert head_after(100, 0.005) == pytest.approx(head_after(25, 0.020))
    assert math.dist(head_after(100, 0.005), head_after(0, 0.005)) > 5


def test_the_truth_file_has_a_row_a_frame_and_empty_cells_for_an_absence(tmp_path):
    rig = SimulatedRig(fps=10, scene=Scene(absences_s=((0.1, 0.2),)))
    file = TruthFile(tmp_path / "true_poses.csv", rig)
    for _ in range(3):
        frame = rig.camera.read()
        file.on_reading(Reading(frame.number, frame.time_s, None, None), DARK)
        file.on_edge(frame.time_s + 0.01, DARK)
    file.close()

    first, absent, last = csv.DictReader((tmp_path / "true_poses.csv").read_text().splitlines())
    assert (first["Frame"], float(last["Time"]), last["Behaviour"]) == ("0", 0.2, rig.truth.behaviour)
    assert list(absent.values()) == ["1", "0.100000", *[""] * 9, "absent"]
    assert float(last["Length"]) == pytest.approx(rig.truth.length_px, abs=1e-3)
    for part in ("Centroid", "Head", "Tail", "Midpoint"):
        written = float(last[f"X-{part}"]), float(last[f"Y-{part}"])
        assert written == pytest.approx(getattr(rig.truth, f"{part.lower()}_px"), abs=1e-3)


def test_a_truth_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot write .*true_poses\.csv"):
        TruthFile(tmp_path / "missing" / "true_poses.csv", SimulatedRig())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"animal": "larvae"}, "Did you mean 'larva'"),
        ({"animal": "mouse"}, "Choose from: larva, fly, zebrafish"),
        ({"seed": -1}, "seed is -1"),
        ({"fps": 0}, "fps is 0"),
        ({"px_per_mm": math.nan}, "px_per_mm is nan"),
        ({"px_per_mm": 48}, "a dish of only 9.0 mm"),
    ],
)
def test_an_impossible_rig_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        SimulatedRig(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise_grey": -1}, "noise_grey is -1"),
        ({"stimulus_leak": 8}, "from 0 to 1"),
        ({"absences_s": ((5, 2),)}, "Give the start first"),
    ],
)
def test_an_impossible_scene_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scene(**settings)
