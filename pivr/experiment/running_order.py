"""The phases that are still to come, with those that have to be run again."""

import math
from collections import deque
from collections.abc import Sequence

from pivr.experiment.agenda import Agenda
from pivr.experiment.phases import PlannedPhase
from pivr.settings.model import keyword


class RunningOrder:
    def __init__(self, plan: Sequence[PlannedPhase], agenda: Agenda) -> None:
        self._coming, self._agenda = deque(plan), agenda
        self._distinct = {(phase.name, phase.within): phase for phase in plan}.values()
        self._is_spoilt = False
        self._coming_s, self._phase_ends_s = sum(phase.duration_s for phase in plan), math.inf

    @property
    def ends_by_s(self) -> float:
        """If no further phase ends early or is repeated; infinity if that is not known."""
        return self._phase_ends_s + self._coming_s if math.isfinite(self._coming_s) else math.inf

    @property
    def following(self) -> PlannedPhase | None:
        return self._coming[0] if self._coming else None

    def take(self) -> PlannedPhase | None:
        self._is_spoilt = False
        if not self._coming:
            return None
        phase = self._coming.popleft()
        self._coming_s -= phase.duration_s
        self._phase_ends_s = self._agenda.now_s + phase.duration_s
        return phase

    def spoil(self, phase: PlannedPhase) -> None:
        """What its `repeat_if` names has happened. It runs to its end all the same."""
        if self._is_spoilt:
            return
        self._is_spoilt = True
        if not phase.repeats_left:
            self._agenda.log("spoilt", phase.name)
            return
        self._agenda.log("repeat", phase.name)
        own = frozenset({keyword(phase.name)})
        self._put_next(phase._replace(repeats_left=phase.repeats_left - 1, begins=own))
        if phase.rest_before_repeat:
            self._put_next(self._rest(phase.rest_before_repeat, phase))

    def _put_next(self, phase: PlannedPhase) -> None:
        self._coming.appendleft(phase)
        self._coming_s += phase.duration_s

    def _rest(self, name: str, spoilt: PlannedPhase) -> PlannedPhase:
        """Of several with that name, the one in the same blocks. The arena stays as the repeat needs it."""
        named = (it for it in self._distinct if keyword(it.name) == keyword(name))
        rest = max(named, key=lambda it: len(it.within & spoilt.within))
        return rest._replace(begins=frozenset({keyword(name)}), repeat_if=None, arena_pitch_rad=None)
