"""The landscape where an animal has walked off the map, and so off the saved picture."""

from contextlib import suppress

import numpy as np

from pivr.analysis.landscape import Landscape
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.experiment.stage import Stage
from pivr.recording.layout import EXPERIMENT_NAME
from pivr.recording.result import Result
from pivr.settings.toml_files import read_settings

_CHECKED_EACH_WAY = 40


def from_light(result: Result, light_percent: Floats) -> Floats:
    """The light that it got, in the phases that showed the landscape."""
    match result.settings.get("Landscapes"):
        case [{"Phases": [_, *_] as during}, *_]:
            shown = {
                *map(str, during),
                *result.phases[light_percent > 0],
            }  # a block's phases have other names
            return np.where([phase in shown for phase in result.phases], light_percent, np.nan)
    return light_percent


def from_experiment(result: Result, landscape: Landscape) -> Floats:
    """For a control without light: what its own experiment gives at full power, if that fits the picture."""
    from pivr.experiment.presented import presented_landscapes
    from pivr.experiment.stimuli import Stimuli

    arena = result.arena
    with suppress(InputError):
        experiment = read_settings(Experiment, result.folder / EXPERIMENT_NAME)
        lit = experiment.model_copy(update={"adjust_power_percent": 100.0})
        presented = presented_landscapes(Stimuli(lit, Stage(arena, result.fps or 1, lit.seed or 0), {}))
        if presented and all(part.is_fixed and not part.unplaced.changes for part in presented[0].parts):

            def planned(points_px: Floats) -> Floats:
                places_mm = [arena.to_mm(*point) for point in np.nan_to_num(points_px).tolist()]
                samplers = [part.unplaced.sample for part in presented[0].parts]
                return np.array([sum(sample(x, y, 0.0) for sample in samplers) for x, y in places_mm])

            sides = (np.linspace(0, side - 1, _CHECKED_EACH_WAY).round() for side in arena[:2])
            grid_px = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
            pictured, levels = np.nan_to_num(landscape.percent_at(grid_px)), planned(grid_px)
            gain = pictured.max() / (levels.max() or 1)
            if gain and np.allclose(gain * levels, pictured, atol=0.01 * pictured.max()):
                return np.where(result.found, gain * planned(result.points_px(landscape.at)), np.nan)
    return np.full(result.frame_count, np.nan)
