"""An odour plume that looks turbulent, at the cost of one look-up a frame."""

import math
from array import array

import numpy as np
from pydantic import Field

from pivr.arrays import Floats32
from pivr.experiment.landscape import Landscape, Relief
from pivr.experiment.stage import Stage
from pivr.settings.model import Seed, Size

_CELLS_ALONG, _CELLS_ACROSS = 4096, 128
_CELLS_PER_EDDY = 8
_WAVES = 5
# Eddies this many source widths downwind have torn half of the plume into separate whiffs.
_BREAK_UP_WIDTHS = 5.0


class Plume(Landscape):
    """Whiffs that the wind carries along x from a source at its centre, widening, thinning and meandering.

    It has a plume's look and intermittency; it is not a fluid simulation.
    """

    wind_speed_mm_per_s: float = Field(20.0, ge=0.01, le=10_000, description="How fast the whiffs travel.")
    source_width_mm: Size = Field(2.0, description="The plume's sigma at the source.")
    spread_deg: float = Field(8.0, ge=0, le=45, description="The angle at which that sigma grows downwind.")
    meander_deg: float = Field(
        8.0, ge=0, le=45, description="The standard deviation of the wind's direction."
    )
    meander_period_s: float = Field(5.0, ge=0.01, le=3600, description="A typical swing of the wind.")
    eddy_mm: Size = Field(6.0, description="The size of the largest whiffs.")
    seed: Seed | None = Field(None, description="Gives every animal the same plume. Left out: the run's.")

    def shape(self, stage: Stage) -> Relief:
        random = np.random.default_rng(stage.within("plume", self.seed).seed)
        eddies = array("f", _eddies(random).tobytes())
        # Sines of unrelated periods, so the wind never repeats itself.
        rates = math.tau / self.meander_period_s * np.exp(random.uniform(-1, 1, _WAVES))
        waves = list(zip(rates.tolist(), random.uniform(0, math.tau, _WAVES).tolist(), strict=True))
        swing = math.tan(math.radians(self.meander_deg)) * math.sqrt(2 / _WAVES)
        wind, source_width = self.wind_speed_mm_per_s, self.source_width_mm
        spread, cells_per_mm = math.tan(math.radians(self.spread_deg)), _CELLS_PER_EDDY / self.eddy_mm
        sin, exp, floor = math.sin, math.exp, math.floor

        def sample(x: float, y: float, time_s: float) -> float:
            if x <= 0:
                return exp(-0.5 * (x * x + y * y) / source_width**2)
            # Air keeps the direction that the wind had when it passed the source.
            released_s = time_s - x / wind
            slope = 0.0
            for rate, phase in waves:
                slope += sin(rate * released_s + phase)
            off_axis = y - swing * slope * x
            width = source_width + spread * x
            envelope = math.sqrt(source_width / width) * exp(-0.5 * (off_axis / width) ** 2)

            along, across = released_s * wind * cells_per_mm, off_axis * cells_per_mm
            column, row = floor(along), floor(across)
            right, down = along - column, across - row
            upper, lower = (row % _CELLS_ACROSS) * _CELLS_ALONG, ((row + 1) % _CELLS_ACROSS) * _CELLS_ALONG
            here, beside = column % _CELLS_ALONG, (column + 1) % _CELLS_ALONG
            above = eddies[upper + here] * (1 - right) + eddies[upper + beside] * right
            below = eddies[lower + here] * (1 - right) + eddies[lower + beside] * right
            torn = x / (x + _BREAK_UP_WIDTHS * source_width)
            whiff = 2.5 * (1 - torn) ** 2 + above * (1 - down) + below * down
            return envelope * min(max(0.3 + 0.7 * whiff, 0.0), 1.0)

        return Relief(sample, changes=True)


def _eddies(random: np.random.Generator) -> Floats32:
    """A tile of unit variance whose spectrum falls as Kolmogorov's does, below the size of an eddy."""
    across, along = np.fft.fftfreq(_CELLS_ACROSS)[:, np.newaxis], np.fft.rfftfreq(_CELLS_ALONG)
    waves_per_eddy = np.hypot(along, across) * _CELLS_PER_EDDY
    amplitude = (1 + (2 * waves_per_eddy) ** 2) ** (-2 / 3) * np.exp(-((waves_per_eddy / 3) ** 2))
    noise = random.standard_normal((_CELLS_ACROSS, _CELLS_ALONG))
    tile = np.fft.irfft2(np.fft.rfft2(noise) * amplitude, noise.shape)
    unit_tile: Floats32 = (tile / tile.std()).astype(np.float32)
    return unit_tile
