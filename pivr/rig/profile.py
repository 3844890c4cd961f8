"""A rig's profile: its camera, its lights and what they were measured to give."""

from typing import Literal, NamedTuple

from pydantic import Field, field_validator

from pivr.rig.power import PadMap, PowerCurve, read_pad_map, read_power_curve
from pivr.settings.model import Channel, InputFile, Name, Settings, Size
from pivr.settings.toml_files import require_version

PROFILE_VERSION = 1


class CameraSettings(Settings):
    """The camera."""

    kind: Literal["sim"] = Field(description="`sim` films a simulated animal.")
    width_px: int = Field(640, ge=64, le=8192, description="The width of the picture, in pixels.")
    height_px: int = Field(480, ge=64, le=8192, description="The height of the picture, in pixels.")
    fps: float = Field(30.0, ge=1, le=1000, description="Frames a second.")
    px_per_mm: float | None = Field(
        None, ge=0.1, le=1000, description="The scale. Left out, the simulated dish fills the picture."
    )


class LightSettings(Settings):
    """What drives the four channels."""

    kind: Literal["sim"] = Field(description="`sim` drives nothing but the simulated animal.")


class ChannelSettings(Settings):
    """What one channel was measured to give."""

    power_curve: InputFile | None = Field(None, description="A table of percent and µW/mm² in the middle.")
    pad_map: InputFile | None = Field(None, description="A table of x, y and power across the pad.")
    pad_spacing_mm: Size | None = Field(
        None, description="For a pad map that is a bare grid of readings: the distance between them."
    )


class Calibration(NamedTuple):
    curve: PowerCurve | None = None
    pad: PadMap | None = None


class RigProfile(Settings):
    """The keys at the top of a rig's profile."""

    version: int = Field(PROFILE_VERSION, ge=1, description="The version of this format.")
    name: Name = Field("", description="What the results call this rig.")
    camera: CameraSettings = Field(description="A table.")
    lights: LightSettings = Field(description="A table.")
    channel: dict[Channel, ChannelSettings] = Field({}, description="Tables [channel.1] to [channel.4].")

    @field_validator("version")
    @classmethod
    def _is_readable(cls, version: int) -> int:
        return require_version(version, PROFILE_VERSION)

    def calibrations(self) -> dict[int, Calibration]:
        """By channel. Reads their files."""
        return {
            number: Calibration(
                read_power_curve(channel.power_curve) if channel.power_curve else None,
                read_pad_map(channel.pad_map, channel.pad_spacing_mm) if channel.pad_map else None,
            )
            for number, channel in self.channel.items()
        }


def simulated_profile(width_px: int = 640, height_px: int = 480) -> RigProfile:
    """What `--rig sim` stands for."""
    camera = {"kind": "sim", "width_px": width_px, "height_px": height_px}
    return RigProfile.model_validate({"name": "sim", "camera": camera, "lights": {"kind": "sim"}})
