"""The pictures that clients draw: the newest frame with its pose and light, and the landscape."""

import base64
import math
import threading
import time
from collections.abc import Callable

import numpy as np

from pivr.experiment.presented import Presented
from pivr.rig.devices import DARK
from pivr.service.client import Picture
from pivr.service.monitor import Monitor

PREVIEWS_A_SECOND = 24
_PATIENCE_S = 1.0
_POLL_S = 0.01
_NOTHING = Picture(0, 0, b"", {})


class _Pace(threading.local):
    """A connection has a thread of its own, so this is one subscriber's."""

    due_s = 0.0
    last: object = None


class Previews:
    def __init__(self, monitor: Callable[[], Monitor | None]) -> None:
        self._monitor, self._pace = monitor, _Pace()

    def next(self, max_width_px: int) -> Picture:
        """One that this subscriber has not had. The loop is never told, and never waits."""
        pace, now_s = self._pace, time.monotonic()
        time.sleep(max(pace.due_s - now_s, 0.0))
        pace.due_s = max(pace.due_s + 1 / PREVIEWS_A_SECOND, now_s)
        while True:
            monitor = self._monitor()
            frame, reading, levels = (monitor and monitor.latest) or (None, None, DARK)
            if frame and reading and frame is not pace.last:
                break
            if time.monotonic() > now_s + _PATIENCE_S:
                return _NOTHING
            time.sleep(_POLL_S)
        pace.last = frame
        step = math.ceil(frame.grey.shape[1] / max_width_px)
        grey, seen = frame.grey[::step, ::step], reading.image_pose
        pose = seen and {
            "head_px": seen.head_px,
            "tail_px": seen.tail_px,
            "centroid_px": seen.centroid_px,
            "midline_px": seen.midline_px.tolist(),
            "bounding_box_px": seen.bounding_box_px,
            "head_confidence": seen.head_confidence,
        }
        facts = {"frame": frame.number, "time_s": frame.time_s, "step": step, "pose": pose, "levels": levels}
        of_reading, crops = (monitor and monitor.cut_out) or (None, None)
        if pose and of_reading is reading and crops is not None:
            pose["mask"] = base64.b64encode(np.packbits(crops[1]).tobytes()).decode()
        return Picture(grey.shape[1], grey.shape[0], grey.tobytes(), facts)


def landscape_picture(landscape: Presented | None) -> Picture:
    if landscape is None or (percents := landscape.sketch()) is None:
        return _NOTHING
    grey = np.rint(np.clip(percents, 0, 100) * 2.55).astype(np.uint8)
    return Picture(grey.shape[1], grey.shape[0], grey.tobytes(), landscape.as_settings())
