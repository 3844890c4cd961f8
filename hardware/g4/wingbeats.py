"""A tethered fly's wings, as the controller streams them. Their difference turns it; their sum pitches it."""

import math
import time
from typing import Any

from pivr.errors import InputError
from pivr.panels.columns import WING_COLUMNS
from pivr.rig.instrument import Journal
from pivr.rig.senses import Occasion, Stride, Tether

from .client import Client
from .display import RealPanels
from .settings import WingbeatSettings
from .wire import INPUTS, Command

SAMPLES_NAME = "analog_inputs.csv"
_FIRST_SAMPLE_S = 0.5
_SILENT = "For a time G4 Host sent no wingbeat samples, so there was no animal. events.csv says when."
_UNKNOWN = (math.nan,) * len(WING_COLUMNS)


class Wingbeats(Tether):
    columns = WING_COLUMNS

    def __init__(self, settings: WingbeatSettings, client: Client) -> None:
        super().__init__()
        if client.is_g41:
            raise InputError("A G4.1 controller streams no analog inputs. Use another kind of [sense].")
        self._settings, self._client = settings, client
        client.ask(Command.STREAMED_INPUTS((1 << INPUTS) - 1))
        self._forget()

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        self._client.poll()
        while len(self._client.samples) > 1:  # The latest is the first tick's.
            self._client.samples.popleft()
        self._forget()
        if journal:
            names = ",".join(f"ADC{number} [V]" for number in range(INPUTS))
            journal.append(SAMPLES_NAME, f"Time [s],{names}\n".encode())

    def describe(self) -> dict[str, Any]:
        return {"samples": self._samples, "level_volts": self._level_volts}

    def close(self) -> None:
        """The connection is the display's."""

    def _forget(self) -> None:
        self._number = self._samples = self._flown_ticks = 0
        self._sampled_s, self._flew_s = 0.0, -math.inf
        self._level_volts, self.has_failed = self._settings.level_volts, False

    def _stride(self, time_s: float) -> Stride:
        """Of the samples that came since the last. They carry no time of their own."""
        settings, number, waiting = self._settings, self._number, self._client.samples
        self._number += 1
        samples = [waiting.popleft() for _ in range(len(waiting))]
        # A host that never streams is warned of beforehand, and can still run an open-loop experiment.
        has_stopped = self._samples > 0 and time_s - self._sampled_s > settings.lost_after_s
        self._note_silence(time_s, has_stopped and not samples)
        signals: tuple[float, ...] = _UNKNOWN
        if samples:
            self._samples += len(samples)
            if self.journal:
                lines = (",".join(f"{value:.4f}" for value in (time_s, *it)) + "\n" for it in samples)
                self.journal.append(SAMPLES_NAME, "".join(lines).encode())
            left, right, rate = (sum(it[n] for it in samples) / len(samples) for n in settings.inputs)
            signals = left, right, rate * settings.frequency_per_volt_hz
            span_s, self._sampled_s = min(time_s - self._sampled_s, self._longest_span_s), time_s
            if signals[-1] >= settings.min_frequency_hz:
                self._flew_s = time_s
                turn_deg = (
                    settings.turn_per_volt_deg_per_s * (left - right - settings.straight_volts) * span_s
                )
                pitch_deg = settings.pitch_per_volt_deg_per_s * self._above_level(left + right) * span_s
                step = settings.speed_mm_per_s * span_s, 0.0, math.radians(turn_deg)
                return Stride(number, time_s, [step], signals, math.radians(pitch_deg))
        return Stride(number, time_s, () if time_s - self._flew_s <= settings.lost_after_s else None, signals)

    def _note_silence(self, time_s: float, is_silent: bool) -> None:
        if is_silent != self.has_failed:
            self.has_failed = is_silent
            self.log(time_s, "wingbeats silent" if is_silent else "wingbeats back")
            self.warn(_SILENT)

    @property
    def _longest_span_s(self) -> float:
        """The first sample after a silence does not stand for all of it."""
        return max(self._settings.lost_after_s, 2 / self._settings.fps)

    def _above_level(self, sum_volts: float) -> float:
        level_volts = self._level_volts or 0.0
        if self._settings.level_volts is None:
            self._flown_ticks += 1
            self._level_volts = level_volts = level_volts + (sum_volts - level_volts) / self._flown_ticks
        return sum_volts - level_volts


class RealWingbeats(Wingbeats):
    """It ticks as a sample arrives, so that the closed loop waits for nothing else."""

    def __init__(self, settings: WingbeatSettings, occasion: Occasion) -> None:
        if not isinstance(occasion.display, RealPanels):
            raise InputError(
                'Wingbeats come through the G4 controller. Give the rig a [display] of kind "g4".'
            )
        super().__init__(settings, occasion.display.client)
        self._zero_s, self._due_s = time.monotonic(), 0.0
        self._tick_s: float | None = None
        while not self._client.samples and time.monotonic() - self._zero_s < _FIRST_SAMPLE_S:
            self._client.link.wait(_FIRST_SAMPLE_S / 10)
            self._client.poll()
        if not self._client.samples:
            self.warnings.append(
                "G4 Host streams no analog inputs so far. Without them, the fly counts as lost."
            )

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        self._zero_s, self._due_s, self._tick_s = time.monotonic(), 0.0, 0.0

    def wait(self, until_s: float) -> bool:
        period_s = 1 / self._settings.fps
        while self._tick_s is None:
            self._client.poll()
            now_s = time.monotonic() - self._zero_s
            ticks_s = self._due_s + (-0.25 if self._client.samples else 0.75) * period_s
            if now_s >= ticks_s:
                self._tick_s = now_s
            elif now_s >= until_s:
                return False
            else:
                self._client.link.wait(min(ticks_s, until_s) - now_s)
        return self._tick_s < until_s

    def read(self) -> Stride:
        self.wait(math.inf)
        assert self._tick_s is not None
        time_s, self._tick_s, period_s = self._tick_s, None, 1 / self._settings.fps
        self._due_s = max(self._due_s + period_s, time_s + period_s / 2)
        return self._stride(time_s)
