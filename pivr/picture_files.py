"""The one place where a user's picture is opened."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import as_damage

if TYPE_CHECKING:
    from PIL.Image import Image

USUAL_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "PPM")
"""Pillow knows many more, some of which it hands to other programs."""


@contextmanager
def open_picture(
    source: Path | bytes, remedy: str, name: str = "", formats: tuple[str, ...] = USUAL_FORMATS
) -> Iterator["Image"]:
    """Pixels are decoded when they are first used, so the block can check the size before that."""
    from PIL import Image

    file = io.BytesIO(source) if isinstance(source, bytes) else source
    with (
        as_damage(f"{name or file} is damaged, or is not a picture", remedy),
        warnings.catch_warnings(action="ignore"),
        Image.open(file, formats=formats) as image,
    ):
        yield image
