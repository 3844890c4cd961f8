"""Which visual is shown in which phase."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pivr.errors import InputError
from pivr.experiment.agenda import Agenda
from pivr.experiment.phases import PlannedPhase
from pivr.experiment.stage import Stage
from pivr.experiment.tethered import Body, Placement
from pivr.experiment.visual import Cues, Spectacle, Visual
from pivr.settings.model import keyword
from pivr.vision.layout import Layout


class Act(NamedTuple):
    name: str
    during: tuple[str, ...]
    spectacle: Spectacle


class Programme:
    def __init__(self, visuals: Sequence[Visual], plan: Sequence[PlannedPhase], stage: Stage) -> None:
        self.acts = [
            Act(f"visual {number}", visual.during, visual.prepare(stage.within(f"visual {number}")))
            for number, visual in enumerate(visuals, 1)
        ]
        self._usual = _only([act for act in self.acts if not act.during], "whenever no other is")
        self._by_phase = {
            within: _only([act for act in self.acts if act.during and phase.shows(act.during)], where)
            for within, phase in {phase.within: phase for phase in plan}.items()
            for where in [f"in the phase '{phase.name}'"]
        }

    def act_in(self, phase: PlannedPhase) -> Act | None:
        return self._by_phase.get(phase.within) or self._usual

    def goes_on(self, before: PlannedPhase | None, phase: PlannedPhase | None) -> bool:
        """Whether the second of two phases leaves the first one's act as it is."""
        if before is None or phase is None:
            return False
        act = self.act_in(phase)
        return act is self.act_in(before) and not (act and phase.restarts(act.during))

    @property
    def landmarks(self) -> dict[str, Layout]:
        """Of several objects with one name, the first visual's."""
        named = [item for act in self.acts for item in act.spectacle.landmarks.items()]
        return {keyword(name): layout for name, layout in reversed(named)}


class RunningProgramme:
    def __init__(
        self, programme: Programme, agenda: Agenda, body: Body | None, end_phase: Callable[[], None]
    ) -> None:
        self.spectacle: Spectacle | None = None
        self.start_s = 0.0
        self.run_ends_s = math.inf
        self._programme, self._agenda, self._body = programme, agenda, body
        self._cues = Cues(agenda.log, end_phase)
        self._outlasts_phase = False

    def switch(
        self, before: PlannedPhase | None, phase: PlannedPhase, following: PlannedPhase | None
    ) -> Placement | None:
        """Returns where it has put a tethered animal."""
        programme = self._programme
        # One that was told to end with its phase must start again for a repeat, which nobody foresaw.
        if self._outlasts_phase and programme.goes_on(before, phase):
            return None
        self._outlasts_phase = programme.goes_on(phase, following)
        act = programme.act_in(phase)
        self.spectacle = spectacle = act.spectacle if act else None
        self.start_s = self._agenda.now_s
        if spectacle:
            lasts_s = math.inf if self._outlasts_phase else phase.duration_s
            spectacle.start(min(lasts_s, self.run_ends_s - self.start_s), self._cues)
        if self._body:
            self._body.obstacles = spectacle.obstacles if spectacle else None
            if spectacle and spectacle.start_at:
                self._body.put(*spectacle.start_at)
                return spectacle.start_at
        return None


def _only(acts: list[Act], when: str) -> Act | None:
    if len(acts) > 1:
        raise InputError(
            f"Both {acts[0].name} and {acts[1].name} would be shown {when}. "
            "Give each its own phases with 'during'."
        )
    return acts[0] if acts else None
