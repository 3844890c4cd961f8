"""What a profile's [sense] says of a ball. No numeric library is loaded until one is opened."""

import os
from abc import abstractmethod
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pivr.doctor.finding import Finding
from pivr.errors import InputError
from pivr.extras import install_extra
from pivr.rig.device_settings import SenseSettings
from pivr.settings.model import Name

if TYPE_CHECKING:
    from pivr.rig.senses import Occasion, Tether

    from .scale import Scale
    from .stream import Stream

LOOPBACK = "127.0.0.1"
CALIBRATE = "Run `pivr calibrate ball`."


def _not_near_zero(counts: float) -> float:
    if abs(counts) < 1:
        raise ValueError(f"half a turn of the ball cannot be {counts:g} counts. {CALIBRATE}")
    return counts


Counts = Annotated[float, Field(ge=-1e7, le=1e7), AfterValidator(_not_near_zero)]
Port = Annotated[int, Field(ge=1, le=65535)]
Host = Annotated[Name, Field(min_length=1)]


class BallSettings(SenseSettings):
    """What every real ball has."""

    follows = "ball"

    ball_radius_mm: float = Field(ge=0.5, le=500, description="The radius of the ball: half its diameter.")
    lost_after_s: float = Field(
        0.25, ge=0.02, le=60, description="After this long without data there is no animal, and no light."
    )
    start_timeout_s: float = Field(5.0, ge=0.05, le=600, description="The wait for the first data of a run.")

    @abstractmethod
    def stream(self) -> "Stream":
        """Not yet connected."""

    def open(self, occasion: "Occasion") -> "Tether":
        from .live import LiveBall

        return LiveBall(self.stream(), self, occasion.stop)


class CountingBallSettings(BallSettings):
    """What the two optical sensors' counts mean. A negative number reverses the sense of that axis."""

    forward_counts: Counts | None = Field(
        None, description="For half a turn of the ball as the fly walks forward: minus FlyoVeR's X."
    )
    sideways_counts: Counts | None = Field(
        None, description="For half a turn as the fly steps to its right: FlyoVeR's Z."
    )
    turn_counts: Counts | None = Field(
        None, description="For half a turn as the fly turns to its right: minus FlyoVeR's Y."
    )

    @abstractmethod
    def stream_at(self, scale: "Scale") -> "Stream": ...

    def stream(self) -> "Stream":
        from .scale import Scale

        if not (self.forward_counts and self.sideways_counts and self.turn_counts):
            raise InputError(f"The rig's profile has no {self._unmeasured()} for the ball. {CALIBRATE}")
        return self.stream_at(
            Scale(self.ball_radius_mm, self.forward_counts, self.sideways_counts, self.turn_counts)
        )

    def findings(self) -> list[Finding]:
        if missing := self._unmeasured():
            return [Finding("Ball", "fault", f"the profile has no {missing}", CALIBRATE)]
        return [Finding("Ball", "ok", f"calibrated, with a radius of {self.ball_radius_mm:g} mm")]

    def _unmeasured(self) -> str:
        names = "forward_counts", "sideways_counts", "turn_counts"
        return " or ".join(name for name in names if getattr(self, name) is None)


class OpticFlowSettings(CountingBallSettings):
    """The tracker of Seelig et al. 2010, with two optical mouse sensors, on a serial port."""

    kind: Literal["optic-flow"] = Field("optic-flow", description="`optic-flow` is that tracker.")
    device: Name = Field(description="Its serial port. A name in /dev/serial/by-id survives replugging.")
    min_quality: int = Field(15, ge=0, le=169, description="A surface quality below this is warned of.")

    def stream_at(self, scale: "Scale") -> "Stream":
        from .optic_flow import OpticFlow

        return OpticFlow(self, scale)

    def findings(self) -> list[Finding]:
        return [_serial_finding(self.device), *super().findings()]


class FlyoverServerSettings(CountingBallSettings):
    """The same tracker, read by FlyoVeR's RemoteDataServer."""

    kind: Literal["flyover-server"] = Field("flyover-server", description="`flyover-server` is that server.")
    link: Literal["tcp", "udp"] = Field("tcp", description="How it is asked.")
    host: Host = Field(LOOPBACK, description="The computer on which it runs.")
    port: Port = Field(22222, description="Its port.")

    def stream_at(self, scale: "Scale") -> "Stream":
        from .flyover_server import FlyoverServer

        return FlyoverServer(self, scale)


class FicTracSettings(BallSettings):
    """FicTrac, which follows the ball's pattern with a camera."""

    kind: Literal["fictrac"] = Field("fictrac", description="`fictrac` reads FicTrac's live output.")
    link: Literal["udp", "tcp", "serial"] = Field(
        "udp", description="FicTrac sends by UDP from version 2.1, and by TCP before."
    )
    host: Host = Field(
        LOOPBACK,
        description="For UDP, this computer's address, as in FicTrac's sock_host. For TCP, FicTrac's.",
    )
    port: Port | None = Field(None, description="FicTrac's sock_port.")
    device: Name | None = Field(None, description="The serial port at this end.")
    baud: int = Field(115200, ge=300, le=12_000_000, description="FicTrac's com_baud.")

    def stream(self) -> "Stream":
        from .fictrac_live import FicTracStream

        return FicTracStream(self)

    def findings(self) -> list[Finding]:
        return [_serial_finding(self.device)] if self.device else []

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        needed, other = ("device", "port") if self.link == "serial" else ("port", "device")
        if not getattr(self, needed):
            example = (
                'device = "/dev/ttyUSB0"' if needed == "device" else "port = 2000, as FicTrac's sock_port"
            )
            raise ValueError(f"a {self.link} link needs a line such as {example}.")
        if getattr(self, other):
            raise ValueError(f"'{other}' has no meaning for a {self.link} link. Remove it, or change 'link'.")
        return self


class SimulatedBallSettings(SenseSettings):
    """A simulated fly on a ball, whose steps are sent and decoded as the optic-flow tracker's packets."""

    follows = "ball"

    kind: Literal["ball-sim"] = Field("ball-sim", description="`ball-sim` is a simulated fly on a ball.")
    fps: float = Field(
        50.0, ge=10, le=500, description="Ticks of the loop a second, each a row of the result."
    )

    def open(self, occasion: "Occasion") -> "Tether":
        from .simulated import SimulatedBall

        return SimulatedBall(self.fps, occasion)


def _serial_finding(device: str) -> Finding:
    if not find_spec("serial"):
        return Finding("Ball's port", "fault", "pyserial is not installed", install_extra("ball"))
    if not os.access(device, os.F_OK):
        remedy = "Plug it in, and look for its name in /dev/serial/by-id."
        return Finding("Ball's port", "fault", f"there is no {device}", remedy)
    if not os.access(device, os.R_OK | os.W_OK):
        remedy = "Run `sudo adduser $USER dialout`, and log in again."
        return Finding("Ball's port", "fault", f"this user may not use {device}", remedy)
    return Finding("Ball's port", "ok", device)
