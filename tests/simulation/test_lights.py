import pytest

from pivr.rig.devices import DARK
from pivr.simulation.lights import SimulatedLights


def test_a_pulse_between_frames_counts_for_its_share_of_the_time():
    lights = SimulatedLights()
    lights.set(0.010, (80, 0, 0, 0))
    lights.set(0.015, DARK)
    assert lights.take_mean_percent(0.040) == pytest.approx(80 * 5 / 40)
    assert lights.take_mean_percent(0.080) == 0


def test_channels_add_up_and_hold_until_changed():
    lights = SimulatedLights()
    lights.set(0.0, (1, 2, 3, 4))
    assert [lights.take_mean_percent(time_s) for time_s in (0, 1, 3)] == [10, 10, 10]


def test_history_holds_each_change_and_no_repeat():
    lights = SimulatedLights()
    for time_s, level in enumerate([0, 5, 5, 7, 7]):
        lights.set(time_s, (level, 0, 0, 0))
    lights.off()
    lights.off()
    assert list(lights.history) == [(1, (5, 0, 0, 0)), (3, (7, 0, 0, 0)), (4, DARK)]
    assert lights.levels == DARK


@pytest.mark.parametrize(("keep_history", "first_kept_s"), [(False, 2000), (True, 0)])
def test_history_is_bounded_unless_asked(keep_history, first_kept_s):
    lights = SimulatedLights(keep_history=keep_history)
    for time_s in range(3000):
        lights.set(time_s, (1 + time_s % 2, 0, 0, 0))
    assert [change.time_s for change in lights.history] == list(range(first_kept_s, 3000))
