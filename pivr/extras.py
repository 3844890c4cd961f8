"""Libraries that only an extra installs. They are imported where they are used, never at start-up."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pivr.errors import InputError

_EXTRAS = {
    "moderngl": ("screens", "Drawing a world"),
    "glfw": ("screens", "A real screen"),
    "OpenEXR": ("vr3d", "A projector's .exr file"),
    "yaml": ("vr3d", "A .yaml file"),
    "cv2": ("usb", "Calibrating"),
}


@contextmanager
def needing(extra: str, what: str) -> Iterator[None]:
    """For a block that imports one. `what` starts the message: "Reading a.h5"."""
    try:
        yield
    except ImportError as error:
        raise InputError(f"{what} needs {error.name or 'a library'}. {install_extra(extra)}") from error


def library(name: str) -> Any:
    """For those whose own types are missing or wrong."""
    with needing(*_EXTRAS[name]):
        return importlib.import_module(name)


def install_extra(extra: str) -> str:
    """The remedy for a missing extra. It names this Python, since a bare `pip` may be another one's."""
    return f'In pivr\'s folder, run: {sys.executable} -m pip install ".[{extra}]"'
