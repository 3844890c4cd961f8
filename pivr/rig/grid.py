"""Arenas in rows and columns, as in 8x12. It loads no numeric library, so that settings can use it."""

import re
from typing import NamedTuple

_GRID = re.compile(r"\s*(\d{1,4})\s*[x×*]\s*(\d{1,4})\s*", re.IGNORECASE)


class Grid(NamedTuple):
    rows: int
    columns: int


def parse_grid(text: str) -> Grid | None:
    match = _GRID.fullmatch(text)
    return Grid(*map(int, match.groups())) if match else None
