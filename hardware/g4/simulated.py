"""`g4-sim` and `wingbeats-sim`: the real driver and the emulator on the run's clock, and a fly."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock

import numpy as np

from pivr.arrays import Floats, Grey
from pivr.errors import InputError
from pivr.panels.arena import PanelArena
from pivr.panels.playback import Playback
from pivr.pose import Point3
from pivr.rig.senses import Occasion, Stride
from pivr.simulation.flier import Flier
from pivr.vision.scene import Look

from .client import Client
from .display import Panels, as_picture
from .emulator import Emulator
from .led_view import LedView
from .player import Player
from .repertoire import Repertoire
from .server import LockstepLink
from .settings import SimulatedG4Settings, SimulatedWingbeatSettings, WingbeatSettings
from .stage import SimulatedStage
from .wingbeats import Wingbeats
from .wire import INPUTS, Sample


def wired(flier: Flier, settings: WingbeatSettings) -> Callable[[float], Sample]:
    """The analyser. The input that is left over gets left minus right, as ADC0 does on a flight rig."""

    def volts_after(duration_s: float) -> Sample:
        left, right, frequency_hz = flier.advance(duration_s)
        signals = left, right, frequency_hz / settings.frequency_per_volt_hz
        by_input = dict(zip(settings.inputs, signals, strict=True))
        return tuple(by_input.get(number, left - right) for number in range(INPUTS))

    return volts_after


class SimulatedPanels(Panels):
    def __init__(self, settings: SimulatedG4Settings) -> None:
        self._own, self._folder = settings, TemporaryDirectory(prefix="pivr-g4-")
        self._turn = RLock()
        """`off` may come from another thread while the emulator's clock moves."""
        arena = settings.arena_for((), ())
        card = Path(self._folder.name) if settings.is_g41 else None
        self.emulator = emulator = Emulator(arena.rows, arena.columns, card)
        client = Client(LockstepLink(emulator), is_g41=settings.is_g41, clock=lambda: emulator.time_s)
        super().__init__(settings, arena, client)
        self._build(arena)
        self.off()

    def advance(self, to_s: float) -> None:
        with self._turn:
            self.emulator.advance(to_s)

    def show(self, time_s: float, look: Look | Playback | None) -> None:
        self.advance(time_s)
        super().show(time_s, look)

    def off(self) -> None:
        with self._turn:
            super().off()

    def glance(self, directions: Floats, from_mm: Point3 = (0.0, 0.0, 0.0)) -> Floats:
        if showing := self.emulator.showing:
            return self._view.glance(*showing, directions, self.stage.pitch_deg if self.stage else 0.0)
        return super().glance(directions)

    def picture(self) -> Grey:
        if showing := self.emulator.showing:
            pattern, frames = showing
            return as_picture(self.arena, pattern.frames[frames[-1]], pattern.bits)
        return np.zeros(self.arena.shape_px, np.uint8)

    def close(self) -> None:
        with self._folder:
            super().close()

    def _build(self, arena: PanelArena) -> None:
        self.arena, self._view = arena, LedView(arena, self._own.second_colour_percent / 100)
        self.emulator.rows, self.emulator.columns = arena.rows, arena.columns

    def _load_stage(self, pitches_deg: Sequence[float]) -> None:
        self.stage = SimulatedStage() if pitches_deg else None

    def _store(self, repertoire: Repertoire, has_patterns: bool) -> None:
        self._build(repertoire.arena)
        repertoire.write_into(Path(self._folder.name))
        if not self.client.is_g41:
            self._name_folder(self._folder.name, log=False)

    def _frame(self, player: Player, time_s: float) -> float:
        showing = self.emulator.showing
        return showing[1][-1] if showing else math.nan


class SimulatedWingbeats(Wingbeats):
    def __init__(self, settings: SimulatedWingbeatSettings, occasion: Occasion) -> None:
        if not isinstance(occasion.display, SimulatedPanels):
            raise InputError(
                'A simulated fly flies in emulated panels. Give the rig a [display] of kind "g4-sim".'
            )
        self._panels = panels = occasion.display
        panels.emulator.source = wired(
            Flier(occasion.seed, panels.glance, settings.stops_per_minute), settings
        )
        super().__init__(settings, panels.client)

    def wait(self, until_s: float) -> bool:
        return self._number / self._settings.fps < until_s

    def read(self) -> Stride:
        time_s = self._number / self._settings.fps
        self._panels.advance(time_s)
        self._client.poll()
        return self._stride(time_s)
