"""The job behind `pivr doctor --flash`, and what its figures mean."""

import time
from pathlib import Path

import numpy as np
from pydantic import Field

from pivr.calibration.snapshot_job import one_channel
from pivr.doctor.finding import Finding
from pivr.doctor.flashes import Flashes
from pivr.errors import PivrError
from pivr.experiment.loop import run_loop
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Frame
from pivr.rig.opened import Rig
from pivr.service.jobs import JobContext, Json
from pivr.settings.model import Channel, Settings
from pivr.settings.toml_files import check_settings
from pivr.tracking.tracker import Tracker

_PERCENTILES = {"median": 50, "p95": 95, "p99": 99, "worst": 100}
_PIXELS_SKIPPED = 8
_RATE_TOLERANCE = 0.02
_TOLERATED_DROP_SHARE = 0.01
# Half a frame's wait for the exposure, one to read the sensor out, and one to spare.
_USUAL_ROUND_TRIP_FRAMES = 3
_LIGHTEN_THE_LOAD = "Close other programs, check the heat, or lower fps or the picture's size."


class FlashTest(Settings):
    channel: Channel = Field(1, description="The channel that flashes.")
    level_percent: float | None = Field(None, gt=0, le=100, description="Left out: 50 %, or the rig's limit.")
    duration_s: float = Field(20.0, ge=0.5, le=600, description="How long it measures.")
    fps: float | None = Field(None, description="In place of the rig's own.")


def carry_out(settings: Json, context: JobContext) -> Json:
    """`settings` are those of `FlashTest`. docs/doctor.md lists the result's keys."""
    asked, rig = check_settings(FlashTest, settings, "Among the options", Path()), context.rig
    limits = rig.profile.channel.get(asked.channel)
    percent = asked.level_percent or min(50.0, limits.max_level_percent if limits else 100.0)
    lit = one_channel(rig.profile, asked.channel, percent)
    rig.prepare(fps=asked.fps)
    camera = _TimedCamera(rig)
    sense = CameraSense(camera, Tracker(animal="auto", px_per_mm=rig.arena.px_per_mm))
    flashes = Flashes(lit, asked.duration_s, camera.fps, camera.brightness, camera.now_s)
    context.report(duration_s=asked.duration_s + flashes.learning_s, notices=rig.warnings)
    rig.start()
    run_loop(sense, flashes, rig.lights, [flashes, *context.observers], context.stop)
    if flashes.step_grey is None:
        raise PivrError("The flash test was stopped before it had measured anything.")
    return _figures(flashes) | {
        "channel": asked.channel,
        "level_percent": percent,
        "asked_fps": rig.camera_settings.fps,
        "is_simulated": rig.live_camera is None,
    }


def flash_findings(figures: Json) -> list[Finding]:
    """Judges a flash test's result."""
    if figures["step_grey"] < 0:
        found = f"Channel {figures['channel']} makes the picture darker, so it shines when it should be off."
        return [Finding("polarity", "fault", found, "Unplug the LEDs, and correct the profile's polarity.")]
    if not figures["fps"]:
        return [Finding("frame rate", "fault", "Too few frames came to tell.", "Run the test for longer.")]
    period_ms, dropped = 1000 / figures["asked_fps"], figures["dropped_frames"]
    share = dropped / (figures["frames"] + dropped)
    findings = [
        _judged(
            "frame rate",
            f"{figures['fps']:.2f} a second, of {figures['asked_fps']:g} asked for",
            abs(figures["fps"] / figures["asked_fps"] - 1) <= _RATE_TOLERANCE,
        ),
        _judged(
            "drops", f"{dropped} of {figures['frames'] + dropped} frames", share <= _TOLERATED_DROP_SHARE
        ),
        _judged(
            "frame to light",
            _in_words(figures["frame_to_light_ms"]),
            figures["frame_to_light_ms"]["p99"] <= 2 * period_ms,
        ),
    ]
    if not (round_trip := figures["round_trip_ms"]):
        found = f"The camera does not see channel {figures['channel']} at {figures['level_percent']:g} %."
        remedy = (
            "If it flashed, take the infrared filter off the lens, or raise --level. Else check its wiring."
        )
        return [*findings, Finding("round trip", "warning", found, remedy)]
    found = f"{_in_words(round_trip)} ({figures['flashes']} flashes)"
    findings.append(_judged("round trip", found, round_trip["p95"] <= _USUAL_ROUND_TRIP_FRAMES * period_ms))
    if figures["missed_flashes"]:
        found = f"{figures['missed_flashes']} more were not seen in time."
        findings.append(Finding("flashes", "warning", found, "Darken the room, and check the LED's wiring."))
    return findings


class _TimedCamera:
    """Knows the present moment on the camera's own clock, and how bright its last frame was."""

    def __init__(self, rig: Rig) -> None:
        self._camera = camera = rig.camera
        self.width_px, self.height_px, self.fps = camera.width_px, camera.height_px, camera.fps
        self.close = camera.close
        self._feed = getattr(rig.live_camera, "feed", None)
        self._woke_at_s = 0.0

    def wait(self, until_s: float) -> bool:
        has_frame = self._camera.wait(until_s)
        self._woke_at_s = time.monotonic()
        return has_frame

    def read(self) -> Frame | None:
        frame = self._camera.read()
        self._woke_at_s = time.monotonic()
        return frame

    def now_s(self, tick_s: float) -> float:
        """A simulated clock stands still while the loop works, so that time is added."""
        zero_s: float = self._feed.zero_monotonic_s if self._feed else self._woke_at_s - tick_s
        return time.monotonic() - zero_s

    def brightness(self) -> float:
        assert self._camera.latest
        return float(self._camera.latest.grey[::_PIXELS_SKIPPED, ::_PIXELS_SKIPPED].mean())


def _figures(flashes: Flashes) -> Json:
    frames, first, last = len(flashes.frame_to_light_s), flashes.first, flashes.last
    span_s = last.time_s - first.time_s if first and last else 0.0
    return {
        "frames": frames,
        "dropped_frames": last.frame_number - first.frame_number + 1 - frames if first and last else 0,
        "fps": (frames - 1) / span_s if span_s else None,
        "step_grey": flashes.step_grey,
        "flashes": len(flashes.round_trips_s),
        "missed_flashes": flashes.missed_flashes,
        "frame_to_light_ms": _percentiles_ms(flashes.frame_to_light_s),
        "round_trip_ms": _percentiles_ms(flashes.round_trips_s),
    }


def _percentiles_ms(spans_s: list[float]) -> dict[str, float] | None:
    if not spans_s:
        return None
    spans_ms = 1000 * np.percentile(spans_s, list(_PERCENTILES.values()), method="higher")
    return dict(zip(_PERCENTILES, spans_ms.round(3).tolist(), strict=True))


def _in_words(spans_ms: dict[str, float]) -> str:
    return "median {median:.1f} ms, 95 % {p95:.1f}, 99 % {p99:.1f}, worst {worst:.1f}".format(**spans_ms)


def _judged(subject: str, found: str, is_good: bool) -> Finding:
    return Finding(subject, "ok", found) if is_good else Finding(subject, "warning", found, _LIGHTEN_THE_LOAD)
