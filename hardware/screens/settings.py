"""The [display] of a rig with monitors or projectors."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from pivr.rig.device_settings import DisplaySettings
from pivr.settings.model import Coordinate, InputFile, OneOrMore, Settings, Size
from pivr.settings.units import short_name

if TYPE_CHECKING:
    from pivr.rig.displays import Display

MOST_SCREENS = 16
MOST_PX = 8192

Place: TypeAlias = tuple[Coordinate, Coordinate, Coordinate]
Pixel: TypeAlias = Annotated[int, Field(ge=0, le=MOST_PX)]
Side: TypeAlias = Annotated[int, Field(ge=8, le=MOST_PX)]
Azimuth: TypeAlias = Annotated[float, Field(ge=-360, le=360)]
Elevation: TypeAlias = Annotated[float, Field(ge=-90, le=90)]
Offset: TypeAlias = Annotated[int, Field(ge=-4 * MOST_PX, le=4 * MOST_PX)]

_NEEDS_AND_TAKES = {
    "flat": (("top_left_mm", "top_right_mm", "bottom_left_mm"), ()),
    "table": (("sides_mm",), ("centre_mm",)),
    "cylinder": (("radius_mm", "height_mm"), ("centre_mm", "azimuths_deg")),
    "sphere": (("radius_mm",), ("centre_mm", "azimuths_deg", "elevations_deg")),
    "bowl": (("radius_mm", "depth_mm"), ("centre_mm",)),
    None: (("file",), ()),
}
_OF_EVERY_SHAPE = ("shape", "size_px", "at_px", "calibration")


class Screen(Settings):
    """One monitor or projector, and the surface that it lights. Places are [x, y, height] on the rig."""

    shape: Literal["flat", "table", "cylinder", "sphere", "bowl"] | None = Field(
        None, description="Left out, `file` gives it."
    )
    file: InputFile | None = Field(
        None, description="FreemoVR's geometry or config (.json, .yaml), or a mesh (.obj, .osg) in metres."
    )
    top_left_mm: Place | None = Field(None, description="`flat`: where the picture's top left corner lands.")
    top_right_mm: Place | None = Field(None, description="`flat`: its top right corner.")
    bottom_left_mm: Place | None = Field(None, description="`flat`: its bottom left corner.")
    centre_mm: Place | None = Field(
        None, description="Of a table, a sphere, a cylinder's base or a bowl's rim. Left out: the origin."
    )
    sides_mm: tuple[Size, Size] | None = Field(None, description="`table`: along x and along y.")
    radius_mm: Size | None = Field(None, description="Of a cylinder, a sphere or a bowl's rim.")
    height_mm: Size | None = Field(None, description="`cylinder`: above its base.")
    depth_mm: Size | None = Field(None, description="`bowl`: below its rim.")
    azimuths_deg: tuple[Azimuth, Azimuth] | None = Field(
        None, description="Of part of a cylinder or sphere: at the picture's left and right edge."
    )
    elevations_deg: tuple[Elevation, Elevation] | None = Field(
        None, description="Of part of a sphere: at the picture's bottom and top edge."
    )
    size_px: tuple[Side, Side] | None = Field(
        None, description="Its picture's width and height. `screens-sim` picks a small one if it is left out."
    )
    at_px: tuple[Pixel, Pixel] | None = Field(
        None, description="Its picture's top left pixel in the window. Left out: right of the one before."
    )
    calibration: InputFile | None = Field(
        None,
        description="An .exr that says where each pixel lands, from `pivr calibrate display` or FreemoVR.",
    )

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        needs, takes = _NEEDS_AND_TAKES[self.shape]
        given = self.given()
        if not (self.shape or self.file):
            raise ValueError('it needs a line such as shape = "flat", or a file.')
        what = f"the shape '{self.shape}'" if self.shape else "a screen from a file"
        if missing := [short_name(name) for name in needs if name not in given]:
            raise ValueError(f"{what} needs: {', '.join(missing)}.")
        if spare := [short_name(name) for name in given if name not in (*needs, *takes, *_OF_EVERY_SHAPE)]:
            raise ValueError(f"{what} has no '{spare[0]}'. Remove it.")
        for name, ends in ("azimuths", self.azimuths_deg), ("elevations", self.elevations_deg):
            if ends and not 0.1 <= abs(ends[1] - ends[0]) <= 360:
                raise ValueError(f"its two {name} must be from 0.1° to 360° apart.")
        return self


class AnyScreensSettings(DisplaySettings):
    screen: OneOrMore[Screen] = Field(
        min_length=1, max_length=MOST_SCREENS, description="One `[[display.screen]]` for each picture."
    )
    refresh_hz: float = Field(60.0, ge=1, le=1000, description="Video frames a second.")
    gamma: float = Field(
        1.0, ge=0.2, le=5, description="The display's own, which is undone: 2.2 for most monitors."
    )
    inverted: bool = Field(False, description="Swap bright and dark.")
    packing: Literal["rgb", "rbg", "grb", "gbr", "brg", "bgr"] | None = Field(
        None,
        description="For a projector without a colour wheel: the order in which it shows the channels. "
        "Each then holds its own grey view, so that 120 Hz becomes 360 Hz.",
    )
    photodiode_px: tuple[Pixel, Pixel, Pixel] | None = Field(
        None,
        description="The left, top and side of a square that flips between white and black with each view.",
    )

    def check_files(self) -> list[str]:
        from .arrangement import arrange

        warnings: list[str] = []
        sizes_px = [lit.region_px[2:] for lit in arrange(self, warnings)]
        return [
            f"Screen {number} has {w}x{h} pixels." for number, (w, h) in enumerate(sizes_px, 1)
        ] + warnings


class ScreensSettings(AnyScreensSettings):
    """Monitors or projectors. They share one window."""

    kind: Literal["screens"] = Field("screens", description="`screens` draws on monitors or projectors.")
    monitor: int | None = Field(
        None, ge=1, le=MOST_SCREENS, description="The monitor to fill, from 1. Left out: the last one."
    )
    window_at_px: tuple[Offset, Offset] | None = Field(
        None, description="In place of `monitor`, to span several: the window's corner on the desktop."
    )

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.monitor and self.window_at_px:
            raise ValueError("'monitor' and 'window_at_px' both place the window. Remove one.")
        return self

    def open(self) -> "Display":
        from .live import LiveScreens

        return LiveScreens(self)


class SimulatedScreensSettings(AnyScreensSettings):
    """The same pictures, with no window. A simulated animal sees them."""

    kind: Literal["screens-sim"] = Field("screens-sim", description="`screens-sim` draws with no window.")

    def open(self) -> "Display":
        from .simulated import SimulatedScreens

        return SimulatedScreens(self)
