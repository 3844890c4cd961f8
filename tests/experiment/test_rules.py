import math

import numpy as np
import pytest

from tests.experiment.scripted import body, play

GOAL = {"goal": {"kind": "rectangle", "width_mm": 10, "centre_mm": [10, 0]}}


def shuttle(time_s):
    """In the goal in every odd second."""
    return body(10 * (int(time_s + 1e-9) % 2), 0)


def run(rule, path=shuttle, duration_s=6, **settings):
    rule = {"when": "enters goal", **rule}
    return play({"duration_s": duration_s, "at": "centroid", "zone": GOAL, "rule": rule, **settings}, path)


def onsets(played):
    return [time_s for time_s, level in played.changes() if level]


def test_a_pulse_has_its_delay_and_length_between_frames():
    played = run({"delay": "12 ms", "duration": "5 ms", "level": 40, "channel": 2}, duration_s=4)
    assert played.changes(2) == [(1.012, 40), (1.017, 0), (3.012, 40), (3.017, 0)]
    assert played.times_of("enters goal") == played.times_of("rule fired") == [1, 3]


def test_until_holds_the_light_and_is_delayed_alike():
    assert run({"until": "leaves goal", "delay_s": 1.5}).changes() == [
        (2.5, 100),
        (3.5, 0),
        (4.5, 100),
        (5.5, 0),
    ]
    assert run({"until": "leaves goal", "duration_s": 0.2}, duration_s=4).changes() == [
        (1, 100),
        (1.2, 0),
        (3, 100),
        (3.2, 0),
    ]


def test_starting_inside_holds_a_light_but_is_no_entry():
    def inside(_):
        return body(10, 0)

    assert run({"until": "leaves goal"}, inside).changes() == [(0, 100), (6, 0)]
    assert run({"duration_s": 1}, inside).changes() == []


def test_the_latest_rule_replaces_the_landscape_and_earlier_rules():
    rules = [{"when": "enters goal", "level": 70}, {"when": "leaves goal", "level": 0, "duration_s": 0.5}]
    settings = {"duration_s": 3, "at": "centroid", "zone": GOAL, "rule": rules}
    played = play({**settings, "landscape": {"kind": "uniform", "level": 20}}, shuttle)
    assert played.changes() == [(0, 20), (1, 70), (2, 0), (2.5, 70), (3, 0)]


def test_refractory_time_and_unstretched_pulses():
    assert onsets(run({"duration_s": 0.1, "refractory_s": 4}, duration_s=10)) == [1, 5, 9]
    assert run({"duration_s": 2.5}, duration_s=8).changes() == [(1, 100), (3.5, 0), (5, 100), (7.5, 0)]


def test_rearming_takes_distance():
    def dither(time_s):
        second = int(time_s + 1e-9)
        return body(0 if second == 4 else 5.1 if second % 2 else 4.9, 0)

    assert onsets(run({"duration_s": 0.1}, dither, 8)) == [1, 3, 5, 7]
    assert onsets(run({"duration_s": 0.1, "rearm_distance_mm": 3}, dither, 8)) == [1, 5]


def test_probability_withholds_and_logs_shams():
    played = run({"duration_s": 0.1, "probability": 0.25}, duration_s=800)
    fired, withheld = played.times_of("rule fired"), played.times_of("rule withheld")
    assert len(fired) + len(withheld) == 400
    assert len(fired) == pytest.approx(100, abs=3 * math.sqrt(400 * 0.25 * 0.75))
    assert onsets(played) == fired


def test_a_train_of_pulses_starts_with_each_firing():
    train = {"kind": "pulses", "width": "5 ms", "frequency": "100 Hz"}
    played = run({"duration": "20 ms", "level": 30, "modulation": train}, duration_s=2)
    assert played.changes() == [(1, 30), (1.005, 0), (1.01, 30), (1.015, 0)]


def test_without_an_animal_only_time_courses_give_light():
    def vanishing(time_s):
        return None if 1 <= time_s < 2 else body(10, 0)

    others = {
        "landscape": {"kind": "uniform", "channel": 2},
        "time_course": {"kind": "constant", "channel": 3},
    }
    played = run({}, vanishing, 3, **others)
    assert played.changes(1) == played.changes(2) == [(0, 100), (1, 0), (2, 100), (3, 0)]
    assert played.changes(3) == [(0, 100), (3, 0)]


def test_feedback_delay_shifts_all_that_depends_on_the_animal():
    others = {"landscape": {**GOAL["goal"], "channel": 2}, "feedback_delay": "110 ms"}
    played = run({"until": "leaves goal"}, duration_s=3, **others)
    assert played.changes(1) == played.changes(2) == [(1.11, 100), (2.11, 0)]


def stop_and_go(time_s):
    """2 mm/s, but at rest from 3 to 6 s."""
    return body(2 * (min(time_s, 3) + max(time_s - 6, 0)), 0)


def test_stops_and_runs():
    behaviour = {"stop_speed": "0.5 mm/s", "run_speed": "1.1 mm/s", "speed_window": "1 s"}
    played = run({"when": "stops", "until": "runs"}, stop_and_go, 9, behaviour=behaviour)
    # The first frames after 3.75 s and 6.55 s.
    assert played.changes() == [(3.766667, 100), (6.566667, 0)]
    assert onsets(run({"when": "stops", "only_in": "goal"}, stop_and_go, 9, behaviour=behaviour)) == [
        3.766667
    ]
    elsewhere = {"goal": {"kind": "disc", "centre_mm": [40, 0]}}
    assert onsets(run({"when": "stops", "only_in": "goal"}, stop_and_go, 9, zone=elsewhere)) == []


def test_no_speed_is_measured_across_a_long_gap():
    def returning(time_s):
        return None if 3 <= time_s < 20 else body(5 * (time_s if time_s < 3 else time_s - 17), 0)

    assert onsets(run({"when": "stops"}, returning, 25)) == []


@pytest.mark.parametrize(("when", "expected"), [("casts right", [1]), ("casts left", [3]), ("casts", [1, 3])])
def test_casts(when, expected):
    def casting(time_s):
        # It wavers about the threshold of 35° without straightening, which is still one cast.
        bend_deg = np.interp(time_s, [0.99, 1, 1.2, 1.4, 2, 2.99, 3], [0, 40, 30, 40, 0, 0, -50])
        return body(0, 0, 3.0, math.radians(bend_deg))

    assert onsets(run({"when": when, "duration_s": 0.01}, casting)) == expected


def test_turns_across_the_seam_of_angles_but_not_swaps_of_head_and_tail():
    def turning(time_s):
        heading_deg = np.interp(time_s, [1, 2, 4, 5], [170, 250, 250, 170]) + 180 * (time_s >= 7)
        return body(0, 0, math.radians(heading_deg))

    played = run({"when": "turns left", "duration_s": 0.01}, turning, 9)
    # 30° take 0.375 s at 80°/s. With y down, a growing angle is a turn to the right.
    assert (played.times_of("turns right"), played.times_of("turns left")) == ([1.4], [4.4])
    assert onsets(played) == [4.4]


def test_the_stimulus_rises_and_falls():
    def there_and_back(time_s):
        return body(float(np.interp(time_s, [1, 2, 4, 5], [0, 10, 10, 0])), 0)

    settings = {"landscape": {"kind": "linear", "length_mm": 100, "level": 50}}
    behaviour = {"stimulus_change": "4.5 %/s"}
    played = run(
        {"when": "stimulus falls", "duration_s": 0.1}, there_and_back, behaviour=behaviour, **settings
    )
    # 10 % of the peak a second, averaged over 0.5 s, passes 4.5 after 0.225 s.
    assert (played.times_of("stimulus rises"), played.times_of("stimulus falls")) == ([1.233333], [4.233333])
