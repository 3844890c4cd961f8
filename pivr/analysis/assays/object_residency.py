"""Collapsed paths: where an animal stays around the nearest object, and where it keeps it in view."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pivr.analysis import filters
from pivr.analysis.assays.among_objects import COLLAPSE_RADIUS_MM, Roaming, roaming_of
from pivr.analysis.assays.assay import Assay, Curve, Findings, Map
from pivr.analysis.assays.object_visits import VISIT_RADIUS_MM
from pivr.analysis.assays.parts import Part
from pivr.analysis.assays.search_bouts import path_curvature_per_mm
from pivr.analysis.assays.von_mises import BIN_EDGES_RAD
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import Trial
from pivr.arrays import Floats
from pivr.vision.layout import Layout

_REACH_MM = COLLAPSE_RADIUS_MM
_CELL_EDGES_MM = np.linspace(-_REACH_MM, _REACH_MM, 31)
_RING_EDGES_MM = np.linspace(0, _REACH_MM, 13)
_BAND_EDGES_MM = np.linspace(0, _REACH_MM, 7)


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    if not (roaming := roaming_of(trial)) or not roaming.is_moving.any():
        return None
    curvatures = np.abs(path_curvature_per_mm(roaming))
    numbers = {"median_curvature_per_mm": filters.quantile(curvatures[roaming.is_moving], 0.5)}
    labels, curves, maps, parts = {}, [], [], roaming.clock.parts()
    for name in roaming.nearest_mm:
        distances_mm = roaming.distances_mm(name)
        for part in parts:
            counted = part.rows & roaming.is_moving & ~np.isnan(distances_mm)
            if not counted.any():
                continue
            key = part.named(f"moving_near_{name}_percent")
            numbers[key] = 100 * float(np.mean(distances_mm[counted] <= VISIT_RADIUS_MM))
            if part.phase or len(parts) == 1:
                curves.append(_rings(name, part, distances_mm[counted], roaming.layouts[name]))
                maps.append(_cells(name, part, roaming.collapsed_mm(name)[counted]))
            if not part.phase:
                labels[key] = f"Moving within 15 mm of '{name}' (%)"
                maps.append(_in_view(name, distances_mm[counted], roaming.azimuths_rad(name)[counted]))
    files = {
        "collapsed_paths.csv": partial(_write_table, roaming),
        "collapsed_paths.png": partial(_draw_paths, roaming),
    }
    return Findings(numbers, curves, maps, labels=labels, files=files)


def _rings(name: str, part: Part, distances_mm: Floats, layout: Layout) -> Curve:
    shares = np.histogram(distances_mm, _RING_EDGES_MM)[0] / len(distances_mm)
    density = 100 * shares / (np.pi * np.diff(_RING_EDGES_MM**2) / 100)
    # A ring that reaches into a neighbour's ground has less area than its radii say.
    density[_RING_EDGES_MM[1:] > _least_spacing_mm(layout) / 2 + 1e-6] = np.nan
    middles_mm = filters.middles(_RING_EDGES_MM)
    title = f"Residency around '{name}'"
    return Curve(title, "Distance (mm)", "Moving time (% per cm²)", middles_mm, density, part.phase)


def _least_spacing_mm(layout: Layout) -> float:
    spacings_mm = [np.inf]
    for x, y in layout.placements[:: len(layout.placements) // 50 + 1, :2].tolist():
        apart_mm = np.hypot(*(layout.near(x, y, 2 * _REACH_MM)[:, :2] - (x, y)).T)
        spacings_mm += apart_mm[apart_mm > 1e-6].tolist()
    return min(spacings_mm)


def _cells(name: str, part: Part, collapsed_mm: Floats) -> Map:
    x, y = collapsed_mm[np.hypot(*collapsed_mm.T) <= _REACH_MM].T
    counts = np.histogram2d(y, x, (_CELL_EDGES_MM, _CELL_EDGES_MM))[0]
    values, extent = 100 * counts / (len(x) or np.nan), (-_REACH_MM, _REACH_MM, _REACH_MM, -_REACH_MM)
    return Map(part.named(f"Collapsed on '{name}'"), "x (mm)", "y (mm)", "Moving time (%)", values, extent)


def _in_view(name: str, distances_mm: Floats, azimuths_rad: Floats) -> Map:
    known = ~np.isnan(azimuths_rad)
    counts = np.histogram2d(distances_mm[known], azimuths_rad[known], (_BAND_EDGES_MM, BIN_EDGES_RAD))[0]
    totals = counts.sum(axis=1, keepdims=True)
    shares = 100 * counts / np.where(totals, totals, np.nan)
    axes = "Relative heading (°)", "Distance (mm)", "Time at that distance (%)"
    return Map(f"Where '{name}' lies in view", *axes, shares[::-1], (-180, 180, 0, _REACH_MM))


def _write_table(roaming: Roaming, path: Path) -> None:
    columns = {"time_s": roaming.clock.times_s, "moving": roaming.is_moving.astype(int)}
    columns |= {"curvature_per_mm": path_curvature_per_mm(roaming)}
    for name in roaming.nearest_mm:
        x, y = roaming.collapsed_mm(name).T
        azimuths_deg = np.degrees(roaming.azimuths_rad(name))
        columns |= {
            f"x_from_{name}_mm": x,
            f"y_from_{name}_mm": y,
            f"relative_heading_to_{name}_deg": azimuths_deg,
        }
    pd.DataFrame(columns).round(4).to_csv(path, index=False)


def _draw_paths(roaming: Roaming, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    figure = Figure(figsize=(4.2 * len(roaming.nearest_mm), 4.2), layout="constrained")
    limits, grid = (-_REACH_MM, _REACH_MM), figure.subplots(1, len(roaming.nearest_mm), squeeze=False)
    for axes, (name, nearest_mm) in zip(grid[0], roaming.nearest_mm.items(), strict=True):
        changes = np.append(False, np.abs(np.diff(nearest_mm, axis=0)).sum(axis=1) > 1e-6)
        is_hidden = changes | (roaming.distances_mm(name) > _REACH_MM)
        axes.plot(*np.where(is_hidden, np.nan, roaming.collapsed_mm(name).T), color="#23395b", linewidth=0.6)
        axes.add_patch(Circle((0, 0), VISIT_RADIUS_MM, fill=False, color="#c8401e", linestyle="--", zorder=3))
        axes.set(xlim=limits, ylim=limits[::-1], xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
        axes.set_title(f"Collapsed on '{name}'", parse_math=False)
    figure.savefig(path, dpi=110)


RESIDENCY = Assay(
    "Residency around objects",
    "Paths are collapsed: each piece is moved, without turning, so that the nearest object lies at the "
    "centre. Only time in motion counts, above 2 mm/s on a ball. Relative heading is where the object lies "
    "for the animal, positive to its right (Haberkern et al. 2019).",
    {"median_curvature_per_mm": "Median curvature (1/mm)"},
    _measure,
)
