"""Simulated flies, which know only what the emulated LEDs show."""

from pathlib import Path

import numpy as np
import pytest

from pivr.analysis.assays import flight_orientation, von_mises, wings
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.trial import load_trial
from pivr.experiment.run import run_experiment
from pivr.hardware.g4 import simulated
from pivr.hardware.g4.emulator import Emulator
from pivr.hardware.g4.wire import Command, RequestReader
from pivr.panels.frames import unpack_frame
from pivr.recording.result import read_result
from pivr.simulation.flier import Flier, Wings
from tests.experiment.results import events, pulses, track

EXAMPLES = Path(__file__).parents[2] / "examples"
AZIMUTH = "Stripe azimuth [deg]"


@pytest.fixture
def run(tmp_path):
    def run(experiment=None, rig="flight-sim", seed=1, **settings):
        return run_experiment(tmp_path, experiment and EXAMPLES / experiment, rig=rig, seed=seed, **settings)

    return run


def measured(assay, result):
    return assay.measure(load_trial(read_result(result.folder)), DEFAULTS)


def phases(**durations_s):
    return [{"name": name.replace("_", " "), "duration_s": it} for name, it in durations_s.items()]


def streamed(emulator):
    requests = RequestReader().read(emulator.heard)
    frames = (it.payload for it in requests if it.command is Command.STREAM_FRAME)
    return np.array([unpack_frame(it, emulator.rows, emulator.columns)[0] for it in frames])


def turn_volts(table):
    return table["Left wing [V]"] - table["Right wing [V]"]


@pytest.mark.parametrize(("seed", "start_deg"), [(1, -90), (2, 60)])
def test_the_fly_fixates_a_streamed_stripe_and_worse_with_120_ms_added(run, emulators, seed, start_deg):
    shown = {"seed": seed, "duration_s": 4, "visual": [{"kind": "stripe", "start_azimuth_deg": start_deg}]}
    prompt, late = (run(f"panels/stripe-{name}.toml", **shown) for name in ("fixation", "latency"))
    in_front = [measured(flight_orientation, it).numbers["stripe_in_front_percent"] for it in (prompt, late)]
    assert in_front[0] > 90 > 60 > in_front[1]
    assert measured(von_mises.FIXATION, prompt) is None
    # The table tells where the stripe is on the wire. A pixel is 1.875° wide.
    darkness = 15 - streamed(emulators[0])[:, 32]
    on_wire_deg = darkness @ (np.arange(144) - 71.5) * 1.875 / darkness.sum(axis=1)
    assert on_wire_deg == pytest.approx(track(prompt.folder)[AZIMUTH], abs=0.5)


def test_a_stripe_in_open_loop_is_a_stimulus_and_not_fixation(run):
    sweep = {"kind": "stripe", "closed_loop": False, "start_azimuth_deg": 20, "speed_deg_per_s": 70}
    result = run(phase=phases(before=0.2, sweep=0.8), visual=[sweep | {"during": "sweep"}])
    assert measured(flight_orientation, result) is None
    assert measured(wings, result).numbers["l_minus_r in sweep"] > 0.5


def test_the_fly_holds_the_horizon_and_the_stripe(run, emulators):
    result = run("panels/sky-and-ground.toml", seed=2, phase=phases(stripe=0.1, yaw=0.5, yaw_and_pitch=3))
    table = track(result.folder)
    pitches_deg = table.set_index("Phase")["Scene pitch [deg]"]
    assert set(pitches_deg["yaw"]) == {0}
    assert 2 < pitches_deg["yaw and pitch"].abs().max() < 15
    assert table[AZIMUTH][-100:].abs().max() < 20
    # At 33° to the right, the dark line lies as far below the middle row as the fly looks up.
    column = streamed(emulators[0])[-100:, :, 89]
    assert (set(column[:, 0]), set(column[:, -1])) == ({9}, {15})
    line_deg = (column.argmin(axis=1) - 31.5) * 1.875
    assert line_deg == pytest.approx(-np.cos(np.radians(33)) * pitches_deg.to_numpy()[-100:], abs=2.5)


def test_the_balls_optomotor_protocol_runs_on_the_panels(run):
    trial = phases(before=0.5, right=3, between=0.5, left=3, after=0.5)
    table = track(run("ball/optomotor.toml", "ball-panels-sim", phase=trial).folder)
    turns = table.groupby("Phase")["Turning speed [deg/s]"].mean()
    assert turns["right"] > 0 > turns["left"]
    assert turns["right"] - turns["left"] > 40
    assert set(table["Display mode"]) == {0}


def test_a_world_is_streamed(run, emulators):
    run("cone-forest.toml", "ball-panels-sim", duration_s=0.1)
    # The cone stands 50 mm ahead. At the height of the eye it is nearly 10 mm wide, which is 6 pixels.
    above_horizon = streamed(emulators[0])[0, 33].astype(int)
    assert np.flatnonzero(abs(above_horizon - above_horizon[0]) > 3).tolist() == [*range(69, 75)]


def test_a_trial_in_which_the_fly_stopped_is_repeated_and_left_out(run, monkeypatch):
    class Tired(Flier):
        def advance(self, duration_s):
            beats = super().advance(duration_s)
            return Wings(0, 0, 0) if 0.4 < self._time_s < 1.1 else beats

    monkeypatch.setattr(simulated, "Flier", Tired)
    rest, trial = phases(rest=0.3, right=1)
    trial |= {"repeat_if": "is lost", "rest_before_repeat": "rest"}
    result = run(phase=[rest, trial], visual=[{"kind": "grating", "during": "right", "speed_deg_per_s": 120}])
    assert list(events(result.folder).query("Event == 'phase'")["Detail"]) == ["rest", "right"] * 2
    found, turns = measured(wings, result), turn_volts(track(result.folder))[-100:]
    assert found.notes == ["1 of its 2 trials were cut short or lacked flight, and are left out."]
    assert found.numbers["l_minus_r in right"] == pytest.approx(turns.mean() / turns.abs().quantile(0.98))


def test_a_stored_pattern_plays_in_a_repeat_that_was_not_foreseen(run, monkeypatch):
    class Tired(Flier):
        def advance(self, duration_s):
            beats = super().advance(duration_s)
            return Wings(0, 0, 0) if 0.05 < self._time_s < 0.7 else beats

    monkeypatch.setattr(simulated, "Flier", Tired)
    trial = {"name": "trial", "duration_s": 0.8, "repeat_if": "is lost"}
    table = track(run(phase=[trial], visual=[{"kind": "pattern", "pattern": {"shape": "off-on"}}]).folder)
    assert table["Pattern frame"].notna().tolist() == [True] * 160


def test_wingbeats_that_fall_silent_are_named_and_darken_a_time_course(run, monkeypatch):
    send = Emulator._send_sample
    monkeypatch.setattr(Emulator, "_send_sample", lambda self: 0.2 < self.time_s < 0.6 or send(self))
    result = run(duration_s=0.8, time_course={"kind": "constant"})
    starts_s, lengths_s = pulses(result.folder)
    assert [*starts_s, *lengths_s] == pytest.approx([0, 0.6, 0.3, 0.2], abs=0.011)
    assert list(events(result.folder)["Event"]) == ["wingbeats silent", "wingbeats back", "end"]
    assert "no wingbeat samples" in result.warnings[0]


def test_a_host_that_never_streams_its_inputs_leaves_a_time_course_alone(run, monkeypatch):
    monkeypatch.setattr(Emulator, "_send_sample", lambda self: None)
    assert set(track(run(duration_s=0.3, time_course={"kind": "constant"}).folder)["stimulation"]) == {100}


def test_a_phase_pitches_the_arena_and_the_scene_stays_level(run, emulators):
    level, up = phases(level=0.1, up=0.6)
    horizon = {"kind": "horizon", "max_pitch_deg": 0, "width_deg": 0}
    result = run(phase=[level, up | {"arena_pitch_deg": 18}], visual=[horizon])
    assert track(result.folder)["Arena pitch [deg]"][[9, 30, 69]].tolist() == pytest.approx([0, 9, 18])
    assert list(events(result.folder).query("Event == 'stage'")["Detail"]) == [
        "moves to 18.0°",
        "stands at 18.0°",
    ]
    line_rows = streamed(emulators[0])[[0, -1], :, 72].argmin(axis=1)
    assert line_rows == pytest.approx([31.5, 31.5 - np.tan(np.radians(18)) / np.radians(1.875)], abs=1)


def test_a_pattern_on_a_moving_arena_is_warned_of(run):
    trial = {"name": "trial", "duration_s": 0.1, "arena_pitch_deg": 30}
    result = run(phase=[trial], visual=[{"kind": "pattern", "pattern": {"shape": "off-on"}}])
    assert any("arena still moved" in warning for warning in result.warnings)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_fly_turns_away_from_a_loom(run, side):
    disc = {"shape": "loom", "pole_deg": [45 * side, 0], "diameters_deg": [5, 90], "step_deg": 4}
    loom = {
        "pattern": disc | {"level": 0, "background": 15},
        "function": {"shape": "loom", "duration_s": 0.5},
    }
    table = track(run(duration_s=0.7, visual=[{"kind": "pattern", **loom}]).folder)
    assert side * turn_volts(table).iloc[-1] < -2
