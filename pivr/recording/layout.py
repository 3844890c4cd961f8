"""Which folders belong to one run. It loads no numeric library, for `pivr off` and `--host`."""

from pathlib import Path

SETTINGS_NAME = "experiment_settings.json"
EXPERIMENT_NAME = "experiment.toml"
RUN_NAME = "run.toml"
SYNC_KEY = "Sync channel"
"""The channel that marked trials for an instrument, and so is no light."""
FORMAT_KEY = "Format version"
FORMAT_VERSION = 1
"""Raised when a reader of the earlier format would get a wrong number from the new one."""


def animal_folders(folder: Path) -> list[Path]:
    """Empty unless it is the folder of several animals."""
    found = (path for kind in ("arena", "animal") for path in folder.glob(f"{kind}-*/{SETTINGS_NAME}"))
    return sorted(path.parent for path in found)


def results_of(folder: Path) -> list[Path]:
    """The folder itself if it is one animal's result, or its subfolders if it is that of several."""
    return [folder] if (folder / SETTINGS_NAME).exists() else animal_folders(folder)
