"""A run on the real light drivers of a fake Pi, with a scripted camera."""

import numpy as np
import pytest

from pivr.calibration.lens import read_lens
from pivr.checking.recognise import report_on
from pivr.errors import PivrError
from pivr.experiment.run import run_experiment
from pivr.recording.footage import Footage
from pivr.simulation.plate import SimulatedPlate
from pivr.tracking.tracker import Tracker
from tests.experiment.results import settings, track
from tests.hardware.fake_pi import fake_pi
from tests.service.bench_rig import SIDE_PX, ScriptedCamera, bench, film

__all__ = ["bench", "fake_pi", "film"]


def run(bench, **options):
    return run_experiment(bench.out, animal="larva", landscape="gaussian", duration_s=1, **options)


def test_the_first_frame_has_a_pose_though_the_tracker_needs_three(bench, monkeypatch):
    step, times_s = Tracker.step, []

    def slow_to_survey(tracker, grey, time_s):
        times_s.append(time_s)
        return step(tracker, grey, time_s) if len(times_s) >= 3 else None

    monkeypatch.setattr(Tracker, "step", slow_to_survey)
    table = track(run(bench).folder)
    assert (list(table["Frame"]), table["Time"][0]) == (list(range(10)), 0)
    assert (table["stimulation"] > 0).all()
    assert times_s[0] < times_s[1] < times_s[2] < times_s[3] == 0


def test_frames_that_pass_while_the_film_is_finished_are_not_dropped_ones(bench, monkeypatch):
    facts, close = {"lost_frames": 1, "skipped_frames": 1}, Footage.close

    def close_slowly(footage):
        facts["skipped_frames"] += 9
        close(footage)

    monkeypatch.setattr(ScriptedCamera, "describe", lambda _: dict(facts))
    monkeypatch.setattr(Footage, "close", close_slowly)
    assert "2 frames were dropped. Each row keeps its true time." in run(bench, record_video=True).warnings


def test_a_thing_that_never_moved_is_warned_of_and_the_result_keeps_the_warning(bench):
    bench.film = bench.film[:1]
    result = run(bench)
    assert any("never moved" in warning for warning in result.warnings)
    assert any("never moved" in warning for warning in settings(result.folder)["Quality"]["Warnings"])


def test_the_result_holds_the_lens_that_the_light_used(bench):
    matrix = np.array([[100.0, 0, 48], [0, 100, 48], [0, 0, 1]])
    np.savez(bench.home / "undistort_matrices.npz", mtx=matrix, dist=np.array([-0.2, 0, 0, 0, 0]))
    profile = bench.home / "rig.toml"
    profile.write_text(profile.read_text().replace("[lights]", 'lens = "undistort_matrices.npz"\n[lights]'))
    folder = run(bench).folder
    lens, table = read_lens(folder / "lens.toml", SIDE_PX, SIDE_PX), track(folder)
    heads_px = np.array([lens.undistort(x, y) for x, y in table[["X-Head", "Y-Head"]].to_numpy().tolist()])
    assert lens.model.distortion[0] == -0.2
    expected = 100 * np.exp(-(((heads_px - 47.5) / 4) ** 2).sum(axis=1) / 450)
    assert list(table["stimulation"]) == pytest.approx(expected, abs=1e-3)


def test_the_service_drives_each_arenas_pin_with_that_animals_light(bench):
    plate = SimulatedPlate(1, 2, seed=1, fps=10, px_per_mm=4)
    bench.film = [np.pad(plate.read().grey[:, 24:120], ((12, 12), (0, 0)), "edge") for _ in range(20)]
    bench.wire(more='[lights.channel.2]\ngpio = 22\npolarity = "active-high"\nfrequency = "10 kHz"\n')
    flat = 'landscape = {{kind = "gaussian", sigma_mm = 5, level = "{0} %", baseline = "{0} %"}}\n'.format
    bench.write("e.toml", f'animal = "larva"\nduration_s = 2\n{flat(30)}[arena.2]\n{flat(70)}')
    bench.pace()
    bench.serve()
    status, said = bench.pivr("run", "e.toml", "--arenas", "1x2", "--out", "out")
    assert status == 0, said
    (folder,) = bench.folders()
    for arena, percent, pin in ((1, 30, ("GPIO13", "active-low")), (2, 70, ("GPIO22",))):
        assert track(folder / f"arena-{arena}")["stimulation"].max() == percent
        assert (max(bench.pi.history(*pin)), bench.pi.brightness(*pin)) == pytest.approx((percent / 100, 0))


def test_check_names_why_a_recording_failed(bench):
    def unplug(number):
        if number == 8:
            raise PivrError("The camera's cable came loose.")

    bench.at_frame = unplug
    assert bench.pivr("record", "--out", "out", "--duration", 3)[0] != 0
    (folder,) = bench.folders()
    assert "It failed: The camera's cable came loose." in report_on(folder).lines
