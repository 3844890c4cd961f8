"""From the level that an experiment asks for to the percent that drives a channel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.landscape import Sampler
from pivr.experiment.placing import pixel_centres_mm, render
from pivr.rig.arena import Arena
from pivr.rig.profile import Calibration
from pivr.settings.units import IRRADIANCE, PERCENT

_ROUNDING = 1 + 1e-9
_PLACES_CHECKED_EACH_WAY = 201


class Demand(NamedTuple):
    """The most that one landscape, course or rule asks of a channel."""

    name: str
    channel: int
    unit: str
    peak: float
    during: Sequence[str]
    adds: bool = True
    """Landscapes and courses add up; a rule replaces them."""
    where: Sampler | None = None
    """For a landscape that neither changes nor waits to be placed."""


class Output:
    def __init__(
        self, channel: int, together: Sequence[Sequence[Demand]], calibration: Calibration, even: bool
    ) -> None:
        """`together` holds the demands of each distinct phase."""
        mine = [[d for d in phase if d.channel == channel and d.peak] for phase in together]
        self.channel = channel
        self.demands = list(dict.fromkeys(demand for phase in mine for demand in phase))
        self.unit = self.demands[0].unit if self.demands else PERCENT
        for other in self.demands:
            if other.unit != self.unit:
                raise InputError(
                    f"On channel {channel}, {self.demands[0].name} is in {self.unit} and {other.name} in "
                    f"{other.unit}. Give all levels of a channel in one unit."
                )
        sums = dict.fromkeys(tuple(demand for demand in phase if demand.adds) for phase in mine)
        self._groups = [*filter(None, sums), *((demand,) for demand in self.demands if not demand.adds)]
        self.stimulus_peak = max(sum(demand.peak for demand in group) for group in sums)
        """The most that landscapes and courses can add up to."""
        self.peak = max([self.stimulus_peak, *(demand.peak for demand in self.demands)])

        self.curve, self._max_percent = calibration.curve, calibration.max_percent
        self._is_evened = bool(self.demands) and (even or self.unit == IRRADIANCE)
        self._pad = calibration.pad if self._is_evened else None
        self.is_plain = self.unit == PERCENT and self._pad is None
        """Whether the level asked for is the percent to drive."""

    @property
    def follows_pad(self) -> bool:
        return self._pad is not None

    def percent(self, level: float, x_mm: float, y_mm: float) -> float:
        if self.is_plain:
            return level
        share = self._pad.share_at(x_mm, y_mm) if self._pad else 1.0
        if self.curve is None:
            return level / share
        power = level if self.unit == IRRADIANCE else self.curve.power_at(level)
        return self.curve.percent_for(power / share) if level else 0.0

    def require_reach(self, arena: Arena) -> None:
        if self.unit == IRRADIANCE and self.curve is None:
            raise InputError(
                f"The level of {self.demands[0].name} is in µW/mm², but channel {self.channel} has no "
                "measured power curve. Add --rig with a profile that names one, or give the level in percent."
            )
        if self._is_evened and self.is_plain:
            raise InputError(
                f"'even_light' needs a pad map, and channel {self.channel} has none. "
                "Add --rig with a profile that names one."
            )
        if self._pad and arena.px_per_mm is None:
            raise InputError("The pad map is in mm, but the picture's scale is not known. Add --px-per-mm.")
        most = self._most(arena.alone)
        for group in self._groups:
            if sum(demand.peak for demand in group) > most.min() * _ROUNDING:
                self._require_at_each_place(group, most, arena.alone)

    def _require_at_each_place(self, group: Sequence[Demand], most: Floats, arena: Arena) -> None:
        """Peaks may lie apart from each other, or where the pad is bright."""
        places = pixel_centres_mm(arena, _PLACES_CHECKED_EACH_WAY)
        brightest = max(group, key=lambda demand: demand.peak)
        if brightest.peak > most.max() * _ROUNDING:
            group, asked, most = [brightest], np.array(brightest.peak), np.array(most.max())
        else:
            asked = np.array(sum(render(d.where, *places) if d.where else d.peak for d in group))
        asked, most = np.broadcast_arrays(asked, most)
        worst = np.argmax(asked / most)
        if asked.flat[worst] > most.flat[worst] * _ROUNDING:
            place = " where the pad is dim" if most.flat[worst] < most.max() else ""
            place += " under the rig's max_level" if self._max_percent < 100 else ""
            raise InputError(
                f"Channel {self.channel} cannot give {' plus '.join(demand.name for demand in group)}: that "
                f"reaches {asked.flat[worst]:.4g} {self.unit}, and the most that the channel gives{place} is "
                f"{most.flat[worst]:.4g} {self.unit}. Lower the level or the adjusted power."
            )

    def _most(self, arena: Arena) -> Floats:
        """The highest level that can be given at each place, in this channel's unit."""
        shares: Floats = np.array(1.0)
        if pad := self._pad:
            shares = render(
                lambda x, y, _: pad.share_at(x, y), *pixel_centres_mm(arena, _PLACES_CHECKED_EACH_WAY)
            )
        if self.curve is None or self.is_plain:
            return np.asarray(np.minimum(self._max_percent * shares, 100))
        powers: Floats = self.curve.power_at(self._max_percent) * shares
        if self.unit == IRRADIANCE:
            return powers
        return np.asarray(np.interp(powers, self.curve.powers_uw_per_mm2, self.curve.percents))
