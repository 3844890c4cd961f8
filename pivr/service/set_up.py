"""What the loop decides while no job runs: darkness, but for a channel that is being tested."""

import math
from collections.abc import Callable
from typing import cast

from pivr.errors import InputError
from pivr.experiment.apparatus import require_channels
from pivr.pose import Pose
from pivr.rig.devices import DARK, Levels
from pivr.rig.profile import RigProfile

LONGEST_TEST_S = 10.0


class SetUp:
    """`between_frames` does the service's errands, and says whether to go on."""

    def __init__(self, between_frames: Callable[[float, Pose | None], bool]) -> None:
        self._between_frames = between_frames
        self._asked: tuple[Levels, float] | None = None
        self.restart()

    def restart(self) -> None:
        self.finished = False
        self.next_edge_s = math.inf
        self._levels = DARK

    def test_channel(self, profile: RigProfile, channel: int, percent: float, duration_s: float) -> None:
        """From the next frame on, in place of any earlier test."""
        require_channels([channel], profile)
        limits = profile.channel.get(channel)
        max_percent = limits.max_level_percent if limits else 100.0
        longest_s = min(LONGEST_TEST_S, (limits and limits.max_on_time_s) or math.inf)
        if not 0 <= percent <= max_percent:
            raise InputError(f"Channel {channel} cannot give {percent:g} %. Give 0 to {max_percent:g} %.")
        if not 0 < duration_s <= longest_s:
            raise InputError(f"A test of channel {channel} may last up to {longest_s:g} s.")
        levels = tuple(percent if number == channel else 0.0 for number in (1, 2, 3, 4))
        self._asked = cast(Levels, levels), duration_s

    def cancel_test(self) -> None:
        self._asked, self._levels = None, DARK

    @property
    def is_testing(self) -> bool:
        return self._asked is not None or self._levels != DARK

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        self.finished = not self._between_frames(time_s, pose)
        if asked := self._asked:
            self._asked, self._levels, self.next_edge_s = None, asked[0], time_s + asked[1]
        return DARK if self.finished else self._levels

    def pass_edge(self) -> Levels:
        self._levels, self.next_edge_s = DARK, math.inf
        return DARK
