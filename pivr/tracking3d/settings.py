"""What can be set about tracking in 3D. Profiles load this, so it needs no numeric library."""

from pydantic import Field

from pivr.settings.model import Coordinate, LowToHigh, Settings, Size


class Volume(Settings):
    """Where the animal can be. What is tracked elsewhere, such as a reflection, is never followed."""

    radius_mm: Size | None = Field(
        default=None, description="How far from the vertical axis the animal can be."
    )
    heights_mm: LowToHigh[Coordinate] | None = Field(
        default=None, description="The lowest and the highest that the animal can be."
    )


class Tracking(Volume):
    """How pictures become points, and points become objects."""

    min_contrast: int = Field(
        default=12,
        ge=2,
        le=250,
        description="Grey levels by which an animal differs from the scene, at least.",
    )
    min_area_px: int = Field(default=2, ge=1, le=10**6, description="A spot of fewer pixels is passed over.")
    max_error_px: float = Field(
        default=5.0,
        ge=0.1,
        le=100,
        description="How far a camera's point may lie from where the others put it.",
    )
    drift_mm_per_s: float = Field(
        default=300.0,
        ge=1,
        le=1e5,
        description="How much the velocity changes in a second. Less is smoother.",
    )
    reach_mm: Size = Field(
        default=20.0, description="What appears this near to an object is not another animal."
    )
    lost_after_s: float = Field(
        default=0.1,
        ge=0.001,
        le=10,
        description="An object ends when no two cameras have seen it for this long.",
    )
    in_step_s: float | None = Field(
        default=None,
        gt=0,
        le=0.5,
        description="How far apart the cameras may expose. Left out: a quarter of a frame. At most: half.",
    )
