"""How a person reaches into a running loop."""

import math
from threading import Event


class Stop(Event):
    """A stop that tells the result why."""

    reason = "interrupted"

    def __init__(self) -> None:
        super().__init__()
        self.go_on = Event()
        """The operator's tap, for a phase that waits for one."""

    def because(self, reason: str) -> None:
        if not self.is_set():
            self.reason = reason
            self.set()


class Operator:
    """Says at a tick whether a person wants to go on. One tap serves every arena that waits then."""

    def __init__(self, stop: Event, *, realtime: bool) -> None:
        """Nobody is waited for in a run that is faster than real time."""
        self._go_on, self._realtime = stop.go_on if isinstance(stop, Stop) else Event(), realtime
        self._asked_at_s, self._has_tapped = -math.inf, False

    def forget_taps(self) -> None:
        self._go_on.clear()

    def __call__(self, time_s: float) -> bool:
        if time_s != self._asked_at_s:
            self._asked_at_s, self._has_tapped = time_s, self._go_on.is_set()
            if self._has_tapped:
                self._go_on.clear()
        return self._has_tapped or not self._realtime


def reason_of(stop: Event) -> str:
    return stop.reason if isinstance(stop, Stop) else Stop.reason
