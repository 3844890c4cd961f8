"""The curves, maps and vectors of an assay, as the means of each group."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pivr.analysis.assaying import AssayTotals, CurvePanel, MapPanel
from pivr.analysis.averages import MOST_CONDITIONS, MeanCurve, Moments
from pivr.report.drawing import TIME_COLOURS
from pivr.report.layout import GREY, INK, PALETTE, Look, Panel, shortened

MOST_PANELS = 24
"""Of each kind."""
_DASHES = ("-", "--", ":")
_MOST_IN_KEY = 16
_LEAST_DECADES = 1.5


def curve_panels(totals: AssayTotals, looks: Mapping[str, Look]) -> Iterator[Panel]:
    """Colours tell groups apart and dashes lines. With more lines than dashes, each group has a panel."""
    for panel, curves in totals.curves.items():
        lines = list(dict.fromkeys(line for line, _ in curves))
        groups = [group for group in looks if any((line, group) in curves for line in lines)]
        if len(lines) == 1 or (len(looks) > 1 and len(lines) <= len(_DASHES)):
            key = {line: {"color": INK, "ls": dash} for line, dash in zip(lines, _DASHES, strict=False)}
            styled = [
                (curve, key[line] | {"color": looks[group].colour, "marker": looks[group].marker})
                for (line, group), curve in curves.items()
                if group in looks
            ]
            yield Panel(partial(_draw_curves, panel, styled, key), 6, 2.3)
            continue
        many = colormaps["turbo"](np.linspace(0.05, 0.95, len(lines)))
        colours: Any = (*PALETTE[1:], PALETTE[0]) if len(lines) <= len(PALETTE) else many
        key = {line: {"color": colour} for line, colour in zip(lines, colours, strict=False)}
        for group in groups:
            styled = [(curve, key[line]) for (line, own), curve in curves.items() if own == group]
            titled = panel._replace(title=_titled(panel.title, group) if len(looks) > 1 else panel.title)
            yield Panel(partial(_draw_curves, titled, styled, key), 6, 2.3)


def map_panels(totals: AssayTotals, looks: Mapping[str, Look]) -> Iterator[Panel]:
    """The groups of one map share their colours."""
    for panel, groups in totals.maps.items():
        means = np.array([moments.mean for moments in groups.values()])
        reach = float(np.nanmax(np.abs(means))) or 1.0
        low = -reach if np.nanmin(means) < 0 else 0.0
        for group in (group for group in looks if group in groups):
            yield Panel(partial(_draw_map, panel, group, groups[group], (low, reach)), 6, 2.6)


def vector_panels(totals: AssayTotals, looks: Mapping[str, Look]) -> Iterator[Panel]:
    """Those with one label share their scale."""
    reaches: dict[str, float] = {}
    for (_, label), groups in totals.vectors.items():
        reaches[label] = max(reaches.get(label, 1e-9), *(abs(one) for own in groups.values() for one in own))
    for (title, label), groups in totals.vectors.items():
        coloured = [(look.colour, groups[group]) for group, look in looks.items() if group in groups]
        yield Panel(partial(_draw_vectors, title, label, coloured, 1.1 * reaches[label]), 4, 2.3)


def _draw_vectors(
    title: str, label: str, coloured: list[tuple[str, list[complex]]], reach: float, axes: Axes
) -> None:
    for draw_line in (axes.axhline, axes.axvline):
        draw_line(0, color=GREY, linewidth=0.5, linestyle=(0, (3, 3)), zorder=0)
    for colour, vectors in coloured:
        ends = np.outer((0, 1), vectors)
        axes.plot(ends.real, ends.imag, color=colour, linewidth=0.5, alpha=0.5)
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.4, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (ends[1].real.mean(), ends[1].imag.mean()), (0, 0), arrowprops=arrow)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    _label(axes, title, f"{label} towards 0°", f"{label} towards 90°")


def _draw_curves(
    panel: CurvePanel,
    styled: list[tuple[MeanCurve, dict[str, Any]]],
    key: Mapping[str, dict[str, Any]],
    axes: Axes,
) -> None:
    for curve, style in styled:
        mean, error = curve.mean, curve.standard_error
        size = 3 if len(curve.x) <= MOST_CONDITIONS // 2 else 0
        axes.fill_between(curve.x, mean - error, mean + error, color=style["color"], alpha=0.2, linewidth=0)
        marked: dict[str, Any] = {"marker": "o"} | style
        axes.plot(curve.x, mean, **marked, markersize=size, linewidth=1.1)
    if axes.dataLim.ymin < 0 < axes.dataLim.ymax:
        axes.axhline(0, color=GREY, linewidth=0.5, linestyle=(0, (3, 3)), zorder=0)
    places = np.unique(np.concatenate([np.zeros(0), *(curve.x for curve, _ in styled)]))
    if 3 < len(places) <= 12 and places[0] > 0 and _is_geometric(np.log10(places), places):
        axes.set_xscale("log")
        axes.set_xticks(places, [f"{place:.3g}" for place in places])
        axes.minorticks_off()
    if 1 < len(key) <= _MOST_IN_KEY:
        marks = [Line2D([], [], linewidth=1.1, **style) for style in key.values()]
        names = [f" {shortened(line or 'whole trial', 24)}" for line in key]
        axes.legend(marks, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=6, handletextpad=0.2)
    _label(axes, panel.title, panel.x_label, panel.y_label)


def _is_geometric(logarithms: Any, places: Any) -> bool:
    """As a series of frequencies or speeds usually is."""
    log_spread, spread = (np.diff(one).std() / np.diff(one).mean() for one in (logarithms, places))
    return bool(np.ptp(logarithms) >= _LEAST_DECADES and log_spread < spread)


def _draw_map(panel: MapPanel, group: str, moments: Moments, ends: tuple[float, float], axes: Axes) -> None:
    x_unit, y_unit = (re.findall(r"[(\[].*[)\]]", label) for label in (panel.x_label, panel.y_label))
    left, right, bottom, top = panel.extent
    is_to_scale = x_unit == y_unit != [] and 1 / 4 <= abs((right - left) / (top - bottom)) <= 4
    image = axes.imshow(
        moments.mean,
        colormaps["RdBu_r"].with_extremes(bad="#d9dce3") if ends[0] < 0 else TIME_COLOURS,
        vmin=ends[0],
        vmax=ends[1],
        extent=panel.extent,
        aspect="equal" if is_to_scale else "auto",
        interpolation="nearest",
    )
    key = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=panel.value_label)
    key.ax.spines[:].set_visible(False)
    axes.spines[:].set_visible(True)
    count = f"(n = {moments.count.max():g})".replace(" ", "\N{NO-BREAK SPACE}")
    _label(axes, f"{_titled(panel.title, group)} {count}", panel.x_label, panel.y_label)


def _titled(title: str, group: str) -> str:
    return f"{title} · {shortened(group, 24)}"


def _label(axes: Axes, title: str, x_label: str, y_label: str) -> None:
    axes.set(title=textwrap.fill(shortened(title, 90), 45), xlabel=x_label, ylabel=textwrap.fill(y_label, 32))
