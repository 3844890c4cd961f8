"""Where in the picture animals can be: an experiment's mask and arenas, and the channel that lights each."""

from pathlib import Path
from typing import NamedTuple

from pivr.arrays import Grey
from pivr.errors import InputError, suggest
from pivr.experiment.model import Experiment
from pivr.rig.arena_layout import Well, lay_out, read_mask
from pivr.rig.grid import parse_grid
from pivr.settings.model import keyword
from pivr.tracking.arenas import Region

_CHANNEL_NAMES = ("1", "2", "3", "4")


class Floor(NamedTuple):
    mask: Grey | None
    wells: list[Well]
    """Empty if the whole picture is one arena."""

    @property
    def regions(self) -> list[Region]:
        return [well.region for well in self.wells]


def floor_of(experiment: Experiment, width_px: int, height_px: int) -> Floor:
    mask = read_mask(experiment.mask, width_px, height_px) if experiment.mask else None
    if experiment.arenas is None:
        for name in experiment.arena:
            raise InputError(
                f'The experiment has [arena.{name}], but no arenas. Add a line such as arenas = "2x2" at '
                "the top of its file, or --arenas."
            )
        return Floor(mask, [])
    layout = parse_grid(str(experiment.arenas)) or Path(experiment.arenas)
    regions = lay_out(layout, width_px, height_px, mask)
    names = [region.name for region in regions]
    for name in experiment.arena:
        if keyword(name) not in map(keyword, names):
            raise InputError(f"{experiment.arenas} has no arena for [arena.{name}]. {suggest(name, names)}")
    wells = [
        Well(region, experiment.own_settings(region.name).channel or usual)
        for region, usual in zip(regions, _usual_channels(names), strict=True)
    ]
    return Floor(mask, wells)


def _usual_channels(names: list[str]) -> list[int]:
    if len(names) > len(_CHANNEL_NAMES):
        return [1] * len(names)
    # Arena 3 keeps channel 3 when the row of an empty arena is taken out of the table.
    if set(names) <= set(_CHANNEL_NAMES):
        return [int(name) for name in names]
    return list(range(1, len(names) + 1))
