"""What an analysis may be told. The defaults are the paper's (Tadres and Louis 2020, Methods)."""

from typing import Literal, NamedTuple

from pydantic import Field

from pivr.experiment.behaviour import Behaviour
from pivr.pose import BodyPart
from pivr.retracking.settings import preset_for
from pivr.settings.model import Channel, InputFile, Name, OneOrMore, Size, Span, Versioned


class Method(NamedTuple):
    """The settings that depend on the species."""

    position_window_s: float
    speed_window_s: float
    trailing: bool
    """Whether positions are smoothed by a half triangle, which keeps the start of a bout sharp."""
    distance_from: BodyPart
    min_path_mm: float


METHODS = {
    "larva": Method(0.3, 1.0, False, "head", 0.0),
    "fly": Method(0.075, 1.0, False, "centroid", 0.0),
    "zebrafish": Method(1.0, 0.3, True, "centroid", 20.0),
}
OTHER_METHOD = Method(0.3, 1.0, False, "centroid", 0.0)


def species_of(organism: object) -> str:
    """Its preset, as `pivr track` would choose it; else its own name."""
    name = str(organism or "").strip().casefold()
    preset = preset_for(name)
    return name if name and preset == "auto" else preset


class Analysis(Versioned):
    """Where there is no default, the animal's or the trial's own applies."""

    control: Name | None = Field(None, description="The group that all others are compared with.")
    group_by: Literal["name", "folder"] = Field(
        "name", description="A trial's group is its `Exp. Group`, or the folder that it lies in."
    )
    exclude: OneOrMore[Name] = Field((), description="Names of result folders to leave out.")
    with_flagged: bool = Field(False, description="Whether trials flagged on the touchscreen count.")
    animal: Name | None = Field(None, description="The species, in place of each trial's own.")
    px_per_mm: float | None = Field(None, gt=0, le=1e6, description="The scale of trials that have none.")
    source_px: tuple[float, float] | None = Field(None, description="The source of trials that have none.")
    ball_radius_mm: Size | None = Field(None, description="For other programs' recordings that lack it.")
    fps: float | None = Field(None, gt=0, le=1e6, description="For other programs' recordings that lack it.")
    imaging: OneOrMore[InputFile] = Field((), description="Files that say which stack belongs to a trial.")
    channel: Channel | None = Field(
        None, description="The light's channel: the landscape's, or the first lit."
    )
    end_s: Span | None = Field(None, description="Only this much of each trial counts.")
    distance_at_s: Span = Field(240.0, description="When the distance to the source is compared.")
    distance_from: BodyPart | None = Field(None, description="The point whose distance is measured.")
    position_window_s: float | None = Field(None, ge=0, le=60, description="Smooths the positions.")
    speed_window_s: float | None = Field(None, ge=0, le=60, description="Smooths the speed.")
    light_window_s: float = Field(1.0, ge=0, le=60, description="Smooths the light, for sensory experience.")
    path_step_mm: float = Field(1.0, gt=0, le=1e3, description="A path grows in steps at least this long.")
    min_path_mm: float | None = Field(None, ge=0, description="A trial with a shorter path is left out.")
    min_tracked_percent: float = Field(
        60.0, ge=0, le=100, description="A trial tracked for less of its planned time is left out."
    )
    bout_speed_mm_per_s: float = Field(2.5, gt=0, le=1e4, description="A swim bout peaks at least this high.")
    bout_spacing_s: Span = Field(0.165, description="Two bouts peak at least this far apart.")
    bout_reach_s: Span = Field(0.66, description="A bout reaches at most this far either side of its peak.")
    max_turn_deg: float = Field(135.0, gt=0, le=180, description="Larger turns count as mistakes.")
    onset_window_s: float = Field(
        2.0, gt=0, le=600, description="Speed is compared over this long before and after an onset."
    )
    walking_speed_mm_per_s: float = Field(
        1.0, gt=0, le=1e3, description="A fly on a ball walks from this on."
    )
    min_walking_percent: float = Field(
        30.0, ge=0, le=100, description="An optomotor trial needs more walking than this."
    )
    wall_radius_mm: Size | None = Field(
        None, description="Of a round arena about the origin, in place of the experiment's own."
    )
    repair: bool = Field(True, description="Whether the original's heads and tails are repaired.")
    behaviour: Behaviour = Field(
        default_factory=lambda: Behaviour.model_validate({}), description="As in an experiment."
    )

    def method(self, species: str) -> Method:
        given = {name: getattr(self, name, None) for name in Method._fields}
        usual = METHODS.get(species, OTHER_METHOD)
        return usual._replace(**{name: value for name, value in given.items() if value is not None})


DEFAULTS = Analysis.model_validate({})
