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

# Pillow knows many more, some of which it hands to other programs.
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "PPM", "TGA")


@contextmanager
def open_picture(source: Path | bytes, remedy: str, name: str = "") -> Iterator["Image"]:
    """Pixels are decoded when they are first used, so the block can check the size before that."""
    from PIL import Image

    file = io.BytesIO(source) if isinstance(source, bytes) else source
    with as_damage(f"{name or file} is damaged, or is not a picture", remedy):
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(file, formats=_FORMATS)
        with image:
            yield image
