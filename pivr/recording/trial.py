"""What is known about a trial before it starts."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Trial:
    group: str
    animal: str
    fps: float
    duration_s: float | None = None
    """As planned; None for a run that lasts as long as its film."""
    source: str = ""
    """Where the frames come from, in words: a film's path, a rig's name."""
    extra: dict[str, Any] = field(default_factory=dict)
    """More keys for experiment_settings.json."""
    subfolder: str | None = None
    """For one of several animals: its folder's name, in place of start and group."""
