"""One picture file as 8-bit grey."""

from pathlib import Path

import numpy as np
from PIL import ImageOps

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.picture_files import open_picture
from pivr.video.grey import SensorDepth
from pivr.video.limits import check_size


def read_picture(picture: Path, depth: SensorDepth | None = None) -> Grey:
    """`depth` keeps one grey scale across the 16-bit pictures of a film."""
    with open_picture(picture, "Check its name, copy it again, or move it out of the folder.") as image:
        check_size(picture, *image.size)
        if image.mode == "F" or (image.format == "TIFF" and getattr(image, "is_animated", False)):
            raise InputError(
                f"{picture} is a stack of pictures or holds fractions. "
                "Save each frame as an 8-bit or 16-bit picture of its own."
            )
        image.draft("L", None)  # a JPEG then decodes its brightness only
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith("I"):
            return (depth or SensorDepth([])).to_grey(np.asarray(image).astype(np.uint16))
        return np.array(image.convert("L"))
