import itertools

import pytest

from tests.experiment.scripted import body, play, prepare

GOAL = {"goal": {"kind": "disc", "radius_mm": 3, "centre_mm": [10, 0]}}


def phases(**durations_s):
    return [{"name": name, "duration_s": duration_s} for name, duration_s in durations_s.items()]


def begun(played):
    return [(round(event.time_s, 6), event.detail) for event in played.events if event.name == "phase"]


def test_stimuli_keep_to_their_phases():
    settings = {
        "phase": phases(pre=1.01, training=2, post=1),
        "landscape": {"kind": "uniform", "during": "Training"},
        "time_course": [
            {"kind": "constant", "channel": 2, "start_s": 0.5, "during": ["pre", "post"]},
            {"kind": "constant", "channel": 3, "start_s": 0.5},
        ],
    }
    played = play(settings, lambda _: body(0, 0))
    assert begun(played) == [(0, "pre"), (1.01, "training"), (3.01, "post")]
    assert played.changes(1) == [(1.01, 100), (3.01, 0)]
    assert played.changes(2) == [(0.5, 100), (1.01, 0), (3.51, 100), (4.01, 0)]
    assert played.changes(3) == [(0.5, 100), (4.01, 0)]


def test_a_course_starts_again_with_its_own_phase_or_block():
    flash = {"kind": "constant", "duration_s": 0.1}
    settings = {
        "phase": {"name": "block", "repeat": 2, "phase": {"name": "trial", "duration_s": 1, "repeat": 2}},
        "time_course": [{**flash, "during": "trial"}, {**flash, "during": "block", "channel": 2}],
    }
    played = play(settings)
    assert [time_s for time_s, level in played.changes(1) if level] == [0, 1, 2, 3]
    assert [time_s for time_s, level in played.changes(2) if level] == [0, 2]


def test_random_blocks_are_seeded_balanced_and_take_every_order():
    def order(seed):
        block = {"name": "block", "repeat": 60, "shuffle": True, "phase": phases(a=1, b=1, c=1)}
        return [phase.name for phase in prepare({"phase": block}, seed=seed).plan]

    assert order(1) == order(1) != order(2)
    blocks = {tuple(order(1)[start : start + 3]) for start in range(0, 180, 3)}
    assert blocks == set(itertools.permutations("abc"))


def test_jitter_lengthens_at_random():
    plan = prepare({"phase": {"name": "rest", "duration_s": 2, "jitter_s": 1, "repeat": 100}}).plan
    durations_s = [phase.duration_s for phase in plan]
    assert 2 <= min(durations_s) < 2.1 < 2.9 < max(durations_s) <= 3


def arriving(time_s):
    return body(10 if time_s >= 2 else 0, 0)


def test_a_phase_ends_on_its_event_or_else_on_time():
    search = {"name": "search", "duration_s": 5, "until": "enters goal", "repeat": 2}
    played = play({"zone": GOAL, "phase": [search, *phases(rest=1)]}, arriving)
    # Being in the goal already does not end the second search.
    assert begun(played) == [(0, "search"), (2, "search"), (7, "rest")]
    assert played.end_s == 8


def test_an_experiment_ends_dark_on_its_event():
    played = play({"zone": GOAL, "until": "enters goal", "time_course": {"kind": "constant"}}, arriving)
    assert played.changes() == [(0, 100), (2, 0)]
    assert played.events[-1] == (2, "end", "enters goal")


def test_a_rule_takes_up_a_state_when_its_phase_begins_and_leaves_nothing_behind():
    hold = {"when": "enters goal", "until": "leaves goal", "during": "b"}
    late = {"when": "enters goal", "duration_s": 1, "delay_s": 2, "during": "a", "channel": 2}
    played = play({"zone": GOAL, "phase": phases(a=3, b=1.5, c=2), "rule": [hold, late]}, arriving)
    assert played.changes(1) == [(3, 100), (4.5, 0)]
    assert played.changes(2) == []


def test_a_landscape_can_be_placed_anew_for_each_trial():
    def lit_from(place_again):
        disc = {
            "kind": "disc",
            "radius_mm": 1,
            "relative_to": "start",
            "during": "trial",
            "place_again": place_again,
        }
        settings = {
            "at": "centroid",
            "landscape": disc,
            "phase": {"name": "trial", "duration_s": 2, "repeat": 2},
        }
        return [time_s for time_s, level in play(settings, lambda t: body(t, 0)).changes() if level]

    assert (lit_from(False), lit_from(True)) == ([0], [0, 2])


PULSE = {"kind": "constant", "start_s": 10, "duration_s": 1}


@pytest.mark.parametrize(
    ("settings", "on_a_rig_s", "on_a_film_s"),
    [
        ({}, 300, float("inf")),
        ({"time_course": PULSE}, 11, float("inf")),
        ({"time_course": PULSE, "landscape": {"kind": "disc", "channel": 2}}, 300, float("inf")),
        ({"time_course": {"kind": "constant"}}, 300, float("inf")),
        ({"time_course": PULSE, "duration_s": 5}, 5, 5),
        ({"phase": phases(a=400, b=1)}, 401, 401),
        ({"phase": phases(a=400, b=1), "duration_s": 9}, 9, 9),
    ],
)
def test_how_long_a_run_lasts(settings, on_a_rig_s, on_a_film_s):
    stimuli = prepare(settings)
    assert (stimuli.duration_s(), stimuli.duration_s(is_film=True)) == (on_a_rig_s, on_a_film_s)
