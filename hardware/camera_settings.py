"""The settings of real cameras. A rig's profile can be read without loading their drivers."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from pivr.rig.device_settings import CameraSettings, Pixels

if TYPE_CHECKING:
    from pivr.doctor.finding import Finding

    from .pi_camera import PiCamera
    from .usb_camera import UsbCamera


class LiveCameraSettings(CameraSettings):
    """What every real camera has."""

    exposure_s: float = Field(0.004, ge=1e-5, le=1, description="How long each frame gathers light.")
    rate_check_s: float = Field(1.0, ge=0, le=60, description="How long the rate is measured on opening.")
    start_timeout_s: float = Field(5.0, ge=0.05, le=60, description="How long the first frame may take.")
    stall_timeout_s: float = Field(
        0.5, ge=0.05, le=60, description="A run ends when a frame is overdue by this long."
    )

    @model_validator(mode="after")
    def _exposure_fits_a_frame(self) -> Self:
        if self.exposure_s > 1 / self.fps:
            raise ValueError(
                f"an exposure of {1000 * self.exposure_s:g} ms is too long for {self.fps:g} frames a second. "
                f"Give less than {1000 / self.fps:.3g} ms, or lower fps."
            )
        return self


class PiCameraSettings(LiveCameraSettings):
    """A camera on the Pi's ribbon cable."""

    kind: Literal["picamera"] = Field("picamera", description="`picamera` is a camera on the ribbon cable.")
    number: int = Field(0, ge=0, le=15, description="Which camera, where there are several.")
    gain: float = Field(1.0, ge=1, le=32, description="The sensor's analogue gain.")
    sensor_size_px: tuple[Pixels, Pixels] | None = Field(
        None, description="The sensor mode, such as [1640, 1232]. Left out: the widest view that reaches fps."
    )
    focus_mm: float = Field(150.0, ge=20, le=100_000, description="From a motorised lens to the animal.")
    tuning: str | None = Field(
        None, pattern=r"^\w+$", description="A libcamera tuning file's name, such as `imx219_noir`."
    )

    def open(self) -> "PiCamera":
        from .pi_camera import PiCamera

        return PiCamera(self)

    def findings(self) -> "list[Finding]":
        from .probes import pi_camera_findings

        return pi_camera_findings()


class UsbCameraSettings(LiveCameraSettings):
    """A USB camera."""

    kind: Literal["usb"] = Field("usb", description="`usb` is a USB camera.")
    number: int = Field(0, ge=0, le=255, description="The N of /dev/videoN.")
    gain: float | None = Field(
        None, ge=0, le=10_000, description="In the camera's own units. Left out, it stays as it is."
    )
    pixel_format: Literal["mjpg", "yuyv", "grey"] = Field(
        "mjpg", description="`mjpg` reaches the highest rates; the others are not compressed."
    )

    def open(self) -> "UsbCamera":
        from .usb_camera import UsbCamera

        return UsbCamera(self)

    def findings(self) -> "list[Finding]":
        from .probes import usb_camera_findings

        return usb_camera_findings(self.number)
