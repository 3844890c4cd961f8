"""Layout. Lengths are in points of a screen whose shorter side has 480, whatever its pixels."""

from typing import NamedTuple

TARGET = 52
"""The least side of anything that is tapped: over 9 mm on a 7-inch screen."""
GAP = 6


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def is_upright(self) -> bool:
        return self.height > self.width

    def holds(self, x: float, y: float) -> bool:
        return self.x <= x <= self.right and self.y <= y <= self.bottom

    def inset(self, across: float, down: float | None = None) -> "Box":
        down = across if down is None else down
        return Box(self.x + across, self.y + down, self.width - 2 * across, self.height - 2 * down)

    def cut_top(self, height: float, gap: float = GAP) -> tuple["Box", "Box"]:
        """Like the other cuts, it gives the piece and then the rest."""
        rest = self._replace(y=self.y + height + gap, height=self.height - height - gap)
        return self._replace(height=height), rest

    def cut_bottom(self, height: float, gap: float = GAP) -> tuple["Box", "Box"]:
        return self.cut_top(self.height - height - gap, gap)[::-1]

    def cut_left(self, width: float, gap: float = GAP) -> tuple["Box", "Box"]:
        return self._replace(width=width), self._replace(
            x=self.x + width + gap, width=self.width - width - gap
        )

    def cut_right(self, width: float, gap: float = GAP) -> tuple["Box", "Box"]:
        return self.cut_left(self.width - width - gap, gap)[::-1]

    def columns(self, count: int, gap: float = GAP) -> list["Box"]:
        step = (self.width + gap) / count
        return [self._replace(x=self.x + number * step, width=step - gap) for number in range(count)]

    def rows(self, count: int, gap: float = GAP) -> list["Box"]:
        step = (self.height + gap) / count
        return [self._replace(y=self.y + number * step, height=step - gap) for number in range(count)]

    def grid(self, columns: int, rows: int) -> list["Box"]:
        return [cell for row in self.rows(rows) for cell in row.columns(columns)]

    def centred(self, width: float, height: float) -> "Box":
        return self.inset(max(self.width - width, 0) / 2, max(self.height - height, 0) / 2)

    def fitted(self, width: float, height: float) -> "Box":
        """The largest box of that shape, in the middle of this one."""
        zoom = min(self.width / width, self.height / height)
        return self.centred(width * zoom, height * zoom)


class Stage(NamedTuple):
    """What most screens share: a picture, a strip under it, and controls beside or below the two."""

    picture: Box
    strip: Box
    side: Box


def stage(box: Box, strip_height: float = 76) -> Stage:
    if box.is_upright:
        main, side = box.cut_top(min(0.58 * box.height, box.height - 250), 8)
    else:
        side, main = box.cut_right(max(268, 0.37 * box.width), 8)
    strip, picture = main.cut_bottom(strip_height)
    return Stage(picture, strip, side)
