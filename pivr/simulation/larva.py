"""A fruit fly larva: it runs, stops sooner when the light falls, and follows the cast that brightens it."""

import cmath
import math

import numpy as np

from pivr.arrays import Floats
from pivr.simulation.anatomy import ALONG, MIDDLE, SEGMENTS, Disc, length_of, tabulate
from pivr.simulation.animal import SimulatedAnimal, Steps, ease

STEP_S = 0.03
WAVE_S = 0.9
STRIDE = 0.225  # body lengths for each wave
BACKWARD_STRIDE = 0.16
WAVE_LAG = 0.25  # the share of a wave by which the leading end waits for the trailing one
WANDER_RAD_PER_S = 0.15
WALL_REACH_MM = 0.5
WALL_STEERING_PER_S = 3.0

STOPS_PER_S = 0.08  # in steady light
STOP_GAIN_S = 60.0
MOST_STOP_GAIN = 2.0  # the logarithm of the factor by which light can raise or lower the stop rate
CAST_GAIN = 60.0
MOST_CASTS = 5

# The chances at each stop.
REST_CHANCE = 0.04
REVERSAL_CHANCE = 0.12
CURL_CHANCE = 0.06
U_TURN_CHANCE = 0.1

# The share of a bend that each segment takes.
_NECK = np.array([ease((0.35 - along) / 0.35) for along in ALONG])
_FRONT = np.array([ease((0.65 - along) / 0.55) for along in ALONG])

_BODY = tabulate(
    [
        Disc(along=0.035, radius=0.035, opacity=0.42),
        Disc(along=0.12, radius=0.065, opacity=0.46),
        Disc(along=0.22, radius=0.088, opacity=0.54),
        Disc(along=0.33, radius=0.102, opacity=0.6),
        Disc(along=0.44, radius=0.11, opacity=0.64),
        Disc(along=0.55, radius=0.113, opacity=0.66),
        Disc(along=0.68, radius=0.11, opacity=0.66),
        Disc(along=0.81, radius=0.102, opacity=0.63),
        Disc(along=0.925, radius=0.075, opacity=0.56),
    ]
)


class Larva(SimulatedAnimal):
    TYPICAL_LENGTH_MM = 4.0
    WALL_CLEARANCE = 0.11

    def discs(self) -> Floats:
        # At constant volume, width over length goes as length ** -1.5. The end discs must stay at the tips.
        discs = _BODY.copy()
        discs[1:-1, Disc._fields.index("radius")] *= (length_of(self.spine_mm) / self.size_mm) ** -1.5
        return discs

    def _behave(self) -> Steps:
        yield from self._run()
        yield from self._keep_still("stop", self._random.around(0.4, 0.5))
        if self._chance(REST_CHANCE):
            yield from self._keep_still("rest", self._random.uniform(8, 30))
        if self._chance(REVERSAL_CHANCE):
            yield from self._reverse()
        if self._chance(CURL_CHANCE):
            yield from self._curl()
        else:
            yield from self._cast_about()

    def _run(self) -> Steps:
        # The first waves carry the body through the bend of the last cast.
        self.behaviour = "turn" if np.ptp(self._headings_rad) > 0.5 else "run"
        yield from self._wave()
        yield from self._wave()
        self.behaviour = "run"
        patience = self._random.expovariate(1)
        while patience > 0:
            for step_s in self._wave():
                patience -= self._stops_per_s() * step_s
                yield step_s

    def _stops_per_s(self) -> float:
        gain = -STOP_GAIN_S * self._light.trend_per_s
        return STOPS_PER_S * math.exp(min(max(gain, -MOST_STOP_GAIN), MOST_STOP_GAIN))

    def _reverse(self) -> Steps:
        self.behaviour = "reverse"
        for _ in range(self._random.randint(1, 3)):
            yield from self._wave(backwards=True)

    def _wave(self, *, backwards: bool = False) -> Steps:
        """One wave of peristalsis: the trailing end is drawn in, then the leading end reaches out."""
        steps = round(self._random.around(WAVE_S, 0.1) / STEP_S)
        stride_mm = self._random.around(BACKWARD_STRIDE if backwards else STRIDE, 0.08) * self.size_mm
        wander_rad_per_s = self._random.gauss(0, WANDER_RAD_PER_S)
        for step in range(steps):
            trailing_mm = stride_mm * _share_of_stride(step, steps, delay=0)
            leading_mm = stride_mm * _share_of_stride(step, steps, delay=WAVE_LAG)
            if backwards:
                self._slide(head_mm=-trailing_mm, tail_mm=-leading_mm)
            else:
                off_wall_rad = self._turn_along_wall_rad(self._headings_rad.item(0), WALL_REACH_MM)
                steering_rad = (wander_rad_per_s + WALL_STEERING_PER_S * off_wall_rad) * STEP_S
                self._headings_rad += steering_rad * _NECK
                self._slide(head_mm=leading_mm, tail_mm=trailing_mm)
            yield STEP_S

    def _slide(self, head_mm: float, tail_mm: float) -> None:
        """Move each end forwards along the body's own line. Bends stay where they are on the agar."""
        old_places_mm = ALONG * self._length_mm
        self._length_mm += head_mm - tail_mm
        self._headings_rad = np.interp(ALONG * self._length_mm - head_mm, old_places_mm, self._headings_rad)
        self._lay_spine(0, cmath.rect(head_mm, self._headings_rad.item(0)))

    def _cast_about(self) -> Steps:
        """Sweep the head from side to side until a side is accepted."""
        self.behaviour = "cast"
        unbent_rad = self._headings_rad + _FRONT * (self._headings_rad[MIDDLE] - self._headings_rad)
        at_stop_percent = self._light.percent
        side = self._either_side()
        for _ in range(MOST_CASTS):
            wide = self._chance(U_TURN_CHANCE)
            bend_rad = self._random.uniform(2.3, 3.0) if wide else self._random.around(1.25, 0.3)
            if self._turn_along_wall_rad(unbent_rad.item(0) + side * bend_rad, self.size_mm / 3):
                side = -side
            duration_s = self._random.around(0.45 + 0.3 * bend_rad, 0.2)
            yield from self._bend(unbent_rad + side * bend_rad * _FRONT, self.size_mm, SEGMENTS, duration_s)
            yield from self._keep_still("cast", self._random.around(0.15, 0.4))
            preference = CAST_GAIN * self._light.change_from(at_stop_percent)
            if self._chance((1 + math.tanh(preference / 2)) / 2):
                return
            side = -side

    def _curl(self) -> Steps:
        """Roll up until head and tail meet, and open again facing elsewhere."""
        self.behaviour = "curl"
        side = self._either_side()
        facing_rad = self._headings_rad.item(MIDDLE)
        arc = side * (0.5 - ALONG)
        rolled_rad = facing_rad + self._random.uniform(4.4, 6.0) * arc
        yield from self._bend(rolled_rad, 0.75 * self.size_mm, MIDDLE, self._random.around(1.3, 0.2))
        yield from self._keep_still("curl", self._random.around(1.0, 0.6))
        opened_rad = facing_rad + side * self._random.uniform(0.3, 2.2) + 0.8 * arc
        yield from self._bend(opened_rad, self.size_mm, MIDDLE, self._random.around(1.6, 0.2))

    def _bend(self, headings_rad: Floats, length_mm: float, pivot: int, duration_s: float) -> Steps:
        from_rad, from_mm = self._headings_rad, self._length_mm
        steps = math.ceil(duration_s / STEP_S)
        for step in range(1, steps + 1):
            progress = ease(step / steps)
            self._headings_rad = from_rad + progress * (headings_rad - from_rad)
            self._length_mm = from_mm + progress * (length_mm - from_mm)
            self._lay_spine(pivot)
            yield STEP_S


def _share_of_stride(step: int, steps: int, delay: float) -> float:
    """How far an end moves in this step of a wave, if it sets off after the share `delay` of it."""
    moving = 1 - WAVE_LAG
    return ease(((step + 1) / steps - delay) / moving) - ease((step / steps - delay) / moving)
