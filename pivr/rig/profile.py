"""A rig's profile: its camera, its lights, their limits and what they were measured to give.

    profile = load_profile(rig)    # a file, "standard", "high-power", "sim", or None for the rig's own
    choose_profile("high-power")   # a person's choice becomes the rig's own
    save_changes(profile_path(rig), {"camera": {"px_per_mm": 5.35, "lens": Path("lens.json")}})

Reading one drives no pin and loads no numeric library. `pivr.rig.opened.Rig` opens its devices.
"""

import shutil
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import tomli_w
from pydantic import Field, PlainValidator, model_validator

from pivr import plugins
from pivr.errors import InputError, suggest
from pivr.new_files import free_name, writing_to
from pivr.recording.folder import STAMP_FORMAT, replacing
from pivr.rig.device_settings import (
    SIMULATED,
    CameraSettings,
    DeviceSettings,
    DisplaySettings,
    LightSettings,
    SenseSettings,
    SimulatedDisplaySettings,
)
from pivr.rig.home import rig_home
from pivr.settings.model import Channel, InputFile, Name, Settings, Size, Span, Versioned, key_name, keyword
from pivr.settings.toml_files import check_settings, read_settings

if TYPE_CHECKING:
    from pivr.rig.power import PadMap, PowerCurve

OWN_PROFILE_NAME = "rig.toml"
_REHEARSAL_FOLDER = Path(__file__).parents[1] / "simulation" / "rigs"
NONE_CHOSEN = (
    "No profile has been chosen for this rig, so pivr does not know which level of a pin is dark. "
    "Run `pivr serve --choose standard` or `pivr serve --choose high-power`. "
    "Or add --rig sim to rehearse with a simulated animal, or --video FILE for a film."
)


class ChannelSettings(Settings):
    """What one channel was measured to give, and what it may give."""

    power_curve: InputFile | None = Field(None, description="A table of percent and µW/mm² in the middle.")
    pad_map: InputFile | None = Field(None, description="A table of x, y and power across the pad.")
    pad_spacing_mm: Size | None = Field(
        None, description="For a pad map that is a bare grid of readings: the distance between them."
    )
    max_level_percent: float = Field(100.0, gt=0, le=100, description="The most that it is ever driven with.")
    max_on_time_s: Span | None = Field(
        None, description="The longest that it may shine without a second of darkness."
    )
    sync: bool = Field(False, description="It is wired to an instrument and to no LED, so [sync] may use it.")


class Calibration(NamedTuple):
    curve: "PowerCurve | None" = None
    pad: "PadMap | None" = None
    max_percent: float = 100.0


class RigProfile(Versioned):
    """The keys at the top of a rig's profile."""

    name: Name = Field("", description="What the results call this rig.")
    camera: Annotated[CameraSettings, PlainValidator(CameraSettings.of_its_kind)] | None = Field(
        None, description="A table, for a rig with one camera."
    )
    sense: Annotated[SenseSettings, PlainValidator(SenseSettings.of_its_kind)] | None = Field(
        None, description="A table, for any other rig."
    )
    display: Annotated[DisplaySettings, PlainValidator(DisplaySettings.of_its_kind)] | None = Field(
        None, description="A table, for a rig with screens, projectors or panels."
    )
    lights: Annotated[LightSettings, PlainValidator(LightSettings.of_its_kind)] = Field(
        description="A table."
    )
    channel: dict[Channel, ChannelSettings] = Field({}, description="Tables [channel.1] to [channel.4].")

    @model_validator(mode="after")
    def _has_one_sense(self) -> Self:
        if (self.camera is None) == (self.sense is None):
            raise ValueError("a rig has either a [camera] or a [sense]. Give it one of the two.")
        return self

    @property
    def source(self) -> CameraSettings | SenseSettings:
        """Where its poses come from."""
        return self.sense or self.require_camera()

    @property
    def any_display(self) -> DisplaySettings:
        """Without a [display], one that shows nothing."""
        return self.display or SimulatedDisplaySettings.model_validate({})

    @property
    def devices(self) -> list[DeviceSettings]:
        return [self.source, self.lights, *([self.display] if self.display else [])]

    @property
    def is_simulated(self) -> bool:
        """Whether it has no real device at all."""
        return all(device.is_simulated for device in self.devices)

    def require_camera(self) -> CameraSettings:
        if self.camera is None:
            raise InputError(
                "That needs a rig with a [camera], and this one has a [sense]. Use another --rig."
            )
        return self.camera

    def calibrations(self) -> dict[int, Calibration]:
        """By channel. Reads their files."""
        from pivr.rig.power import read_pad_map, read_power_curve

        def pad_of(channel: ChannelSettings) -> "PadMap | None":
            pad = read_pad_map(channel.pad_map, channel.pad_spacing_mm) if channel.pad_map else None
            return pad.as_in_middle() if pad and self.source.is_tethered else pad

        return {
            number: Calibration(
                read_power_curve(channel.power_curve) if channel.power_curve else None,
                pad_of(channel),
                channel.max_level_percent,
            )
            for number, channel in self.channel.items()
        }

    def changed(self, changes: Mapping[Any, Any]) -> "RigProfile":
        """`changes` is nested like the file, with keys that end in their unit. None removes a key."""
        return check_settings(RigProfile, _merged(self.as_plain(), changes), "The rig's profile", Path())

    def opposite_pins(self, other: "RigProfile") -> list[str]:
        """The pins on which one profile's darkness is the other's full power."""
        theirs = other.lights.polarities
        return [pin for pin, mine in self.lights.polarities.items() if theirs.get(pin, mine) != mine]


def simulated_profile(width_px: int = 640, height_px: int = 480) -> RigProfile:
    """What `--rig sim` stands for."""
    camera = {"kind": SIMULATED, "width_px": width_px, "height_px": height_px}
    return RigProfile.model_validate({"name": SIMULATED, "camera": camera, "lights": {"kind": SIMULATED}})


def shipped_profiles() -> dict[str, Path]:
    """By name."""
    group = LightSettings.plugin_group
    folders = [plugins.load(group, kind, "kind of lights").shipped_profiles for kind in plugins.names(group)]
    return {path.stem: path for folder in folders if folder for path in sorted(folder.glob("*.toml"))}


def rehearsal_profiles() -> dict[str, Path]:
    """The simulated rigs beside `sim`, by name."""
    return {path.stem: path for path in sorted(_REHEARSAL_FOLDER.glob("*.toml"))}


def is_shipped(path: Path | None) -> bool:
    return path is None or path in (*shipped_profiles().values(), *rehearsal_profiles().values())


def own_profile_path() -> Path:
    """It exists once a person has chosen a profile."""
    return rig_home() / OWN_PROFILE_NAME


def profile_path(rig: str | Path | None = None) -> Path | None:
    """The file that `--rig` stands for; None for `sim`. Without a rig, the rig's own."""
    if rig is None:
        if not own_profile_path().exists():
            raise InputError(NONE_CHOSEN)
        return own_profile_path()
    if isinstance(rig, Path) or Path(rig).suffix:
        return Path(rig)
    if keyword(rig) == SIMULATED:
        return None
    shipped = shipped_profiles() | rehearsal_profiles()
    if path := shipped.get(key_name(rig).replace("_", "-")):
        return path
    if not Path(rig).exists():
        remedy = suggest(rig, [*shipped, SIMULATED])
        raise InputError(f"There is no rig '{rig}'. {remedy} Or give the .toml file of a rig's profile.")
    return Path(rig)


def absolute_name(rig: str | Path) -> str:
    """The same rig, for a process with another working folder."""
    path = profile_path(rig)
    return str(path.absolute()) if path else SIMULATED


def load_profile(rig: str | Path | None = None) -> RigProfile:
    """By file or by name. Without a rig, the rig's own; an `InputError` if nobody has chosen one."""
    path = profile_path(rig)
    return read_settings(RigProfile, path) if path else simulated_profile()


def require_own_polarity(profile: RigProfile) -> None:
    """Refuse a profile that would turn this rig's darkness into full power."""
    if profile.lights.polarities and own_profile_path().exists():
        for pin in profile.opposite_pins(load_profile()):
            raise InputError(
                f"That profile has {pin} {profile.lights.polarities[pin]}, but this rig's own, "
                f"{own_profile_path()}, has the opposite, so dark would be full power. Leave out --rig, "
                "or change the rig's own with `pivr serve --choose`."
            )


def choose_profile(rig: str | Path) -> Path:
    """Make a copy of this profile the rig's own. Only ever call it with a person's choice."""
    _write_profile(own_profile_path(), load_profile(rig))
    return own_profile_path()


def save_changes(path: Path | None, changes: Mapping[Any, Any]) -> Path:
    """Save `RigProfile.changed(changes)` into a profile's file. Returns the copy of the earlier one."""
    if path is None or is_shipped(path):
        raise InputError(
            "A profile that comes with pivr cannot be changed. Make it this rig's own with "
            "`pivr serve --choose NAME`, and leave out --rig."
        )
    earlier = _write_profile(path, read_settings(RigProfile, path).changed(changes))
    assert earlier is not None
    return earlier


def _write_profile(path: Path, profile: RigProfile) -> Path | None:
    text = tomli_w.dumps(profile.as_plain(_named_from(path.parent)))
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        earlier = _keep_copy(path) if path.exists() else None
        with replacing(path) as file:
            file.write(text.encode(errors="replace"))
    return earlier


def _keep_copy(path: Path) -> Path:
    stem = f"{path.stem}.until-{datetime.now().strftime(STAMP_FORMAT)}"
    return Path(shutil.copyfile(path, free_name(path.parent, stem, path.suffix)))


def _named_from(folder: Path) -> Callable[[Path], str]:
    def name(file: Path) -> str:
        file, base = file.resolve(), folder.resolve()
        return (file.relative_to(base) if file.is_relative_to(base) else file).as_posix()

    return name


def _merged(table: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    merged = dict(table)
    for key, new in changes.items():
        old = merged.pop(str(key), {})
        if new is not None:
            merged[str(key)] = _merged(old, new) if isinstance(new, Mapping) else new
    return merged
