"""The colours. No state is told by colour alone, since the red theme has only one."""

from typing import NamedTuple

from PIL import Image, ImageChops


class Theme(NamedTuple):
    name: str
    ground: str
    card: str
    key: str
    pressed: str
    text: str
    faint: str
    accent: str
    on_accent: str
    danger: str
    on_danger: str
    warning: str
    light: str
    picture_red: float | None = None
    """If pictures are shown in red alone: how bright their white is, from 0 to 1."""

    def shown(self, picture: Image.Image) -> Image.Image:
        if self.picture_red is None:
            return picture
        # What had a colour becomes bright, so that marks, trail and landscape stand out from the dish.
        red, green, blue = picture.split()
        most = ImageChops.lighter(ImageChops.lighter(red, green), blue)
        colour = ImageChops.subtract(most, ImageChops.darker(ImageChops.darker(red, green), blue))
        grey, none = (
            green.point([round(self.picture_red * level) for level in range(256)]),
            Image.new("L", red.size),
        )
        return Image.merge("RGB", (ImageChops.add(grey, colour), none, none))


DARK = Theme(
    "Dark",
    ground="#0e1116",
    card="#171c24",
    key="#262e3a",
    pressed="#465468",
    text="#e9edf2",
    faint="#98a4b5",
    accent="#45c8b0",
    on_accent="#05211c",
    danger="#d8443c",
    on_danger="#ffffff",
    warning="#f0b545",
    light="#dd8fba",
)
RED = Theme(
    "Dim red",
    ground="#000000",
    card="#120000",
    key="#280000",
    pressed="#500000",
    text="#d00000",
    faint="#a00000",
    accent="#a80000",
    on_accent="#000000",
    danger="#b80000",
    on_danger="#000000",
    warning="#e80000",
    light="#b00000",
    picture_red=0.5,
)
THEMES = {theme.name: theme for theme in (DARK, RED)}
