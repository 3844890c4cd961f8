"""The feed on a clock that only moves while the feed waits."""

import math
from collections import deque
from contextlib import nullcontext

import numpy as np
import pytest

from pivr.errors import PivrError
from pivr.hardware.frame_feed import FrameFeed

PERIOD_S, DELAY_S, FIRST_STAMP_S = 0.02, 0.012, 100.01


class ScriptedCamera(nullcontext):
    """Stands in for the feed's condition. Delivers the frames with these numbers, each `late_s` too late."""

    def __init__(self, numbers, late_s=None):
        super().__init__()
        self.now_s = 100.0
        stamps_s = {number: FIRST_STAMP_S + number * PERIOD_S for number in numbers}
        self._due = deque((at_s + DELAY_S + (late_s or {}).get(n, 0), at_s) for n, at_s in stamps_s.items())
        self.feed = FrameFeed(PERIOD_S, 0.5, "Check the cable.", lambda: self.now_s, self)

    def wait(self, timeout_s):
        if not self._due or self._due[0][0] > self.now_s + timeout_s:
            self.now_s += timeout_s
            return False
        arrival_s, stamp_s = self._due.popleft()
        self.now_s = max(self.now_s, arrival_s)
        self.feed.deliver(stamp_s, np.zeros((2, 2), np.uint8))
        return True

    def notify_all(self):
        pass

    def busy_for(self, span_s):
        until_s = self.now_s + span_s
        while self.wait(until_s - self.now_s):
            pass


def test_times_start_at_0_and_numbers_skip_lost_frames():
    feed = ScriptedCamera([0, 1, 4, 5]).feed
    frames = [feed.read() for _ in range(4)]
    assert [frame.number for frame in frames] == [0, 1, 4, 5]
    assert [frame.time_s for frame in frames] == pytest.approx([0, 0.02, 0.08, 0.1])
    assert (feed.lost_frames, feed.skipped_frames, feed.zero_monotonic_s) == (2, 0, FIRST_STAMP_S)


def test_a_5_ms_pulse_set_off_by_a_frame_lasts_5_ms_though_the_frame_took_12_to_arrive():
    camera = ScriptedCamera(range(5))
    frame = camera.feed.read()
    lit_s = camera.now_s
    assert not camera.feed.wait(frame.time_s + 0.005)
    assert camera.now_s - lit_s == pytest.approx(0.005)
    assert camera.feed.wait(math.inf)
    assert camera.feed.read().number == 1


def test_an_edge_at_0_comes_before_the_first_frame():
    feed = ScriptedCamera(range(2)).feed
    assert not feed.wait(0.0)
    assert feed.read().number == 0


def test_a_slow_loop_gets_the_newest_frame_and_the_tap_gets_them_all():
    camera, tapped = ScriptedCamera(range(9)), []
    camera.feed.tap = tapped.append
    camera.feed.read()
    camera.busy_for(0.07)
    assert (camera.feed.read().number, camera.feed.skipped_frames, camera.feed.lost_frames) == (3, 2, 0)
    assert [frame.number for frame in tapped] == [0, 1, 2, 3]


def test_the_frame_that_wait_promised_is_not_replaced_by_one_beyond_the_edge():
    camera = ScriptedCamera(range(9))
    camera.feed.read()
    assert camera.feed.wait(0.03)
    camera.busy_for(0.03)
    assert camera.feed.read().number == 1
    assert not camera.feed.wait(0.03)


def test_a_loop_that_is_slow_to_start_still_begins_with_frame_0():
    camera = ScriptedCamera(range(9))
    camera.busy_for(0.07)
    assert [camera.feed.read().number for _ in range(2)] == [0, 2]


def test_a_frame_from_just_before_an_edge_may_be_2_ms_late():
    feed = ScriptedCamera(range(3), late_s={1: 0.002}).feed
    feed.read()
    assert feed.wait(0.0205)


def test_a_very_late_frame_neither_holds_up_an_edge_nor_turns_time_back():
    camera = ScriptedCamera(range(3), late_s={1: 0.015})
    camera.feed.read()
    first_s = camera.now_s
    assert not camera.feed.wait(0.025)
    assert camera.now_s - first_s == pytest.approx(0.025)
    assert (camera.feed.read().number, camera.feed.skipped_frames) == (2, 1)


def test_a_frame_taken_before_a_restart_is_not_the_first_after_it():
    camera = ScriptedCamera(range(9))
    camera.feed.read()
    camera.busy_for(0.015)  # Frame 1 has been taken, and is on its way.
    camera.feed.restart()
    assert camera.feed.read()[:2] == (0, 0.0)
    assert camera.feed.zero_monotonic_s == pytest.approx(FIRST_STAMP_S + 0.04)


@pytest.mark.parametrize("edge_every_s", [math.inf, 0.005])
def test_a_stall_is_raised_in_bounded_time_however_often_edges_come(edge_every_s):
    camera = ScriptedCamera([0])
    camera.feed.read()
    last_frame_s = camera.now_s
    with pytest.raises(PivrError, match=r"no frame for 0.6\d s. Check the cable."):
        any(camera.feed.wait(edge * edge_every_s) for edge in range(1, 1000))
    assert 0.5 < camera.now_s - last_frame_s < 0.65


def test_a_process_that_was_held_up_does_not_blame_the_camera():
    camera = ScriptedCamera([0, 100])
    camera.feed.read()
    camera.now_s += 2.0
    assert camera.feed.read().number == 100
