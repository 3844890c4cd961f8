"""Closed-loop virtual reality for small animals. docs/python.md lists the public names."""

from importlib import import_module
from typing import TYPE_CHECKING

from pivr.errors import InputError, PivrError
from pivr.pose import Pose

if TYPE_CHECKING:
    from pivr.tracking.image_pose import ImagePose
    from pivr.tracking.tracker import Tracker

__version__ = "0.1.0"
__all__ = ["ImagePose", "InputError", "PivrError", "Pose", "Tracker"]

# Loaded on first use, so that `pivr --help` needs no numeric library.
_LAZY = {"ImagePose": "pivr.tracking.image_pose", "Tracker": "pivr.tracking.tracker"}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'pivr' has no attribute {name!r}")
