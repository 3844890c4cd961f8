"""The job behind `pivr calibrate`: hold one level of light, and take a picture."""

import base64
import io
from pathlib import Path
from typing import cast

import numpy as np
from PIL import Image
from pydantic import Field

from pivr.arrays import Grey
from pivr.errors import InputError, PivrError
from pivr.experiment.loop import run_loop
from pivr.pose import Pose
from pivr.recording.footage import UntrackedSense
from pivr.rig.devices import DARK, Levels
from pivr.rig.profile import RigProfile
from pivr.service.jobs import Job, JobContext, Json, run_job
from pivr.settings.model import Channel, Settings
from pivr.settings.toml_files import check_settings

_LARGEST_PNG_BYTES = 2 * 2**20  # so that it fits a message from the service


class Snapshot(Settings):
    channel: Channel = Field(1, description="The channel that shines meanwhile.")
    level_percent: float = Field(0.0, ge=0, le=100, description="How bright.")
    duration_s: float = Field(0.2, ge=0.01, le=60, description="How long, unless the job is stopped first.")
    backlight: bool = Field(True, description="Off for a power meter, which would count the infrared too.")


def take_picture(rig: str | None = None) -> Grey:
    """One frame, with the backlight on and the channels dark."""
    encoded = run_job(Job("snapshot", {}, rig))["picture"]
    if encoded is None:
        raise PivrError("The rig was stopped before it had taken the picture.")
    with Image.open(io.BytesIO(base64.b64decode(encoded))) as picture:
        return np.array(picture)


def one_channel(profile: RigProfile, channel: int, percent: float) -> Levels:
    """Refuses what the rig does not have or allow."""
    if percent and channel not in profile.lights.channels:
        raise InputError(f"This rig has no channel {channel}. Give it a pin in the rig's profile.")
    if channel in profile.channel and percent > (most := profile.channel[channel].max_level_percent):
        raise InputError(f"The rig's max_level for channel {channel} is {most:g} %. Give that, or less.")
    return cast(Levels, tuple(percent if number == channel else 0.0 for number in (1, 2, 3, 4)))


def carry_out(settings: Json, context: JobContext) -> Json:
    """`settings` are those of `Snapshot`. The result's `picture` is in base64; None after a stop."""
    asked, rig = check_settings(Snapshot, settings, "Among the options", Path()), context.rig
    light = _SteadyLight(one_channel(rig.profile, asked.channel, asked.level_percent), asked.duration_s)
    rig.start()
    if not asked.backlight:
        rig.darken()
    context.report(duration_s=asked.duration_s)
    run_loop(UntrackedSense(rig.camera, rig.arena), light, rig.lights, context.observers, context.stop)
    frame = rig.latest_frame if light.finished else None
    return {"picture": frame and base64.b64encode(_encoded(frame.grey)).decode()}


class _SteadyLight:
    def __init__(self, levels: Levels, duration_s: float) -> None:
        self.finished, self.next_edge_s = False, duration_s
        self._levels = levels

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        return self._levels

    def pass_edge(self) -> Levels:
        self.finished = True
        return DARK


def _encoded(grey: Grey) -> bytes:
    Image.fromarray(grey).save(file := io.BytesIO(), "PNG", compress_level=1)
    if file.tell() > _LARGEST_PNG_BYTES:
        Image.fromarray(grey).save(file := io.BytesIO(), "JPEG", quality=85)
    return file.getvalue()
