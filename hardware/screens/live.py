"""Real screens. A thread of their own draws and waits for the blank, so the loop only hands over looks."""

import math
import time
from collections.abc import Sequence
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any

import numpy as np

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.panels.playback import Playback
from pivr.rendering.renderer import Renderer, read_picture
from pivr.rig.instrument import Journal
from pivr.vision.scene import Look, Scene

from .display import Screens
from .frame_count import FrameCount
from .settings import ScreensSettings
from .window import Window, open_window

PREVIEW_PX = 320
_PREVIEW_PERIOD_S = 0.1
_EVENT_PERIOD_S = 1.0
_STALL_S = 5.0
_CLOSING_S = 5.0


class LiveScreens(Screens):
    columns = ("Display frame", "Missed frames")

    def __init__(self, settings: ScreensSettings) -> None:
        super().__init__(settings)
        self.signals = (0, 0)
        self._count = FrameCount(settings.refresh_hz)
        self._logged = 0, -math.inf
        """The missed frames that events.csv knows of, and since when."""
        self._ticks, self._last_time_s = 0, 0.0
        self._to_load: SimpleQueue[Scene] = SimpleQueue()
        self._ready, self._closing = Event(), Event()
        self._failure: Exception | None = None
        self._presented_s = time.monotonic()
        self._preview: Grey | None = None
        self._preview_is_wanted = False
        self._thread = Thread(target=self._run, args=(settings,), name="screens", daemon=True)
        self._thread.start()
        try:
            self._await_thread()
        except BaseException:
            self.close()
            raise

    def load(self, shows: Sequence[Scene | Playback], pitches_rad: Sequence[float]) -> None:
        super().load(shows, pitches_rad)
        for scene in shows:
            assert isinstance(scene, Scene)
            self._ready.clear()
            self._to_load.put(scene)
            self._await_thread()

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        self._count, self._logged, self._ticks = FrameCount(self._settings.refresh_hz), (0, -math.inf), 0

    def show(self, time_s: float, look: Look | Playback | None) -> None:
        super().show(time_s, look)
        if self._failure:
            raise PivrError(f"The display failed: {self._failure}") from self._failure
        if time.monotonic() - self._presented_s > _STALL_S:
            raise PivrError(
                f"The display has shown no new frame for {_STALL_S:g} s. Check its cable, and that the "
                "desktop does not blank or lock the screen."
            )
        count = self._count
        missed = count.missed
        self.signals = count.shown, missed
        self._ticks, self._last_time_s = self._ticks + 1, time_s
        if missed > self._logged[0] and time_s >= self._logged[1] + _EVENT_PERIOD_S:
            self.log(time_s, "frames missed", str(missed - self._logged[0]))
            self._logged = missed, time_s

    def describe(self) -> dict[str, Any]:
        count = self._count
        self._judge(count)
        return super().describe() | {
            "frames": count.shown,
            "missed_frames": count.missed,
            "waits_for_blank": count.waits_for_blank,
        }

    def picture(self) -> Grey | None:
        self._preview_is_wanted = True
        return self._preview

    def close(self) -> None:
        self.off()
        self._closing.set()
        self._thread.join(_CLOSING_S)

    def _judge(self, count: FrameCount) -> None:
        self.warnings[:] = [warning for warning in self.warnings if not warning.startswith("The display ")]
        if not self._ticks:
            return
        if count.missed:
            self.warnings.append(
                f"The display missed {count.missed} of {count.shown + count.missed} frames, drawn by "
                f"{self.driver}. Use fewer pixels or objects, a lower 'refresh', or a faster graphics card."
            )
        if not count.waits_for_blank:
            self.warnings.append(
                "The display did not wait for the vertical blank, so pictures may have been torn. "
                "Turn on vsync in the graphics driver, and check 'refresh'."
            )
        views_hz = 3 * self._settings.refresh_hz
        if self._finish.packing and self._ticks < 0.9 * views_hz * self._last_time_s:
            self.warnings.append(
                f"The display packs {views_hz:g} views a second, but the sense ticked less often, so views "
                f"were repeated. Set the sense's fps to {views_hz:g}."
            )

    def _await_thread(self) -> None:
        while not self._ready.wait(0.05) and self._thread.is_alive():
            pass
        if self._failure:
            raise self._failure

    def _run(self, settings: ScreensSettings) -> None:
        try:
            with open_window(settings, self.canvas.size_px) as window:
                self._draw_until_closed(window)
        except Exception as error:
            self._failure = error

    def _draw_until_closed(self, window: Window) -> None:
        graphics = window.graphics
        renderer = Renderer(graphics, self.canvas, self._finish)
        shrink = min(1.0, PREVIEW_PX / max(self.canvas.size_px))
        width, height = (math.ceil(side * shrink) for side in self.canvas.size_px)
        small = graphics.context.simple_framebuffer((width, height))
        self.driver, previewed_s = graphics.driver, -math.inf
        has_news = True
        while not self._closing.is_set():
            if not self._to_load.empty():
                renderer.load(self._to_load.get())
                has_news = True
            renderer.draw(self._next_frame())
            graphics.copy(renderer.picture, window.framebuffer, is_window=True)
            if previews := self._preview_is_wanted and self._presented_s > previewed_s + _PREVIEW_PERIOD_S:
                graphics.copy(renderer.picture, small)
            window.present()
            self._presented_s = now_s = time.monotonic()
            early_s = self._count.presented(now_s)
            if previews:
                self._preview = np.asarray(read_picture(small).mean(axis=2), np.uint8)
                self._preview_is_wanted, previewed_s = False, now_s
            if has_news:
                has_news = False
                self._ready.set()
            if early_s:
                self._closing.wait(early_s)
