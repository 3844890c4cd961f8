"""From bytes to frames, with no network and no clock."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pivr.hardware.braid.frames import Gatherer
from pivr.hardware.braid.messages import events_in, message_in
from tests.braid.fake_braid import event, update
from tests.damage import survives


def frames_after_each(events, arrivals_s=None):
    gatherer, messages = Gatherer(), map(message_in, events_in(events))
    timed = zip(messages, arrivals_s or [0.0] * len(events), strict=True)
    return [list(gatherer.frames(message, arrived_s)) for message, arrived_s in timed]


@given(st.integers(1, 300), st.sampled_from([b"\n", b"\r\n"]))
def test_events_are_whole_wherever_they_are_cut(size, line_end):
    text = b": hello\n\n" + update(5) + b"event: other\ndata: 1\n\n" + event("Death", 1, 6) + update(7)[:-1]
    text = text.replace(b"\n", line_end)
    seen, died = map(message_in, events_in(text[at : at + size] for at in range(0, len(text), size)))
    assert (seen.seen[:3], died.died) == ((1, (10, -20, 30), (100, -200, 300)), 1)


@pytest.mark.parametrize(
    "text",
    [
        update(1, place_m=(None, 0, 0)),
        update(1, place_m=(math.nan, 0, 0)),
        update(1, place_m=("1", 0, 0)),
        update(1, place_m=(1e9, 0, 0)),
        update(1, variance_m2=-1),
        update(1, number=True),
        update(-1),
        update(1, kind="Moult"),
        b"data: " + b"[" * 100_000 + b"\n\n",
    ],
    ids=range(9),
)
def test_a_message_that_cannot_be_true_gives_nothing(text):
    assert list(map(message_in, events_in([text]))) == [None]


def test_a_frame_is_over_once_its_objects_are_heard_of_or_a_later_one_begins():
    events = {
        update(1, 1, kind="Birth"): [(1, [1])],
        update(1, 1): [],
        update(1, 2, kind="Birth"): [],
        update(2, 1): [],
        update(2, 2): [(2, [1, 2])],
        update(3, 2): [],
        event("Death", 1, 3): [(3, [2])],
        update(4, 5): [],
        event("EndOfFrame", 4, 4): [(4, [5])],
        update(5, 6): [],
        update(6, 6): [(5, [6]), (6, [6])],
    }
    found = frames_after_each(list(events))
    assert [[(it.number, [seen.number for seen in it.seen]) for it in some] for some in found] == [
        *events.values()
    ]


def test_frames_keep_the_triggers_rhythm_through_delays_and_a_clock_that_is_set_back():
    triggers_s, arrivals_s = [900, 900.01, 900.02, 900.03, 100, 100.01], [5, 5.017, 5.3, 5.3, 5.31, 5.323]
    events = [update(frame, trigger_timestamp=time_s) for frame, time_s in enumerate(triggers_s)]
    dues_s = [frame.due_s for (frame,) in frames_after_each(events, arrivals_s)]
    assert dues_s == pytest.approx([5, 5.01, 5.02, 5.03, 5.31, 5.32], abs=1e-4)


def test_damage_gives_no_crash_and_no_place_that_is_not_a_number():
    def read(text):
        gatherer = Gatherer()
        for message in filter(None, map(message_in, events_in([text]))):
            for frame in gatherer.frames(message, 0.0):
                assert all(math.isfinite(sum(it.position_mm) + frame.due_s) for it in frame.seen)

    survives(update(1, trigger_timestamp=5) + update(2, latency=0.01) + event("Death", 1, 3), read, 100)
