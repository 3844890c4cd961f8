"""A rig's devices, opened. Every job gets one, whether the devices are real or simulated."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from threading import Event, Thread
from typing import TYPE_CHECKING, Any, Self

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.rig.arena import Arena
from pivr.rig.device_settings import (
    SIMULATED,
    CameraSettings,
    SenseSettings,
    SimulationSettings,
)
from pivr.rig.devices import DARK, Camera, Frame, RigCamera, Sense
from pivr.rig.displays import Display
from pivr.rig.guard import GuardedLights
from pivr.rig.instrument import Instrument, Journal
from pivr.rig.pacing import Paced, PacedCamera
from pivr.rig.profile import RigProfile, require_own_polarity
from pivr.rig.senses import FreeSense, Occasion, Tether
from pivr.rig.switching_off import remember_wiring
from pivr.rig.watched import Watched, WatchedCamera
from pivr.simulation.lights import SimulatedLights

if TYPE_CHECKING:
    from pivr.rig.arena_layout import Well
    from pivr.simulation.scene import Scene
    from pivr.simulation.truth import Simulation

HELD_UP_S = 2.0
"""A loop that has asked for no frame in this long, beyond a frame's period, loses its light."""
_LOOK_PERIOD_S = 0.1
_BACKLIGHT_SETTLING_FRAMES = 2
_MOST_EARLY_FRAMES, _LONGEST_EARLY_LOOK_S = 10, 2.0


class Rig:
    """For a with-block. The lights are taken, dark, at once; the other devices when they are first used.

    A job may call `prepare`, and calls `start` just before it reads `camera` or `sensor` and sets `lights`.
    """

    def __init__(self, profile: RigProfile, stop: Event, *, realtime: bool = True) -> None:
        """`realtime` only matters to a simulated rig."""
        self.profile = profile
        self.source_settings = profile.source
        """With the changes that `prepare` was given."""
        self.realtime = realtime or not profile.is_simulated
        self.simulation: Simulation | None = None
        self.live_camera: RigCamera | None = None
        """The driver of a real camera, once `camera` has been used."""
        self.camera_is_stuck = False
        self.beat_at_s = time.monotonic()
        self.on_beat: Callable[[float], None] | None = None
        """Called on the loop's thread, with the time, whenever it waits for a frame."""
        self._stop, self._closed = stop, Event()
        self._camera: WatchedCamera | None = None
        self._animal, self._seed = "larva", 0
        self._scene: Scene | None = None
        self._wells: Sequence[Well] = ()
        self._avoids_light = False
        self._sync_channel: int | None = None
        self._sensor: FreeSense | Tether | None = None
        self._display: Display | None = None
        self._backlights_are_on = False
        require_own_polarity(profile)
        remember_wiring(profile)
        self.lights = GuardedLights(profile.lights.open(), profile)
        if profile.lights.kind != SIMULATED:
            Thread(target=self._watch_loop, name="pivr light guard", daemon=True).start()

    def prepare(
        self,
        *,
        animal: str = "larva",
        seed: int = 0,
        scene: "Scene | None" = None,
        wells: "Sequence[Well]" = (),
        avoids_light: bool = False,
        sync_channel: int | None = None,
        **changes: float | None,
    ) -> None:
        """For one job: the sense's settings that differ (`fps=60`), and the simulation's new animals."""
        self.close_instruments()
        wanted, unscaled = self.profile.source.changed(**changes), {"px_per_mm": None}
        is_same = wanted.model_copy(update=unscaled) == self.source_settings.model_copy(update=unscaled)
        if self.simulation or not is_same or (self._camera and self._camera.has_failed):
            self._close_camera()
        self.source_settings, self._animal, self._seed = wanted, animal, seed
        self._scene, self._wells = scene, wells
        self._avoids_light, self._sync_channel = avoids_light, sync_channel

    @property
    def camera_settings(self) -> CameraSettings:
        settings = self.source_settings
        return settings if isinstance(settings, CameraSettings) else self.profile.require_camera()

    @property
    def display(self) -> Display:
        if self._display is None:
            self._display = self.profile.any_display.open()
        return self._display

    @property
    def sensor(self) -> FreeSense | Tether:
        if self._sensor is None:
            assert isinstance(self.source_settings, SenseSettings)
            occasion = self._occasion()
            if self.profile.lights.is_simulated:
                self.lights.driver = occasion.lights
            self._sensor = self.source_settings.open(occasion)
        return self._sensor

    @property
    def instruments(self) -> list[Instrument]:
        """Those that are open, the display first."""
        return [instrument for instrument in (self._display, self._sensor) if instrument]

    def watched(self, sense: Sense) -> Sense:
        """What is made of `sensor`, for the loop to read."""
        is_paced = self.realtime and self.source_settings.is_simulated
        return Watched(Paced(sense, self._stop) if is_paced else sense, self._beat)

    @property
    def camera(self) -> WatchedCamera:
        if self._camera is None:
            self._camera = WatchedCamera(self.open_source(), self._beat)
        return self._camera

    @property
    def latest_frame(self) -> Frame | None:
        """For other threads."""
        camera = self._camera
        return camera.latest if camera else None

    @property
    def arena(self) -> Arena:
        return self.source_settings.arena

    @property
    def warnings(self) -> list[str]:
        """What a user should know before a run."""
        devices = (self.live_camera, self.lights.driver, *self.instruments)
        return [warning for device in devices if device for warning in device.warnings]

    @property
    def dropped_frames(self) -> int:
        """Since `start`."""
        facts = self.live_camera.describe() if self.live_camera else {}
        return int(facts.get("lost_frames", 0) + facts.get("skipped_frames", 0))

    def start(self, journal: Journal | None = None) -> None:
        """Switch the backlights on. The next frame is then frame 0, at 0 s."""
        self._light_up()
        for instrument in self.instruments:
            instrument.begin(journal)
        self.beat_at_s = time.monotonic()
        self.lights.begin()

    def _light_up(self) -> None:
        fps = self.camera.fps if self.profile.camera else self.source_settings.fps
        was_dark, self._backlights_are_on = not self._backlights_are_on, True
        backlights = self.profile.lights.backlight_percents
        for number, percent in backlights.items():
            self.lights.driver.set_backlight(number, percent)
        if was_dark and (self.live_camera or (backlights and self.profile.sense)):
            time.sleep(_BACKLIGHT_SETTLING_FRAMES / fps)  # A tracker learns the scene from the first frame.
        if self.live_camera:
            self.live_camera.restart_clock()

    def show_ahead(self, look: Callable[[Grey, float], bool]) -> None:
        """Before `start`, show a real camera's frames, at times below 0, until `look` has seen enough.

        A tracker's first steps take several frames' time. Films and the simulation wait for it.
        """
        camera = self.camera
        if self.live_camera:
            self._light_up()
            for number in range(-_MOST_EARLY_FRAMES, 0):
                frame = camera.read()
                if not frame or look(frame.grey, number / camera.fps) or frame.time_s > _LONGEST_EARLY_LOOK_S:
                    break

    def adjust(self, changes: Mapping[str, Any]) -> None:
        """Change exposure, gain or the backlights' levels while filming; as `RigProfile.changed`."""
        # Simulated devices have no such settings.
        devices = {part: getattr(self.profile, part) for part in changes}
        changes = {part: changes[part] for part, it in devices.items() if it and not it.is_simulated}
        self.profile = self.profile.changed(changes)
        if camera := changes.get("camera"):
            self.source_settings = self.camera_settings.changed(**camera)
            if self.live_camera:
                self.live_camera.adjust(**camera)
        if self._backlights_are_on:
            for number, percent in self.profile.lights.backlight_percents.items():
                self.lights.driver.set_backlight(number, percent)

    def darken(self) -> None:
        """The channels, the backlights and the display."""
        self.lights.off()
        self.darken_backlights()
        self.darken_display()

    def darken_display(self) -> None:
        if display := self._display:
            display.off()

    def darken_backlights(self) -> None:
        self._backlights_are_on = False
        for number in self.profile.lights.backlight_percents:
            self.lights.driver.set_backlight(number, 0.0)

    def describe(self) -> dict[str, Any]:
        """Keys for experiment_settings.json. Ask straight after the loop, for its count of dropped frames."""
        keys: dict[str, Any] = {
            "Rig": self.profile.name or None,
            "Lights": self.profile.lights.kind,
            **self.profile.lights.original_keys(),
        }
        if back_ends := self.lights.driver.describe():
            keys["Light back ends"] = back_ends
        if self.live_camera:
            keys["Camera"] = camera = self.live_camera.describe()
            if exposure_s := camera.get("exposure_s"):
                keys["Camera Shutter Speed [us]"] = round(1e6 * exposure_s)
        named = (
            ("Sense", self._sensor, self.profile.sense),
            ("Display", self._display, self.profile.display),
        )
        for key, instrument, settings in named:
            if instrument and settings:
                keys[key] = {"kind": settings.kind, **instrument.describe()}
        return keys

    def close_instruments(self) -> None:
        """Before the result is closed, since they may have more to write."""
        instruments, self._sensor, self._display = self.instruments, None, None
        with ExitStack() as steps:  # The sense first, which may be reading through the display.
            for instrument in instruments:
                steps.callback(instrument.close)

    def close(self) -> None:
        self._closed.set()
        with ExitStack() as steps:  # The lights first, because a camera can hang as it closes.
            steps.callback(self._close_camera)
            steps.callback(self.close_instruments)
            steps.callback(self.lights.driver.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open_source(self) -> Camera:
        """Jobs use `camera`. A benchmark replaces this."""
        if self.camera_is_stuck:
            raise PivrError("The camera hangs. Check its cable, and start pivr again.")
        settings = self.camera_settings
        if not isinstance(settings, SimulationSettings):
            self.live_camera = settings.open()
            return self.live_camera
        self.simulation = simulation = settings.simulate(self._occasion(), self._scene, self._wells)
        for lights in simulation.felt_lights:
            self._felt(lights).is_inverted = self._avoids_light
        if self.profile.lights.is_simulated:
            self.lights.driver = simulation.lights
        return PacedCamera(simulation.camera, self._stop) if self.realtime else simulation.camera

    def _occasion(self) -> Occasion:
        felt = self._felt(SimulatedLights())
        return Occasion(self._stop, self.display, self._animal, self._seed, felt, self._avoids_light)

    def _felt(self, lights: SimulatedLights) -> SimulatedLights:
        lights.is_felt = tuple(channel != self._sync_channel for channel in (1, 2, 3, 4))
        return lights

    def _close_camera(self) -> None:
        live, self.live_camera, self.simulation, self._camera = self.live_camera, None, None, None
        if live:
            live.close()
            self.camera_is_stuck = live.stuck

    def _beat(self) -> None:
        self.beat_at_s = now_s = time.monotonic()
        if self.on_beat:
            self.on_beat(now_s)

    def _watch_loop(self) -> None:
        while not self._closed.wait(_LOOK_PERIOD_S):
            beat_at_s = max(self.beat_at_s, self.lights.written_at_s)
            held_up_s = time.monotonic() - beat_at_s - 1 / self.source_settings.fps
            if self.lights.levels != DARK and held_up_s > HELD_UP_S:
                with suppress(PivrError):  # The levels stay as they were, so this is tried again.
                    self.lights.forbid(f"The loop stood still for {HELD_UP_S:g} s while a light was on.")
