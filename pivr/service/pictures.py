"""The pictures that clients draw: the newest frame or map with its pose and light, and the landscape."""

import base64
import heapq
import math
import threading
import time
from collections.abc import Callable, Mapping

import numpy as np

from pivr.arrays import Floats, Grey
from pivr.pose import Point, Pose
from pivr.rig.arena import Arena
from pivr.rig.devices import Reading
from pivr.rig.displays import Display
from pivr.service.client import Picture
from pivr.service.messages import Json
from pivr.service.monitor import Monitor
from pivr.vision.layout import Layout
from pivr.vision.scenery import Scenery

PREVIEWS_A_SECOND = 24
_MAP_PERIOD_S = 0.1  # A display may have to draw its picture anew, beside the loop.
_OBJECTS_REACH, _MOST_OBJECTS = 1.4, 400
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
            latest = monitor and monitor.latest
            if monitor and latest and latest is not pace.last and (latest[0] or monitor.rig.profile.sense):
                break
            if time.monotonic() > now_s + _PATIENCE_S:
                return _NOTHING
            time.sleep(_POLL_S)
        frame, reading, levels = pace.last = latest
        facts = {"frame": reading.frame_number, "time_s": reading.time_s, "levels": levels}
        if frame:
            if monitor.arenas:
                facts |= {"arenas": [_seen_pose(monitor, one) for one in monitor.of_arenas]}
            return _picture(frame.grey, max_width_px, facts | {"pose": _seen_pose(monitor, reading)})
        pace.due_s = max(pace.due_s, now_s + _MAP_PERIOD_S)
        return _picture(_view(monitor), max_width_px, facts | {"map": _map(monitor, reading.pose)})


def _picture(grey: Grey | None, max_width_px: int, facts: Json) -> Picture:
    if grey is None:
        return _NOTHING._replace(facts=facts)
    step = math.ceil(grey.shape[1] / max_width_px)
    grey = grey[::step, ::step]
    return Picture(grey.shape[1], grey.shape[0], grey.tobytes(), facts | {"step": step})


def _seen_pose(monitor: Monitor, reading: Reading) -> Json | None:
    if not (seen := reading.image_pose):
        return None
    pose = {
        "head_px": seen.head_px,
        "tail_px": seen.tail_px,
        "centroid_px": seen.centroid_px,
        "midline_px": seen.midline_px.tolist(),
        "bounding_box_px": seen.bounding_box_px,
        "head_confidence": seen.head_confidence,
    }
    of_reading, crops = monitor.cut_out or (None, None)
    if of_reading is reading and crops is not None:
        pose["mask"] = base64.b64encode(np.packbits(crops[1]).tobytes()).decode()
    return pose


def _view(monitor: Monitor) -> Grey | None:
    """What the animal is shown, in a run that shows it something; else what the sense's cameras see."""
    shows = monitor.protocol and monitor.protocol.stimuli.programme.acts
    instruments = [it for it in monitor.rig.instruments if shows or not isinstance(it, Display)]
    return next((picture for it in instruments if (picture := it.picture()) is not None), None)


def _map(monitor: Monitor, pose: Pose | None) -> Json:
    """In the pixels of the rig's map."""
    arena, spectacle = monitor.rig.arena, monitor.protocol and monitor.protocol.programme.spectacle
    x_mm, y_mm = pose.centroid_mm if pose else (0.0, 0.0)
    objects = spectacle.objects if isinstance(spectacle, Scenery) else {}
    return {
        "centroid_px": pose and arena.to_px(x_mm, y_mm),
        "heading_rad": pose and pose.heading_rad,
        "objects_px": objects_px(objects, arena, (x_mm, y_mm)),
    }


def objects_px(
    objects: Mapping[str, Layout], arena: Arena, about_mm: Point, span_px: float = 0
) -> list[Point]:
    """Those that a map about that place can show, if it is as wide as the arena or as `span_px`."""
    reach_mm = _OBJECTS_REACH * max(arena.width_px, span_px) / arena.working_px_per_mm
    places = [
        place for layout in objects.values() for place in layout.near(*about_mm, reach_mm)[:, :2].tolist()
    ]
    nearest = heapq.nsmallest(_MOST_OBJECTS, places, lambda place: math.dist(place, about_mm))
    return [arena.to_px(*place) for place in nearest]


def landscape_picture(monitor: Monitor | None) -> Picture:
    if monitor is None:
        return _NOTHING
    main = monitor.landscape
    percents = _side_by_side(monitor) if monitor.arenas else main.sketch() if main else None
    if percents is None:
        return _NOTHING
    grey = np.rint(np.clip(percents, 0, 100) * 2.55).astype(np.uint8)
    return Picture(grey.shape[1], grey.shape[0], grey.tobytes(), main.as_settings() if main else {})


def _side_by_side(monitor: Monitor) -> Floats | None:
    """Each arena's main landscape, within its own box."""
    arena = monitor.rig.arena
    percents = np.zeros((arena.height_px, arena.width_px))
    for subject, _ in monitor.arenas:
        if subject.presented and subject.station.well and (own := subject.presented[0].sketch()) is not None:
            box = subject.station.well.region.slices
            rows, columns = (
                np.arange(part.start, part.stop) * places // side_px
                for part, places, side_px in zip(box, own.shape, percents.shape, strict=True)
            )
            percents[box] = np.maximum(percents[box], own[np.ix_(rows, columns)])
    return percents if percents.any() else None
