"""How a film is to be tracked. Loads no tracker, so that a batch is planned at once."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.tracking.animals import find_animal
from pivr.tracking.checks import check_scale
from pivr.video.limits import check_fps, check_span

if TYPE_CHECKING:
    from pivr.rig.arena_layout import Layout

COUNT_THEM = 0

# The first that fits wins, since a "zebrafish larva" is no larva of ours and a "firefly" no fly.
_PRESET_WORDS = {
    "zebrafish": ("fish", "rerio", "danio"),
    "kelp-fly": ("kelp",),
    "firefly": ("firefly",),
    "pill-bug": ("pill",),
    "spider": ("spider",),
    "mouse": ("mouse", "mice", "musculus"),
    "larva": ("larva", "instar"),
    "fly": ("fly", "flies", "adult d"),
}


class TrackSettings(NamedTuple):
    """What is None comes from the film and its side files. Each field counts towards "the same settings"."""

    animal: str | None = None
    px_per_mm: float | None = None
    fps: float | None = None
    live: bool = False
    """Use no later frame for an earlier one, as on the rig."""
    background: Grey | None = None
    start_s: float | None = None
    end_s: float | None = None
    mask: Grey | None = None
    """Zero where no animal can be."""
    animals: int = 1
    """How many share the arena, or `COUNT_THEM`."""
    arenas: "Layout | Literal['auto'] | None" = None

    @property
    def has_several(self) -> bool:
        return self.animals != 1 or self.arenas is not None

    def checked(self) -> "TrackSettings":
        """Refuses once what would fail for every film, and spells the animal as its preset does."""
        preset = find_animal(self.animal or "auto")
        check_scale(preset, self.px_per_mm)
        if self.fps is not None:
            check_fps(Path("--fps"), self.fps)
        check_span(self.start_s or 0, math.inf if self.end_s is None else self.end_s)
        if self.animals != 1 and self.arenas is not None:
            raise InputError(
                "--arenas tracks one animal in each. For a group, give --animals and a --mask of its arena."
            )
        if self.live and (self.animals == COUNT_THEM or self.arenas == "auto"):
            raise InputError(
                "--live cannot look ahead to find arenas or count animals. Give them in place of auto."
            )
        return self._replace(animal=preset.name if self.animal else None)


def preset_for(organism: str | None) -> str:
    """For an organism as side files name it, in words that each lab could choose."""
    name = (organism or "").lower()
    return next((preset for preset, words in _PRESET_WORDS.items() if any(w in name for w in words)), "auto")
