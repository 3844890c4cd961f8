"""What a profile's [sense] says of several cameras. No numeric library is loaded until they are opened."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from pivr.doctor.finding import Finding
from pivr.errors import InputError, suggest
from pivr.rig.device_settings import CameraSettings, SenseSettings
from pivr.settings.model import InputFile, Name
from pivr.tracking3d.settings import Tracking

if TYPE_CHECKING:
    from pivr.rig.senses import FreeSense, Occasion
    from pivr.tracking3d.pinhole import CalibratedCamera

MOST_CAMERAS = 16
_NOT_OF_ONE_CAMERA = {
    "fps": "All film at the 'fps' of [sense]",
    "px_per_mm": "The calibration holds the scale",
    "lens": "The calibration holds the lens",
}


class CamerasSettings(SenseSettings):
    """Two or more cameras that expose together and are calibrated to the arena."""

    follows = "point"

    kind: Literal["cameras"] = Field("cameras", description="`cameras` tracks in 3D.")
    calibration: InputFile = Field(
        description="The .xml file from `pivr calibrate cameras`, Flydra or Braid."
    )
    camera: dict[Name, Annotated[CameraSettings, PlainValidator(CameraSettings.of_its_kind)]] = Field(
        description="A table `[sense.camera.NAME]` for each, like `[camera]`. NAME is the calibration's."
    )
    tracking: Tracking = Field(Tracking.model_validate({}), description="A table.")

    @model_validator(mode="after")
    def _are_real_and_distinct(self) -> Self:
        if not 2 <= len(self.camera) <= MOST_CAMERAS:
            raise ValueError(f"it needs from 2 to {MOST_CAMERAS} tables such as [sense.camera.left].")
        names: dict[object, str] = {}
        for name, camera in self.camera.items():
            if camera.is_simulated:
                raise ValueError(f"camera '{name}' is simulated. To rehearse, use --rig fly-cylinder-sim.")
            for key in sorted(_NOT_OF_ONE_CAMERA.keys() & camera.model_fields_set):
                raise ValueError(f"camera '{name}' has '{key}'. {_NOT_OF_ONE_CAMERA[key]}, so remove it.")
            if (first := names.setdefault((camera.kind, getattr(camera, "number", name)), name)) != name:
                raise ValueError(f"cameras '{first}' and '{name}' are one device. Give each its 'number'.")
        return self

    def as_plain(self, name_file: Callable[[Path], str] = str) -> dict[str, Any]:
        plain = super().as_plain(name_file)
        for camera in plain["camera"].values():
            del camera["fps"]
        return plain

    def calibrated(self) -> "list[CalibratedCamera]":
        """In the order of `camera`. Those of the file that the profile leaves out are not used."""
        from pivr.tracking3d.camera_group import require_calibrated_size
        from pivr.tracking3d.cameras import read_calibration

        known = {it.name: it for it in read_calibration(self.calibration)}
        for name, camera in self.camera.items():
            if name not in known:
                raise InputError(f"{self.calibration} has no camera '{name}'. {suggest(name, known)}")
            require_calibrated_size(name, (camera.width_px, camera.height_px), known[name])
        return [known[name] for name in self.camera]

    def open(self, occasion: "Occasion") -> "FreeSense":
        from .live import open_cameras

        return open_cameras(self, occasion.animal)

    def check_files(self) -> list[str]:
        return [f"{self.calibration.name} fits all {len(self.calibrated())} cameras."]

    def findings(self) -> list[Finding]:
        found = [
            finding._replace(subject=f"{name}: {finding.subject}")
            for name, camera in self.camera.items()
            for finding in camera.findings()
        ]
        try:
            self.calibrated()
        except InputError as error:
            return [*found, Finding("3D calibration", "fault", "It does not fit.", str(error))]
        return [*found, Finding("3D calibration", "ok", f"It fits all {len(self.camera)} cameras.")]
