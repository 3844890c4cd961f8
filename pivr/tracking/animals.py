"""Animal presets: what the tracker may assume before it has learnt from the film."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pivr.errors import InputError, suggest
from pivr.rig.home import read_state, rig_home


class Cues(NamedTuple):
    """How a body's two ends differ, each from -1 to 1 and positive where the head has more."""

    bulk: float = 0.0
    """Summed contrast of the front half against the rear half."""
    width: float = 0.0
    """Width near the tip."""
    shade: float = 0.0
    """Contrast to the floor."""
    trail: float = 0.0
    """What is drawn beyond the tip: a mouse's tail, a fly's wings, a fish's fin."""


@dataclass(frozen=True)
class Animal:
    name: str
    length_mm: tuple[float, float]
    """Shortest and longest body. It rules out other things only where the scale is known."""
    top_speed_mm_s: float
    elongation: tuple[float, float] = (1.3, 12.0)
    """Length over width of a body that may be taken for the animal before it has moved."""
    edge_share: float = 0.3
    """The body ends where the contrast falls to this share of its peak."""
    trim_share: float = 0.0
    """Parts thinner than this share of the body (legs, a mouse's tail) are cut off."""
    backing_lengths: float = 1.0
    """How far it may move backwards, in body lengths, before a sure head is given up."""
    head_sweep: float = 0.0
    """1 if it is the head that swings from side to side, -1 if the tail, 0 if neither."""
    turn_round_s: float = 0.2
    """The least time in which it can swap its ends."""
    cues: Cues = Cues()  # noqa: RUF009 (a tuple, so not shared state)
    """Starting values. The tracker learns each animal's own while it travels."""
    cue_trust_lengths: float = 2.0
    """How much travel the starting values weigh. Much, where a shape is the same in all of a species."""

    @property
    def top_speed_lengths_s(self) -> float:
        shortest, longest = self.length_mm
        return self.top_speed_mm_s / math.sqrt(shortest * longest)


_PRESETS = (
    Animal("auto", (0.5, 200.0), 200.0, trim_share=0.3, turn_round_s=0.1, cues=Cues(trail=-0.1)),
    Animal(
        "larva",
        (0.8, 7.0),
        5.0,
        elongation=(1.6, 10.0),
        head_sweep=1.0,
        turn_round_s=1.0,
        cues=Cues(bulk=-0.06, width=-0.05, shade=-0.04),
    ),
    Animal(
        "fly",
        (1.5, 4.5),
        60.0,
        elongation=(1.3, 5.0),
        trim_share=0.3,
        backing_lengths=2.5,
        turn_round_s=0.1,
        cues=Cues(bulk=0.03, shade=0.05, trail=-0.05),
    ),
    Animal(
        "zebrafish",
        (2.0, 45.0),
        300.0,
        elongation=(1.8, 20.0),
        edge_share=0.08,
        head_sweep=-0.5,
        turn_round_s=0.02,
        backing_lengths=2.0,
        cue_trust_lengths=50.0,
        cues=Cues(bulk=0.35, width=0.25, shade=0.25, trail=-0.03),
    ),
    Animal(
        "mouse",
        (35.0, 130.0),
        1500.0,
        elongation=(1.15, 4.0),
        edge_share=0.5,
        trim_share=0.3,
        head_sweep=0.5,
        turn_round_s=0.15,
        cue_trust_lengths=10.0,
        cues=Cues(bulk=-0.05, width=-0.1, trail=-0.3),
    ),
    Animal(
        "kelp-fly",
        (3.0, 12.0),
        80.0,
        elongation=(1.3, 5.0),
        trim_share=0.3,
        backing_lengths=2.5,
        turn_round_s=0.1,
    ),
    Animal(
        "spider",
        (3.0, 20.0),
        200.0,
        elongation=(1.1, 4.0),
        edge_share=0.4,
        trim_share=0.4,
        backing_lengths=3.0,
        turn_round_s=0.1,
    ),
    Animal("firefly", (6.0, 25.0), 80.0, elongation=(1.6, 6.0), edge_share=0.4, trim_share=0.3),
    Animal(
        "pill-bug", (4.0, 20.0), 50.0, elongation=(1.3, 4.0), edge_share=0.4, trim_share=0.3, turn_round_s=0.4
    ),
)
ANIMALS = {animal.name: animal for animal in _PRESETS}


def find_animal(name: str) -> Animal:
    """One of ours, or one that was learnt on this machine."""
    key = preset_name(name)
    if key in ANIMALS:
        return ANIMALS[key]
    if key not in (names := animal_names()):
        raise InputError(f"There is no animal preset '{name}'. {suggest(name, names)}")
    return _read_species(species_path(key))


def animal_names() -> list[str]:
    return [*ANIMALS, *sorted(path.stem for path in species_path("any").parent.glob("*.json"))]


def preset_name(name: str) -> str:
    return "-".join(name.lower().replace("_", " ").split())


def species_path(name: str) -> Path:
    return rig_home() / "species" / f"{name}.json"


def _read_species(path: Path) -> Animal:
    from pydantic import TypeAdapter, ValidationError  # tracking with one of ours need not wait for it

    try:
        animal = TypeAdapter(Animal).validate_python(read_state(path))
    except ValidationError as error:
        raise InputError(f"{path} is damaged. Delete it, and learn the species again.") from error
    positive = [*animal.length_mm, animal.top_speed_mm_s, animal.edge_share, animal.backing_lengths]
    positive += [animal.turn_round_s, animal.cue_trust_lengths]
    shares = (animal.edge_share, animal.trim_share, animal.head_sweep, *animal.cues)
    if not (all(0 < value < 1e6 for value in positive) and all(abs(share) <= 1 for share in shares)):
        raise InputError(f"{path} holds impossible values. Delete it, and learn the species again.")
    return animal
