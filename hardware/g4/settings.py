"""A profile's [display] for G4 panels, and its [sense] for wingbeats."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, model_validator

from pivr.doctor.finding import Finding
from pivr.errors import InputError, PivrError
from pivr.panels.arena import PanelArena
from pivr.rig.device_settings import DisplaySettings, SenseSettings
from pivr.settings.model import InputFile, LowToHigh, Name, Settings

from .client import Client
from .link import Link
from .wire import INPUTS, PORT, Command

if TYPE_CHECKING:
    from pivr.panels.playback import Playback
    from pivr.rig.displays import Display
    from pivr.rig.senses import Occasion, Tether
    from pivr.vision.scene import Scene

    from .repertoire import Repertoire

Angle = Annotated[float, Field(ge=-180, le=180)]
Input = Annotated[int, Field(ge=0, lt=INPUTS)]
TurnRate = Annotated[float, Field(ge=-1e4, le=1e4)]
_FLIGHT_ROWS, _FLIGHT_COLUMNS = 4, 9


def usual_arena(rows: int, columns: int) -> PanelArena:
    """A .pat does not tell how wide its arena is. Four rows usually stand on a circle of 12."""
    circle = max(columns, 12 if rows >= 4 else 18)
    return PanelArena.model_validate({"rows": rows, "columns": columns, "columns_in_circle": circle})


def _in_full(folder: str, info: ValidationInfo) -> str:
    """As text, since a result keeps a copy of every path that its profile names."""
    return str(TypeAdapter(InputFile).validate_python(folder, context=info.context).absolute())


class StageSettings(Settings):
    """A Zaber rotary stage that pitches the arena."""

    device: Name = Field(min_length=1, description='Its serial port, such as "/dev/ttyUSB0".')
    baud: int = Field(115200, ge=9600, le=1_000_000, description="The port's speed.")
    address: int = Field(1, ge=1, le=99, description="Its number in a chain of Zaber devices.")
    level_deg: float = Field(0.0, ge=-720, le=720, description="The stage's angle with the arena level.")
    reversed: bool = Field(False, description="A greater angle of the stage tilts the arena's front down.")
    limits_deg: LowToHigh[Angle] = Field(
        description="How far the arena can pitch without touching anything, as [down, up]."
    )


class PanelSettings(DisplaySettings):
    """What real and simulated G4 panels share."""

    controller: Literal["g4", "g4.1"] = Field(
        "g4", description="`g4` is the program G4 Host; `g4.1` is the controller with an SD card."
    )
    bits: Literal[1, 4] = Field(4, description="Of a streamed frame's pixel: 2 or 16 levels.")
    stretch: int = Field(0, ge=0, le=107, description="Brightens streamed frames. With 4 bits, 20 at most.")
    stream_hz: float = Field(100.0, ge=1, le=500, description="Streamed frames a second, at most.")

    @model_validator(mode="after")
    def _fits_a_refresh(self) -> Self:
        if self.bits == 4 and self.stretch > 20:
            raise ValueError("with 4 bits, 'stretch' is 20 at most. Lower it, or use bits = 1.")
        return self

    @property
    def is_g41(self) -> bool:
        return self.controller == "g4.1"

    @abstractmethod
    def arena_for(self, playbacks: "Sequence[Playback]", pitches_deg: Sequence[float]) -> PanelArena:
        """Refuses a pitch that it cannot reach."""

    def repertoire(self, shows: "Sequence[Scene | Playback]", pitches_rad: Sequence[float]) -> "Repertoire":
        from pivr.panels.playback import Playback

        from .repertoire import Repertoire

        playbacks = [show for show in shows if isinstance(show, Playback)]
        pitches_deg = [math.degrees(pitch_rad) for pitch_rad in pitches_rad]
        return Repertoire(playbacks, self.arena_for(playbacks, pitches_deg), pitches_deg, is_g41=self.is_g41)

    def require_showable(self, shows: "Sequence[Scene | Playback]", pitches_rad: Sequence[float]) -> None:
        self.repertoire(shows, pitches_rad)


class G4Settings(PanelSettings):
    """G4 LED panels, through their controller."""

    kind: Literal["g4"] = Field("g4", description="`g4` drives G4 or G4.1 panels over TCP.")
    host: str = Field(pattern=r"^[A-Za-z0-9_.:-]{1,253}$", description="The controller's IP address or name.")
    port: int = Field(PORT, ge=1, le=65535, description="Its TCP port.")
    arena: PanelArena = Field(description="A table: how the panels stand.")
    folder: Annotated[str, Field(min_length=1), AfterValidator(_in_full)] | None = Field(
        None,
        description="A folder shared with the G4 computer, in which each run puts its patterns. "
        "For G4.1, a copy of its SD card. Left out: only streaming works.",
    )
    folder_on_host: str | None = Field(
        None,
        pattern=r"^[ -~]{1,200}$",
        description="The same folder as the G4 computer names it. Left out: the same name.",
    )
    log: bool = Field(True, description="Has G4 Host write its TDMS log into the run's folder there.")
    first_frame_is: Literal[0, 1] = Field(0, description="What the controller calls a pattern's first frame.")
    timeout_s: float = Field(2.0, ge=0.05, le=60, description="How long a reply may take.")
    stage: StageSettings | None = Field(None, description="A table, for an arena that can pitch.")

    def arena_for(self, playbacks: "Sequence[Playback]", pitches_deg: Sequence[float]) -> PanelArena:
        for pitch_deg in pitches_deg:
            if self.stage is None:
                raise InputError("A phase pitches the arena. Add [display.stage] to the rig's profile.")
            low, high = self.stage.limits_deg
            if not low <= round(pitch_deg, 9) <= high:
                raise InputError(
                    f"A phase pitches the arena to {pitch_deg:g}°, and the stage's limits are {low:g}° and "
                    f"{high:g}°. Change 'arena_pitch'."
                )
        return self.arena

    def connect(self) -> Client:
        return Client(Link(self.host, self.port), is_g41=self.is_g41, timeout_s=self.timeout_s)

    def open(self) -> "Display":
        from .display import RealPanels

        return RealPanels(self)

    def switch_off(self) -> None:
        client = self.connect()
        with closing(client.link):
            client.darken()

    def findings(self) -> list[Finding]:
        found = []
        try:
            client = self.connect()
            with closing(client.link):
                answer = client.ask(Command.ADDRESS() if self.is_g41 else Command.VERSION())
            found.append(Finding("Panels", "ok", f"{self.host} answers {answer!r}"))
        except PivrError as error:
            found.append(Finding("Panels", "fault", str(error)))
        if self.folder and not Path(self.folder).is_dir():
            found.append(Finding("Patterns", "fault", f"{self.folder} is not there", "Mount or make it."))
        return found


class SimulatedG4Settings(PanelSettings):
    """The same driver, talking to an emulator over loopback. It has a stage."""

    kind: Literal["g4-sim"] = Field("g4-sim", description="`g4-sim` emulates G4 panels.")
    arena: PanelArena | None = Field(
        None, description="A table. Left out: what fits the patterns, or else 4 by 9 panels over 270°."
    )
    second_colour_percent: float = Field(
        100.0, ge=0, le=100, description="How bright a checkerboard's second colour looks, beside its first."
    )

    def arena_for(self, playbacks: "Sequence[Playback]", pitches_deg: Sequence[float]) -> PanelArena:
        from pivr.panels.pattern_files import read_pattern

        if self.arena or not playbacks:
            return self.arena or usual_arena(_FLIGHT_ROWS, _FLIGHT_COLUMNS)
        pattern = read_pattern(playbacks[0].pattern)
        arena = next(
            (it.made_for for it in playbacks if it.made_for), usual_arena(pattern.rows, pattern.columns)
        )
        return arena.pitched(0) if pitches_deg else arena

    def open(self) -> "Display":
        from .simulated import SimulatedPanels

        return SimulatedPanels(self)


class WingbeatSettings(SenseSettings):
    """A wingbeat analyser on the analog inputs of a G4 controller, which is the rig's [display]."""

    follows = "wings"

    kind: str = Field("wingbeats", description="`wingbeats` reads a tethered fly's wings.")
    inputs: tuple[Input, Input, Input] = Field(
        (1, 2, 3), description="The ADC numbers of the left wing, the right wing and the frequency."
    )
    frequency_per_volt_hz: float = Field(100.0, gt=0, le=1e4, description="The frequency signal's scale.")
    min_frequency_hz: float = Field(150.0, ge=0, le=2000, description="Below this, the fly does not fly.")
    lost_after_s: float = Field(
        0.1, ge=0.01, le=10, description="How long without flight, or without a sample, counts as lost."
    )
    turn_per_volt_deg_per_s: TurnRate = Field(200.0, description="To the right, for left minus right.")
    straight_volts: float = Field(0.0, ge=-10, le=10, description="Left minus right in straight flight.")
    pitch_per_volt_deg_per_s: TurnRate = Field(60.0, description="Upwards, for left plus right.")
    level_volts: float | None = Field(
        None, ge=-20, le=20, description="Left plus right in level flight. Left out: its mean so far."
    )
    speed_mm_per_s: float = Field(0.0, ge=0, le=1e4, description="How fast flight carries it forward.")

    @model_validator(mode="after")
    def _has_three_inputs(self) -> Self:
        if len(set(self.inputs)) < len(self.inputs):
            raise ValueError("'inputs' names one input twice. Give three, as in inputs = [1, 2, 3].")
        return self

    def open(self, occasion: "Occasion") -> "Tether":
        from .wingbeats import RealWingbeats

        return RealWingbeats(self, occasion)


class SimulatedWingbeatSettings(WingbeatSettings):
    """A simulated fly, which sees the LEDs of a `g4-sim` display and is wired to its inputs."""

    kind: str = Field("wingbeats-sim", description="`wingbeats-sim` simulates a flying fly.")
    stops_per_minute: float = Field(0.5, ge=0, le=60, description="How often it stops flying for a moment.")

    def open(self, occasion: "Occasion") -> "Tether":
        from .simulated import SimulatedWingbeats

        return SimulatedWingbeats(self, occasion)
