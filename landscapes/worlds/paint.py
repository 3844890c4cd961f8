"""Colours and textures. Their values are shares of the display's light, as a landscape's are of an LED's."""

from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field

from pivr.arrays import Floats32
from pivr.errors import InputError, suggest
from pivr.picture_files import USUAL_FORMATS, open_picture
from pivr.settings.model import keyword
from pivr.settings.units import split_quantity
from pivr.text_files import read_bytes
from pivr.vision.scene import Colour

MAX_TEXTURE_PX = 4096
"""The longest side that a Raspberry Pi's graphics take."""
MAX_FILE_BYTES = 200 * 2**20
_NOISE_TEXELS = 256
_GRATING_TEXELS = 256
_NAMED = {
    "black": (0, 0, 0),
    "grey": (50, 50, 50),
    "white": (100, 100, 100),
    "red": (100, 0, 0),
    "green": (0, 100, 0),
    "blue": (0, 0, 100),
}


def _as_percents(given: object) -> object:
    if isinstance(given, str):
        name = keyword(given).replace("gray", "grey")
        if name in _NAMED:
            return _NAMED[name]
        if not name.endswith("%"):
            raise ValueError(
                f"'{given}' is not a colour. {suggest(name, _NAMED)} "
                'Or give a grey as "30 %", or [red, green, blue] in percent.'
            )
        return (split_quantity(name)[0],) * 3
    return (given,) * 3 if isinstance(given, int | float) else given


_Percent: TypeAlias = Annotated[float, Field(ge=0, le=100)]
Paint: TypeAlias = Annotated[tuple[_Percent, _Percent, _Percent], BeforeValidator(_as_percents)]
BLACK_PAINT, WHITE_PAINT = (0.0, 0.0, 0.0), (100.0, 100.0, 100.0)


def colour_of(paint: Paint) -> Colour:
    return paint[0] / 100, paint[1] / 100, paint[2] / 100


def noise(colour: Colour, contrast: float, seed: int) -> Floats32:
    """Each texel is darker than the colour by a share that is drawn evenly from 0 to `contrast`."""
    # Unlike a Generator's, a RandomState's numbers are promised never to change.
    shares = np.random.RandomState(seed % 2**32).random_sample((_NOISE_TEXELS, _NOISE_TEXELS, 1))
    return ((1 - contrast * shares) * colour).astype(np.float32)


def grating(first: Colour, second: Colour, *, is_sine: bool) -> Floats32:
    """One period, along u."""
    wave = np.sin((np.arange(_GRATING_TEXELS) + 0.5) * (2 * np.pi / _GRATING_TEXELS))
    shares = ((1 + (wave if is_sine else np.sign(wave))) / 2).reshape(1, -1, 1)
    return np.asarray(shares * first + (1 - shares) * second, np.float32)


def read_texture(path: Path) -> Floats32:
    return decode_texture(read_bytes(path, MAX_FILE_BYTES), str(path))


def decode_texture(data: bytes, name: str) -> Floats32:
    with open_picture(data, "Save it again as PNG.", f"The texture {name}", (*USUAL_FORMATS, "TGA")) as image:
        if max(image.size) > MAX_TEXTURE_PX:
            raise InputError(
                f"The texture {name} has {image.width} x {image.height} pixels. "
                f"Shrink it to {MAX_TEXTURE_PX} a side."
            )
        if image.mode.startswith("I"):
            shares = np.repeat(np.array(image, np.float32)[..., None], 3, axis=2) / 65535
        else:
            shares = np.array(image.convert("RGB"), np.float32) / 255
    return np.ascontiguousarray(shares[::-1].clip(0, 1), np.float32)
