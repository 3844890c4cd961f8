"""The one reader of tables, as people type them and spreadsheets save them.

It finds the separator, the decimal mark and the header, and skips titles and empty rows.
Whatever could be read in two ways is refused, with its line.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.settings.units import Unit
from pivr.table_layout import MISSING, NAME_AND_UNIT, STARTS_AS_NUMBER, find_layout, fold
from pivr.text_files import read_text

_WITH_COMMA = re.compile(r"[-+−]?[\d\s]*,\d+([eE][-+]?\d+)?\s*[^\d.,]*")
_WITH_POINT = re.compile(r"[-+−]?\d*\.\d+([eE][-+]?\d+)?\s*[^\d.,]*")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[,.]\d{3}\D*")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:([ '\u2019])\d{3}(?:\1\d{3})*([.,]\d+)?|([.,])\d{3}(?:\3\d{3})*(?!\3)([.,]\d+))"
)


@dataclass(frozen=True)
class Table:
    """Rows of equal length. Columns are counted from 0, and `lines` from 1 as an editor does."""

    path: Path
    header: Sequence[str]
    """Empty if the file has none."""
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    separator: str

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

    def name(self, column: int) -> str:
        """The column's name without its unit: "Time" for "Time [s]"."""
        return self._name_and_unit(column)[0]

    def unit(self, column: int) -> str:
        """What the header says in brackets: "s" for "Time [s]"."""
        return self._name_and_unit(column)[1]

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, with or without its unit."""
        for name in map(fold, names):
            found = [i for i, cell in enumerate(self.header) if name in (fold(cell), fold(self.name(i)))]
            if len(found) > 1:
                raise InputError(
                    f"{self.path}: columns {found[0] + 1} and {found[1] + 1} are both called "
                    f"'{self.name(found[0])}'. Remove or rename one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            has = f"Its columns are: {', '.join(filter(None, self.header))}." if self.header else ""
            raise InputError(f"{self.path} has no column '{names[0]}'. {has or 'Add a row of column names.'}")
        return column

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def numbers(self, column: int, *, unit: str = "", allow_missing: bool = False) -> Floats:
        """Finite numbers. `unit` may stand beside each; with `allow_missing`, empty cells become NaN."""
        cells = self.texts(column)
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=np.float64)
            usable = np.isfinite(values) | (allow_missing & np.isnan(values))
            # Asking for the decimal mark refuses "1.234" among cells such as "0,5".
            if usable.all() and (self.separator == "," or not self._decimal_comma):
                return values
        except ValueError:
            pass
        unit = unit or self.unit(column)
        return np.array([self._number(row, column, unit, allow_missing) for row in range(len(cells))])

    def quantities(
        self, column: int, unit: Unit, *, most: float = math.inf, allow_missing: bool = False
    ) -> Floats:
        """Numbers in `unit`, from whichever unit of that kind the header names. `most` limits their size."""
        spelling = self.unit(column) or unit.symbol
        try:
            factor = unit.factor(spelling)
        except ValueError as error:
            raise InputError(f"{self.path}, column '{self.header[column]}': {error}") from None
        numbers = self.numbers(column, unit=spelling, allow_missing=allow_missing)
        self.refuse(abs(numbers) > most / factor, column, "is too large. Correct it, or its column's unit.")
        return numbers * factor

    def number(self, row: int, column: int) -> float:
        """One cell, for a column whose others hold words."""
        return self._number(row, column, "", allow_missing=False)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, for the start of a message."""
        name = f"'{self.header[column]}'" if self.header and self.header[column] else column + 1
        return f"{self.path}, line {self.lines[row]}, column {name}"

    def refuse(self, faulty: Mask, column: int, why: str) -> None:
        """Refuse the first faulty row, if there is one. `why` follows the cell's text."""
        for row in np.flatnonzero(faulty).tolist():
            raise InputError(
                f"{self.place(row, column)}: {self.rows[row][column].strip() or 'the cell'} {why}"
            )

    def _name_and_unit(self, column: int) -> tuple[str, str]:
        cell = self.header[column] if self.header else ""
        match = NAME_AND_UNIT.fullmatch(cell)
        return (match[1], match[2]) if match else (cell, "")

    @cached_property
    def _decimal_comma(self) -> bool:
        commas = self._cells_like(",", _WITH_COMMA)
        if not commas:
            if self.separator == ";":  # as in the countries that put points between thousands
                self._refuse_maybe_thousands(self._cells_like(".", _WITH_POINT))
            return False
        row, column, cell = commas[0]
        if points := self._cells_like(".", _WITH_POINT):
            raise InputError(
                f"{self.place(row, column)}: '{cell}' has a comma, but '{points[0][2]}' on line "
                f"{self.lines[points[0][0]]} has a point. Use one decimal mark, and none between thousands."
            )
        if self.separator != ";":
            self._refuse_maybe_thousands(commas)
        return True

    def _refuse_maybe_thousands(self, marked: list[tuple[int, int, str]]) -> None:
        """One cell such as 0.5 is enough to show that the mark is decimal."""
        if marked and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, _, cell in marked):
            row, column, cell = marked[0]
            as_decimal = cell.translate(str.maketrans(",.", ".,"))
            raise InputError(
                f"{self.place(row, column)}: '{cell}' could mean {as_decimal} or "
                f"{re.sub('[,.]', '', cell, count=1)}. Write it in one of these two ways."
            )

    def _cells_like(self, mark: str, pattern: re.Pattern[str]) -> list[tuple[int, int, str]]:
        return [
            (row, column, cell.strip())
            for row, cells in enumerate(self.rows)
            for column, cell in enumerate(cells)
            if mark in cell and pattern.fullmatch(cell.strip())
        ]

    def _number(self, row: int, column: int, unit: str, allow_missing: bool) -> float:
        cell = self.rows[row][column].strip()
        text = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if allow_missing and text.casefold() in MISSING:
            return math.nan
        text = text.removesuffix(unicodedata.normalize("NFKC", unit)).strip()
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1] or grouped[3], "").replace(",", ".")
        elif self._decimal_comma:
            text = text.replace(",", ".")
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        problem = f"'{cell[:40]}' is not a finite number" if cell else "the cell is empty"
        raise InputError(f"{self.place(row, column)}: {problem}. Put a plain number there.")


def read_table(path: Path) -> Table:
    """A table with at least a header or one row."""
    return parse_table(read_text(path), path)


def parse_table(text: str, path: Path, known_names: Sequence[str] = ()) -> Table:
    """As `read_table`, for text that has been read already.

    In a table of words, numbers cannot tell the header. It is then the row with one of the `known_names`.
    """
    table = Table(path, *find_layout(text, path, known_names))
    if len(table.rows) > 1 and fold(table.rows[-1][0]) in ("total", "totals", "sum"):
        raise InputError(f"{path}, line {table.lines[-1]}: this row sums up the others. Remove it.")
    return table


def read_grid(path: Path) -> Floats:
    """A table of nothing but numbers, shape (rows, columns)."""
    text = read_text(path)
    if STARTS_AS_NUMBER.match(text):
        # The usual form, read without a Python string for each of a million cells.
        try:
            grid: Floats = np.loadtxt(text.split("\n"), delimiter=",", ndmin=2, comments=None)
            if np.isfinite(grid).all():
                return _without_column_numbers(grid)
        except ValueError:
            pass
    table = _without_numbering(parse_table(text, path))
    if not table.rows:
        raise InputError(f"{path} holds no numbers. Check that it is the file you meant.")
    return _without_column_numbers(np.column_stack([table.numbers(column) for column in range(table.width)]))


def _without_column_numbers(grid: Floats) -> Floats:
    """As pandas writes them with index=False. Up to 100 they could be a ramp, so those are kept."""
    is_numbered = len(grid) > 1 and grid[0, -1] > 100 and (grid[0] == np.arange(grid.shape[1])).all()
    return grid[1:] if is_numbered else grid


def _without_numbering(table: Table) -> Table:
    """Drop the row and column numbers that pandas and R write around a grid."""
    first = table.header or table.rows[0]
    numbers = [cell.strip().removeprefix("V") for cell in first[1:]]
    counts = [[str(start + i) for i in range(len(numbers))] for start in (0, 1)]
    if first[0].strip() or numbers not in counts:
        return table
    skip = 0 if table.header else 1
    rows = [row[1:] for row in table.rows[skip:]]
    return Table(table.path, [], rows, table.lines[skip:], table.separator)
