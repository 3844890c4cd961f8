"""Each animal's stimuli, and the check that no animal's light falls on another.

Within an arena, channel 1 is its own light, whichever of the rig's channels that is. The others light all.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.rig.arena_layout import Well
from pivr.rig.profile import Calibration
from pivr.settings.units import IRRADIANCE

OWN = 1


class Station(NamedTuple):
    stimuli: Stimuli
    well: Well | None = None
    """None if the whole picture is its arena."""

    def on_rig(self, channel: int) -> int:
        return self.well.channel if self.well and channel == OWN else channel

    def require_reach(self, *, is_measured: bool = True) -> None:
        """Where no rig was named, levels that need its measurements are let pass."""
        stimuli = self.stimuli
        with _naming(self.well):
            for output in stimuli.outputs:
                if is_measured or not (stimuli.experiment.even_light or output.unit == IRRADIANCE):
                    output.require_reach(stimuli.stage.arena)


def stations_of(
    experiment: Experiment, stage: Stage, wells: Sequence[Well], calibrations: Mapping[int, Calibration]
) -> list[Station]:
    """`stage` is the whole picture's. All get its seed, so that arenas under one light agree on it."""
    if not wells:
        return [Station(Stimuli(experiment, stage, calibrations))]
    stations = []
    for well in wells:
        region = well.region
        arena = stage.arena._replace(origin_px=region.centre_px, span_px=(region.width_px, region.height_px))
        rewired = {**calibrations, OWN: calibrations.get(well.channel, Calibration())}
        centre_mm = stage.arena.to_mm(*region.centre_px)
        centred = {n: it._replace(pad=it.pad and it.pad.seen_from(*centre_mm)) for n, it in rewired.items()}
        with _naming(well):
            stimuli = Stimuli(experiment.in_arena(region.name), stage._replace(arena=arena), centred)
        stations.append(Station(stimuli, well))
    _require_separate_lights(wells, [station.stimuli for station in stations])
    return stations


def lit_channels(stations: Sequence[Station]) -> list[int]:
    """Those of the rig."""
    return sorted({station.on_rig(channel) for station in stations for channel in station.stimuli.channels})


def _require_separate_lights(wells: Sequence[Well], stimuli: Sequence[Stimuli]) -> None:
    lit_by: dict[int, dict[str, Stimuli]] = defaultdict(dict)
    for well, own in zip(wells, stimuli, strict=True):
        lit_by[well.channel][well.region.name] = own
    for channel, sharing in lit_by.items():
        if len(sharing) > 1 and (cause := _why_unshared(list(sharing.values()), OWN)):
            first, second, *_ = sharing
            raise InputError(
                f"Arenas {first} and {second} are both lit by channel {channel}, and that light depends on "
                f"the animal, through {cause}. Give each of up to four arenas a channel of its own, as in "
                f"[arena.{second}] channel = {channel % 4 + 1}, or use only time courses in percent."
            )
    for channel in sorted({channel for own in stimuli for channel in own.channels} - {OWN}):
        if len(wells) > 1 and (cause := _why_unshared(stimuli, channel)):
            raise InputError(
                f"Channel {channel} would light every arena, but depends on the animal, through {cause}. "
                f"Remove 'channel = {channel}' there, and each arena gets that light on its own channel."
            )
        if channel in lit_by:
            name = next(iter(lit_by[channel]))
            raise InputError(
                f"The experiment lights every arena with channel {channel}, which is arena {name}'s own. "
                f"Use a free channel for that light, or give [arena.{name}] another channel."
            )


def _why_unshared(sharing: Sequence[Stimuli], channel: int) -> str | None:
    if not any(channel in own.channels for own in sharing):
        return None
    return next(filter(None, (own.tie_to_animal(channel) for own in sharing)), None)


@contextmanager
def _naming(well: Well | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if well is None:
            raise
        wiring = "" if well.channel == OWN else f", whose channel 1 is the rig's channel {well.channel}"
        raise InputError(f"In arena {well.region.name}{wiring}: {error}") from None
