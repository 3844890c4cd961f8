"""Many arenas under one camera, with one animal and one tracker in each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats, Grey, Mask
from pivr.errors import InputError
from pivr.pose import Point
from pivr.tracking.census import Study
from pivr.tracking.checks import MIN_FRAME_SIDE_PX, FrameChecks
from pivr.tracking.image_pose import BOX, CENTROID, MIDLINE, VALUE_COUNT, ImagePose
from pivr.tracking.tracker import Tracker

MAX_ARENAS = 384


class Region(NamedTuple):
    """An arena's place in the picture."""

    name: str
    left_px: int
    top_px: int
    width_px: int
    height_px: int
    is_round: bool = False
    patch: Mask | None = None
    """Which of the rectangle's pixels belong to it, where it was painted."""

    @property
    def shape(self) -> Mask | None:
        """Which of the rectangle's pixels belong to it; None if all."""
        if not self.is_round:
            return self.patch
        down, across = (np.linspace(-1, 1, side_px) for side_px in (self.height_px, self.width_px))
        return np.hypot(down[:, None], across) <= 1

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top_px, self.top_px + self.height_px), slice(
            self.left_px, self.left_px + self.width_px
        )

    @property
    def centre_px(self) -> Point:
        return self.left_px + (self.width_px - 1) / 2, self.top_px + (self.height_px - 1) / 2

    def as_settings(self) -> dict[str, object]:
        """For the settings of its result."""
        return {"Arena": self.name, "Arena box": list(self[1:5]), "Arena centre": list(self.centre_px)}

    def require_inside(self, width_px: int, height_px: int) -> None:
        right_px, bottom_px = self.left_px + self.width_px, self.top_px + self.height_px
        if min(self.left_px, self.top_px) < 0 or right_px > width_px or bottom_px > height_px:
            raise InputError(
                f"Arena {self.name} spans x {self.left_px} to {right_px} and y {self.top_px} to "
                f"{bottom_px}, but the picture is {width_px}x{height_px} px. Make the arenas for this camera."
            )
        if min(self.width_px, self.height_px) < MIN_FRAME_SIDE_PX:
            raise InputError(
                f"Arena {self.name} is {self.width_px}x{self.height_px} px. Each side must have at least "
                f"{MIN_FRAME_SIDE_PX} px: use fewer arenas, or move the camera closer."
            )


def numbered(regions: Iterable[Region]) -> list[Region]:
    return [region._replace(name=str(number)) for number, region in enumerate(regions, 1)]


def in_reading_order(regions: Iterable[Region]) -> list[Region]:
    rows: list[list[Region]] = []
    for region in sorted(regions, key=lambda region: region.centre_px[1]):
        if not rows or region.centre_px[1] > rows[-1][0].top_px + rows[-1][0].height_px:
            rows.append([])
        rows[-1].append(region)
    return [region for row in rows for region in sorted(row, key=lambda region: region.left_px)]


class ArenaTrackers:
    """Poses are in the whole picture's pixels."""

    def __init__(
        self,
        regions: Sequence[Region],
        animal: str = "auto",
        px_per_mm: float | None = None,
        *,
        background: Grey | None = None,
        mask: Grey | Mask | None = None,
    ) -> None:
        self.regions = regions
        self._checks = FrameChecks(background, mask)
        self.trackers = [
            Tracker(
                animal,
                px_per_mm,
                background=None if background is None else background[region.slices],
                mask=_mask_of(region, mask),
            )
            for region in regions
        ]
        self._parts = [
            (tracker, region.slices, _shift_of(region))
            for tracker, region in zip(self.trackers, regions, strict=True)
        ]
        self._first_frame: Grey | None = None

    def expect(self, study: Study) -> None:
        """Tell each tracker what a study of the film has shown: the animals' looks, and where they start."""
        first_bodies = study.bodies_in(study.samples[0])
        largest_first = first_bodies.centres_px[np.argsort(-first_bodies.areas_px2)]
        for tracker, region in zip(self.trackers, self.regions, strict=True):
            places_px = (largest_first - (region.left_px, region.top_px)).tolist()
            inside = [(x, y) for x, y in places_px if 0 <= x < region.width_px and 0 <= y < region.height_px]
            tracker.expect(study.like, inside[0] if inside else None)

    def step(self, grey_frame: Grey, time_s: float) -> list[ImagePose | None]:
        self._checks.admit(grey_frame, time_s, -np.inf)
        if self._first_frame is None:
            self._first_frame = grey_frame.copy()
        poses = []
        for tracker, slices, shift in self._parts:
            if pose := tracker.step(grey_frame[slices], time_s):
                pose.values += shift
            poses.append(pose)
        return poses

    def background(self, number: int) -> Grey | None:
        """The first frame, with this arena's animal taken out."""
        own = self.trackers[number].background
        if self._first_frame is None or own is None:
            return None
        picture = self._first_frame.copy()
        picture[self.regions[number].slices] = own
        return picture

    def cut_out(self, grey_frame: Grey, number: int) -> Grey | None:
        return self.trackers[number].cut_out(grey_frame[self.regions[number].slices])


def _mask_of(region: Region, mask: Grey | Mask | None) -> Mask | None:
    if mask is None:
        return region.shape
    allowed: Mask = (mask[region.slices] > 0) & (True if region.shape is None else region.shape)
    if not allowed.any():
        raise InputError(
            f"The mask covers all of arena {region.name}. Leave that arena out, or mend the mask."
        )
    return allowed


def _shift_of(region: Region) -> Floats:
    """What turns a pose in the arena's own pixels into one in the picture's."""
    shift = np.zeros(VALUE_COUNT)
    shift[[CENTROID, BOX + 2, BOX + 3, *range(MIDLINE, VALUE_COUNT, 2)]] = region.left_px
    shift[[CENTROID + 1, BOX, BOX + 1, *range(MIDLINE + 1, VALUE_COUNT, 2)]] = region.top_px
    return shift
