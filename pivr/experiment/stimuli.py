"""All that an experiment can show, prepared for one run and checked against the rig."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pivr.errors import InputError
from pivr.experiment.agenda import Agenda, Player
from pivr.experiment.model import USUAL_DURATION_S, Experiment
from pivr.experiment.output import Demand, Output
from pivr.experiment.phases import plan_phases
from pivr.experiment.placing import Placed
from pivr.experiment.programme import Programme
from pivr.experiment.rules import RunningRule
from pivr.experiment.stage import Stage
from pivr.experiment.sync import RunningSync
from pivr.experiment.time_course import Track
from pivr.experiment.triggers import OPERATOR
from pivr.rig.profile import Calibration
from pivr.settings.model import keyword


class Playing(NamedTuple):
    name: str
    track: Track
    player: Player
    during: tuple[str, ...]


class Stimuli:
    """Reads every file that the experiment names, so that bad input is met before any light."""

    def __init__(self, experiment: Experiment, stage: Stage, calibrations: Mapping[int, Calibration]) -> None:
        self.experiment = experiment
        self.agenda = agenda = Agenda()
        self.plan = plan_phases(experiment.phase, stage.within("phases").chance())
        self.programme = Programme(experiment.visual, self.plan, stage)
        self.stage = stage = stage._replace(landmarks=self.programme.landmarks)
        self.sync = RunningSync(experiment.sync, agenda) if experiment.sync else None
        gain, at = experiment.adjust_power_percent / 100, experiment.at
        self.landscapes = [
            Placed(landscape, f"landscape {number}", at, stage.within(f"landscape {number}"), agenda, gain)
            for number, landscape in enumerate(experiment.landscape, 1)
        ]
        self.zones = {
            keyword(name): Placed(zone, keyword(name), at, stage.within(f"zone {keyword(name)}"), agenda, 1.0)
            for name, zone in experiment.zone.items()
        }
        self.courses = [
            Playing(f"time course {number}", track, Player(track, agenda, gain), course.during)
            for number, course in enumerate(experiment.time_course, 1)
            for track in course.tracks(stage.within(f"time course {number}"))
        ]
        self.rules = [
            RunningRule(rule, number, stage.within(f"rule {number}"), agenda, gain)
            for number, rule in enumerate(experiment.rule, 1)
        ]

        demands = self._demands()
        distinct_phases = {phase.within: phase for phase in self.plan}.values()
        together = [[d for d in demands if phase.shows(d.during)] for phase in distinct_phases] or [demands]
        self.outputs = [
            Output(channel, together, calibrations.get(channel, Calibration()), experiment.even_light)
            for channel in (1, 2, 3, 4)
        ]
        for demand in demands:
            if experiment.sync and demand.channel == experiment.sync.channel:
                raise InputError(
                    f"Channel {demand.channel} is the sync output, but {demand.name} uses it too. "
                    "Give one of them another channel."
                )
        if (sync := experiment.sync) and calibrations.get(sync.channel, Calibration()).max_percent < 100:
            raise InputError(
                f"[sync] drives channel {sync.channel} at 100 %, above the rig's max_level. "
                "Remove that limit from the rig's profile, or use another channel."
            )

    @property
    def channels(self) -> list[int]:
        """Those that can be driven."""
        sync = self.experiment.sync
        return [it.channel for it in self.outputs if it.peak or (sync and sync.channel == it.channel)]

    def tie_to_animal(self, channel: int) -> str | None:
        """What makes this channel's light depend on the animal, in words."""
        experiment, index = self.experiment, channel - 1
        ties = [placed.name for placed in self.landscapes if placed.index == index]
        ties += [running.name for running in self.rules if running.index == index]
        if experiment.until or any(phase.until not in (None, OPERATOR) for phase in experiment.all_phases()):
            ties.append("'until'")
        if experiment.has_repeat_if():
            ties.append("'repeat_if'")
        if self.outputs[index].follows_pad:
            ties.append("the pad map's correction")
        return ties[0] if ties else None

    def require_reach(self) -> None:
        for output in self.outputs:
            output.require_reach(self.stage.arena)

    def duration_s(self, *, is_film: bool = False, has_function: bool = False) -> float:
        """The longest that the run can take; infinity if it takes as long as its film.

        Phases that are run again for `repeat_if` come on top.
        """
        experiment = self.experiment
        given_s = experiment.duration_s or math.inf
        if self.plan:
            return min(given_s, math.fsum(phase.duration_s for phase in self.plan))
        if experiment.duration_s or is_film:
            return given_s
        ends_s = [course.track.end_s for course in self.courses]
        finite_s = max(filter(math.isfinite, ends_s), default=0.0)
        if finite_s and finite_s == max(ends_s) and not (experiment.needs_animal() or has_function):
            return finite_s
        return max(finite_s, USUAL_DURATION_S)

    def _demands(self) -> list[Demand]:
        def most(peak: float, modulation: Player | None) -> float:
            return peak * modulation.peak if modulation else peak

        def where(placed: Placed) -> Callable[[float, float, float], float] | None:
            is_still = placed.is_fixed and not (placed.unplaced.changes or placed.modulation)
            return placed.unplaced.sample if is_still else None

        landscapes = [
            Demand(
                placed.name,
                placed.landscape.channel,
                placed.landscape.unit,
                most(placed.unplaced.peak, placed.modulation),
                placed.landscape.during,
                where=where(placed),
            )
            for placed in self.landscapes
        ]
        courses = [
            Demand(name, track.channel, track.unit, player.peak, during)
            for name, track, player, during in self.courses
        ]
        rules = [
            Demand(
                running.name,
                running.rule.channel,
                running.rule.level.unit,
                most(running.level, running.modulation),
                running.rule.during,
                adds=False,
            )
            for running in self.rules
        ]
        return landscapes + courses + rules
