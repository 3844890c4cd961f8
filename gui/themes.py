"""The colours. No state is told by colour alone, since the red theme has only one."""

from typing import NamedTuple

from PIL import Image

_GREY_SHARES = (0.0, 0.9, 0.1)  # Without red, or the landscape's pink would match the dish's grey.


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
        return picture.convert("RGB", (*(self.picture_red * share for share in _GREY_SHARES), *[0] * 9))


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
