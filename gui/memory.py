"""What the window remembers from one day to the next, and where it keeps the user's files."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from pivr.rig.home import recall_state, rig_home, write_state

FILE_NAME = "window.json"
DATA_FOLDER = "pivr-data"


class Plan(BaseModel):
    """What Start runs: a file, or else a preset among the overrides."""

    experiment: Path | None = None
    overrides: dict[str, Any] = {"landscape": "gaussian", "animal": "larva"}


class Memory(BaseModel):
    theme: str = "Dark"
    was_guided: bool = False
    folder: Path = Field(default_factory=lambda: Path.home() / DATA_FOLDER)
    dish_mm: float = 90.0
    plan: Plan = Plan()
    keeps_video: bool = False
    recording: dict[str, Any] = {}
    queueing: dict[str, Any] = {"repeats": 10, "wait": "tap"}
    draft: dict[str, Any] = {"animal": "larva", "landscape": [{"kind": "gaussian"}]}
    draft_name: str = ""
    draft_is_saved: bool = True
    reviewed_job: str | None = None

    @property
    def experiments(self) -> Path:
        return self.folder / "experiments"

    def results(self, *, simulated: bool) -> Path:
        """Apart, so that no analysis of a folder counts a simulated animal among real ones."""
        return self.folder / ("simulated" if simulated else "results")

    def save(self) -> None:
        write_state(rig_home() / FILE_NAME, self.model_dump(mode="json"))


def recall() -> tuple[Memory, str | None]:
    """With what the user must be told, if the file could not be used."""
    state, problem = recall_state(rig_home() / FILE_NAME, Memory.model_validate)
    return Memory.model_validate(state), problem and f"Check each setting before the next trial. {problem}"
