"""What a rig's light was measured to give: power against drive, and brightness across the pad."""

from bisect import bisect_left, bisect_right
from copy import copy
from pathlib import Path

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.settings.units import IRRADIANCE, LENGTH, PERCENT, POWER_PER_AREA, plain_spelling
from pivr.tables import Table, read_grid, read_table

MAX_PAD_LINES = 500
DRIVE_NAMES = ("Percent", "Level", "Drive", "Duty", "Duty cycle", "PWM", "%")
POWER_NAMES = ("Power", "Irradiance", "Intensity", "Brightness", "Power density")


class PowerCurve:
    """Straight lines between the measured points, and nothing beyond the last."""

    def __init__(self, percents: list[float], powers_uw_per_mm2: list[float]) -> None:
        self.percents, self.powers_uw_per_mm2 = percents, powers_uw_per_mm2
        self.max_uw_per_mm2 = powers_uw_per_mm2[-1]

    def percent_for(self, uw_per_mm2: float) -> float:
        powers, percents = self.powers_uw_per_mm2, self.percents
        if uw_per_mm2 <= powers[0]:
            return 0.0
        above = bisect_left(powers, min(uw_per_mm2, self.max_uw_per_mm2))
        share = min((uw_per_mm2 - powers[above - 1]) / (powers[above] - powers[above - 1]), 1.0)
        return percents[above - 1] + share * (percents[above] - percents[above - 1])

    def power_at(self, percent: float) -> float:
        below, share = _cell(self.percents, percent)
        low, high = self.powers_uw_per_mm2[below : below + 2]
        return low + share * (high - low)


class PadMap:
    """Brightness relative to the middle of the picture, where the power curve is measured."""

    def __init__(self, xs_mm: Floats, ys_mm: Floats, readings: Floats) -> None:
        self.xs_mm: list[float] = xs_mm.tolist()
        self.ys_mm: list[float] = ys_mm.tolist()
        self.shares: list[list[float]] = readings.tolist()
        self.shares = (readings / self.share_at(0.0, 0.0)).tolist()

    def seen_from(self, x_mm: float, y_mm: float) -> "PadMap":
        """The same shares, with places counted from there."""
        moved = copy(self)
        moved.xs_mm, moved.ys_mm = [x - x_mm for x in self.xs_mm], [y - y_mm for y in self.ys_mm]
        return moved

    def as_in_middle(self) -> "PadMap":
        """For a tethered animal, which stays there wherever its path goes."""
        even = copy(self)
        even.shares = [[1.0] * len(self.xs_mm) for _ in self.ys_mm]
        return even

    def share_at(self, x_mm: float, y_mm: float) -> float:
        """Bilinear between the measured places; outside them, as at the nearest edge."""
        column, across = _cell(self.xs_mm, x_mm)
        row, down = _cell(self.ys_mm, y_mm)
        upper, lower = self.shares[row], self.shares[row + 1]
        above = upper[column] + across * (upper[column + 1] - upper[column])
        below = lower[column] + across * (lower[column + 1] - lower[column])
        return above + down * (below - above)


def _cell(lines: list[float], place: float) -> tuple[int, float]:
    if place <= lines[0]:
        return 0, 0.0
    if place >= lines[-1]:
        return len(lines) - 2, 1.0
    before = bisect_right(lines, place) - 1
    return before, (place - lines[before]) / (lines[before + 1] - lines[before])


def read_power_curve(path: Path) -> PowerCurve:
    table = read_table(path)
    drive = table.require(*DRIVE_NAMES)
    power = power_column(table)
    spelling = table.unit(power) or table.header[power]
    if plain_spelling(spelling) not in POWER_PER_AREA.factors:
        raise InputError(
            f"{path}: column '{table.header[power]}' does not say its unit as power on an area. Divide the "
            "meter's reading by its sensor's area, and call the column 'Power [uW/mm2]'."
        )
    percents = table.numbers(drive, unit=PERCENT)
    powers = table.numbers(power) * POWER_PER_AREA.factor(spelling)
    table.refuse((percents < 0) | (percents > 100), drive, "is out of range. Give 0 to 100 %.")
    table.refuse(powers < 0, power, "is below 0. Zero the meter in the dark, and measure again.")
    if not powers[percents > 0].any():
        raise InputError(f"{path} holds no light. Add a row for each level that you measured.")

    # Repeated measurements of one level are averaged.
    levels, first_rows, level_of_row = np.unique(percents, return_index=True, return_inverse=True)
    means = np.bincount(level_of_row, powers) / np.bincount(level_of_row)
    for level in np.flatnonzero(np.diff(means) < 0) + 1:
        raise InputError(
            f"{table.place(first_rows[level], power)}: {means[level]:g} {IRRADIANCE} at "
            f"{levels[level]:g} % is less than at {levels[level - 1]:g} %. Measure it again, or remove it."
        )
    if means[-1] == means[0] and levels[0] == 0:
        raise InputError(f"{path}: the power is the same at every level. Check that the light was on.")
    dark = [0.0] if levels[0] > 0 else []
    return PowerCurve(dark + levels.tolist(), dark + means.tolist())


def power_column(table: Table) -> int:
    if (column := table.find(*POWER_NAMES)) is not None:
        return column
    for column, cell in enumerate(table.header):
        if plain_spelling(table.unit(column) or cell) in POWER_PER_AREA.factors:
            return column
    return table.require(*POWER_NAMES)


def read_pad_map(path: Path, spacing_mm: float | None = None) -> PadMap:
    """A table of x, y and power; or, with `spacing_mm`, a bare grid of readings around the middle."""
    xs, ys, readings = _read_pad_table(path) if spacing_mm is None else _read_pad_grid(path, spacing_mm)
    if not (xs[0] <= 0 <= xs[-1] and ys[0] <= 0 <= ys[-1]) or 0 in (max(xs[0], ys[0]), min(xs[-1], ys[-1])):
        raise InputError(
            f"{path}: the readings do not surround x = 0, y = 0. Count x and y from the middle of the "
            "picture, so that places to its left and above it are negative."
        )
    return PadMap(xs, ys, readings)


def _read_pad_grid(path: Path, spacing_mm: float) -> tuple[Floats, Floats, Floats]:
    readings = read_grid(path)
    _require_pad_size(path, readings.shape[1], readings.shape[0])
    for row, column in np.argwhere(readings <= 0):
        raise InputError(
            f"{path}, row {row + 1}, column {column + 1}: a reading must be above 0. Correct it."
        )
    ys, xs = ((np.arange(count) - (count - 1) / 2) * spacing_mm for count in readings.shape)
    return xs, ys, readings


def _read_pad_table(path: Path) -> tuple[Floats, Floats, Floats]:
    from scipy.ndimage import distance_transform_edt

    table = read_table(path)
    if not table.header:
        raise InputError(
            f"{path} has no columns x, y and Power. For a bare grid, set 'pad_spacing' in the rig."
        )
    xs, columns = np.unique(table.quantities(table.require("x", "x_mm"), LENGTH), return_inverse=True)
    ys, rows = np.unique(table.quantities(table.require("y", "y_mm"), LENGTH), return_inverse=True)
    power = power_column(table)
    powers = table.numbers(power)
    table.refuse(powers <= 0, power, "must be above 0. Leave out places that get no light.")
    _require_pad_size(path, len(xs), len(ys))
    sums, counts = np.zeros((2, len(ys), len(xs)))
    np.add.at(sums, (rows, columns), powers)
    np.add.at(counts, (rows, columns), 1)
    # A round dish leaves the corners of its grid unmeasured: they take the nearest reading.
    nearest = tuple(distance_transform_edt(counts == 0, return_distances=False, return_indices=True))
    return xs, ys, sums[nearest] / counts[nearest]


def _require_pad_size(path: Path, columns: int, rows: int) -> None:
    if not (min(columns, rows) >= 2 and max(columns, rows) <= MAX_PAD_LINES):
        raise InputError(
            f"{path} has {columns} by {rows} places. Give a grid of 2 to {MAX_PAD_LINES} each way."
        )
