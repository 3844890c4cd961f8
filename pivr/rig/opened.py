"""A rig's devices, opened. Every job gets one, whether the devices are real or simulated."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from threading import Event, Thread
from typing import TYPE_CHECKING, Any, Self

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.rig.device_settings import SIMULATED, CameraSettings
from pivr.rig.devices import DARK, Camera, Frame, RigCamera
from pivr.rig.guard import GuardedLights
from pivr.rig.pacing import PacedCamera
from pivr.rig.profile import RigProfile, require_own_polarity
from pivr.rig.switching_off import remember_wiring

if TYPE_CHECKING:
    from pivr.rig.arena_layout import Well
    from pivr.simulation.plate import SimulatedWells
    from pivr.simulation.rig import Scene, SimulatedRig

HELD_UP_S = 2.0
"""A loop that has asked for no frame in this long, beyond a frame's period, loses its light."""
_LOOK_PERIOD_S = 0.1
_BACKLIGHT_SETTLING_FRAMES = 2
_MOST_EARLY_FRAMES, _LONGEST_EARLY_LOOK_S = 10, 2.0


def arena_of(camera: CameraSettings) -> Arena:
    """A simulated camera always has a scale."""
    dish_px_per_mm = min(camera.width_px, camera.height_px) / NOMINAL_DISH_MM
    px_per_mm = camera.px_per_mm or (dish_px_per_mm if camera.kind == SIMULATED else None)
    return Arena(camera.width_px, camera.height_px, px_per_mm)


class WatchedCamera:
    """Each frame that is asked for shows that the loop lives."""

    def __init__(self, source: Camera, on_beat: Callable[[], None]) -> None:
        self.width_px, self.height_px, self.fps = source.width_px, source.height_px, source.fps
        self.latest: Frame | None = None
        self.has_failed = False
        self.feed = getattr(source, "feed", None)
        """A live camera's, for footage that wants the frames which the loop skips."""
        self._source, self._on_beat = source, on_beat

    def wait(self, until_s: float) -> bool:
        self._on_beat()
        try:
            return self._source.wait(until_s)
        except PivrError:
            self.has_failed = True
            raise

    def read(self) -> Frame | None:
        self._on_beat()
        try:
            frame = self._source.read()
        except PivrError:
            self.has_failed = True
            raise
        self.latest = frame
        return frame

    def close(self) -> None:
        """The rig closes its camera."""


class Rig:
    """For a with-block. The lights are taken, dark, at once; the camera when it is first used.

    A job may call `prepare`, and calls `start` just before it reads `camera` and sets `lights`.
    """

    def __init__(self, profile: RigProfile, stop: Event, *, realtime: bool = True) -> None:
        """`realtime` only matters to a simulated camera."""
        self.profile = profile
        self.camera_settings = profile.camera
        """With the changes that `prepare` was given."""
        self.realtime = realtime or not profile.is_simulated
        self.simulation: SimulatedRig | SimulatedWells | None = None
        self.live_camera: RigCamera | None = None
        """The driver of a real camera, once `camera` has been used."""
        self.camera_is_stuck = False
        self.beat_at_s = time.monotonic()
        self.on_beat: Callable[[float], None] | None = None
        """Called on the loop's thread, with the time, whenever it waits for a frame."""
        self._stop, self._closed = stop, Event()
        self._camera: WatchedCamera | None = None
        self._subject: tuple[str, int, Scene | None] = ("larva", 0, None)
        self._wells: Sequence[Well] = ()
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
        **camera: float | None,
    ) -> None:
        """For one job: the camera's settings that differ (`fps=60`), and the simulation's new animals."""
        wanted = self.profile.camera.changed(**camera)
        is_same = wanted.changed(px_per_mm=1) == self.camera_settings.changed(px_per_mm=1)
        if self.simulation or not is_same or (self._camera and self._camera.has_failed):
            self._close_camera()
        self.camera_settings, self._subject, self._wells = wanted, (animal, seed, scene), wells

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
        return arena_of(self.camera_settings)

    @property
    def warnings(self) -> list[str]:
        """What a user should know before a run."""
        return [*(self.live_camera.warnings if self.live_camera else ()), *self.lights.driver.warnings]

    @property
    def dropped_frames(self) -> int:
        """Since `start`."""
        facts = self.live_camera.describe() if self.live_camera else {}
        return int(facts.get("lost_frames", 0) + facts.get("skipped_frames", 0))

    def start(self) -> None:
        """Switch the backlights on. The next frame is then frame 0, at 0 s."""
        fps = self.camera.fps
        was_dark, self._backlights_are_on = not self._backlights_are_on, True
        for number, percent in self.profile.lights.backlight_percents.items():
            self.lights.driver.set_backlight(number, percent)
        if self.live_camera:
            if was_dark:  # The tracker learns the scene from the first frame.
                time.sleep(_BACKLIGHT_SETTLING_FRAMES / fps)
            self.live_camera.restart_clock()
        self.beat_at_s = time.monotonic()
        self.lights.begin()

    def show_ahead(self, look: Callable[[Grey, float], bool]) -> None:
        """Before `start`, show a real camera's frames, at times below 0, until `look` has seen enough.

        A tracker's first steps take several frames' time. Films and the simulation wait for it.
        """
        camera = self.camera
        if self.live_camera:
            self.start()
            for number in range(-_MOST_EARLY_FRAMES, 0):
                frame = camera.read()
                if not frame or look(frame.grey, number / camera.fps) or frame.time_s > _LONGEST_EARLY_LOOK_S:
                    break

    def adjust(self, changes: Mapping[str, Any]) -> None:
        """Change exposure, gain or the backlights' levels while filming; as `RigProfile.changed`."""
        # Simulated devices have no such settings.
        changes = {part: changes[part] for part in changes if getattr(self.profile, part).kind != SIMULATED}
        self.profile = self.profile.changed(changes)
        if camera := changes.get("camera"):
            self.camera_settings = self.camera_settings.changed(**camera)
            if self.live_camera:
                self.live_camera.adjust(**camera)
        if self._backlights_are_on:
            for number, percent in self.profile.lights.backlight_percents.items():
                self.lights.driver.set_backlight(number, percent)

    def darken(self) -> None:
        """The channels and the backlights."""
        self.lights.off()
        self.darken_backlights()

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
        return keys

    def close(self) -> None:
        self._closed.set()
        with ExitStack() as steps:  # The lights first, because a camera can hang as it closes.
            steps.callback(self._close_camera)
            steps.callback(self.lights.driver.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open_source(self) -> Camera:
        """Jobs use `camera`. A benchmark replaces this."""
        if self.camera_is_stuck:
            raise PivrError("The camera hangs. Check its cable, and start pivr again.")
        if self.camera_settings.kind != SIMULATED:
            self.live_camera = self.camera_settings.open()
            return self.live_camera
        self.simulation, source = self._simulate()
        if self.profile.lights.kind == SIMULATED:
            self.lights.driver = self.simulation.lights
        return PacedCamera(source, self._stop) if self.realtime else source

    def _simulate(self) -> "tuple[SimulatedRig | SimulatedWells, Camera]":
        from pivr.simulation.plate import SimulatedWells
        from pivr.simulation.rig import SimulatedRig

        (animal, seed, scene), arena, fps = self._subject, self.arena, self.camera_settings.fps
        if self._wells:
            wells = SimulatedWells(self._wells, arena, animal, seed=seed, fps=fps)
            return wells, wells
        dish = SimulatedRig(
            animal,
            seed=seed,
            fps=fps,
            width_px=arena.width_px,
            height_px=arena.height_px,
            px_per_mm=arena.working_px_per_mm,
            scene=scene,
        )
        return dish, dish.camera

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
            held_up_s = time.monotonic() - beat_at_s - 1 / self.camera_settings.fps
            if self.lights.levels != DARK and held_up_s > HELD_UP_S:
                with suppress(PivrError):  # The levels stay as they were, so this is tried again.
                    self.lights.forbid(f"The loop stood still for {HELD_UP_S:g} s while a light was on.")
