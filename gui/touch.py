"""Turns a finger's press, movement and release into taps and drags on what is drawn."""

import time
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from .boxes import Box

Action: TypeAlias = Callable[[], object]
Phase: TypeAlias = Literal["press", "move", "release"]
OnDrag: TypeAlias = Callable[[float, float, Phase], object]
"""Gets the finger's place as shares of the target's width and height, from 0 to 1."""

SETTLING_S = 0.7
_SLIP = 16  # A gloved finger rolls as it lifts.


class Target(NamedTuple):
    label: str
    box: Box
    on_tap: Action | None = None
    on_drag: OnDrag | None = None


class Touch:
    def __init__(self) -> None:
        self.targets: list[Target] = []
        self._held: Target | None = None
        self._since_s: dict[tuple[str, Box], float] = {}
        self._earlier_since_s: dict[tuple[str, Box], float] = {}

    def begin(self) -> None:
        self.targets, self._earlier_since_s, self._since_s = [], self._since_s, {}

    def add(self, target: Target, *, settles: bool = False) -> None:
        """One that `settles` is deaf at first, so that a double tap on Start is not also one on Stop."""
        now_s, place = time.monotonic(), (target.label, target.box)
        self._since_s[place] = self._earlier_since_s.get(place, now_s)
        if not settles or now_s - self._since_s[place] >= SETTLING_S:
            self.targets.append(target)

    def is_held(self, box: Box) -> bool:
        return self._held is not None and self._held.box == box

    def feel(self, x: float, y: float, phase: Phase) -> None:
        if phase == "press":
            self._held = next((target for target in self.targets if target.box.holds(x, y)), None)
        if (held := self._held) is None:
            return
        if phase == "release":
            self._held = None
        box = held.box
        if held.on_drag:
            across, down = (x - box.x) / box.width, (y - box.y) / box.height
            held.on_drag(min(max(across, 0), 1), min(max(down, 0), 1), phase)
        elif phase == "release" and box.inset(-_SLIP).holds(x, y):
            # If the screen has changed under the finger, the tap was not meant for what is there now.
            same = next((new for new in self.targets if (new.label, new.box) == (held.label, box)), None)
            if same and same.on_tap:
                self._since_s[same.label, box] = time.monotonic()  # It may stay, to settle anew.
                same.on_tap()
