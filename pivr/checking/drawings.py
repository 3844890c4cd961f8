"""The pictures of `pivr check --draw`."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from pivr.arrays import Grey
from pivr.checking.timeline import Timeline
from pivr.experiment.placing import Placed, pixel_centres_mm, render
from pivr.experiment.stimuli import Stimuli
from pivr.rig.arena import Arena
from pivr.rig.profile import Calibration
from pivr.settings.units import IRRADIANCE

_MARK = "#00b7d4"
_LIGHT = "#c8401e"
_PHASE_SHADES = ("#dfe7f2", "#f7ecd0", "#dcefdc", "#eddff0", "#e6e6e6")
_PLACES_EACH_WAY = 640
_MOST_MAPS, _MAPS_IN_A_ROW = 9, 3
_MOST_PHASES_SHADED = 400
_LATER_S = (0.0, 1.0, 5.0)


def draw_experiment(stimuli: Stimuli, timeline: Timeline) -> Figure:
    """Maps of the landscapes and zones above, and the phases and time courses below."""
    landscapes = stimuli.landscapes
    is_one_film = len(landscapes) == 1 and landscapes[0].unplaced.changes
    maps: list[tuple[Placed | None, float]] = [
        (placed, time_s) for placed in landscapes for time_s in (_LATER_S if is_one_film else (0.0,))
    ]
    lit = [output for output in stimuli.outputs if timeline.levels[:, output.channel - 1].any()]
    strips = len(lit) or int(bool(timeline.phases or not (maps or stimuli.zones)))
    maps = maps[:_MOST_MAPS] or [(None, 0.0)] * bool(stimuli.zones)
    columns = min(len(maps), _MAPS_IN_A_ROW)
    map_rows = math.ceil(len(maps) / _MAPS_IN_A_ROW)
    heights = [4.6 if columns == 1 else 3.4] * map_rows + [1.9] * strips
    figure = Figure(figsize=(max(7.6, 4.8 * columns), sum(heights) + 0.3), layout="constrained")
    grid = figure.add_gridspec(len(heights), max(columns, 1), height_ratios=heights)
    for number, (placed, time_s) in enumerate(maps):
        _draw_map(figure.add_subplot(grid[divmod(number, _MAPS_IN_A_ROW)]), stimuli, placed, time_s)
    for strip in range(strips):
        axes = figure.add_subplot(grid[map_rows + strip, :])
        _draw_phases(axes, timeline, with_legend=strip == 0)
        axes.set(xlim=(0, timeline.end_s), xlabel="Time (s)" if strip == strips - 1 else "")
        axes.spines[["top", "right"]].set_visible(False)
        if lit:
            output = lit[strip]
            axes.step(timeline.times_s, timeline.levels[:, output.channel - 1], _LIGHT, where="post", lw=1)
            axes.set(
                ylabel=f"Channel {output.channel} ({output.unit})", ylim=(0, 1.05 * output.stimulus_peak)
            )
        else:
            axes.set_yticks([])
            axes.set_title("" if timeline.phases else "No light follows the clock")
    return figure


def _draw_map(axes: Axes, stimuli: Stimuli, placed: Placed | None, time_s: float) -> None:
    arena = stimuli.stage.arena
    xs_mm, ys_mm = pixel_centres_mm(arena, _PLACES_EACH_WAY)
    (left, top), (right, bottom) = _shown(arena, xs_mm[0], ys_mm[0]), _shown(arena, xs_mm[-1], ys_mm[-1])
    unit = "mm" if arena.px_per_mm else "px"
    axes.set(
        xlim=(left, right), ylim=(bottom, top), xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect="equal"
    )
    if placed:
        landscape, relief = placed.landscape, placed.unplaced
        levels = render(relief.sample, xs_mm, ys_mm, time_s)
        image = axes.imshow(
            levels, "inferno", vmin=0, vmax=relief.peak or 1, extent=(left, right, bottom, top)
        )
        bar = axes.inset_axes((1.03, 0, 0.04, 1))
        axes.figure.colorbar(image, cax=bar, label=f"Channel {landscape.channel} ({landscape.unit})")
        title = [landscape.title, *landscape.during, *([f"at {time_s:g} s"] if relief.changes else [])]
        axes.set_title(", ".join(title), parse_math=False)
        if relief.source:
            centre = _shown(arena, *relief.source.centre_mm)
            radius = relief.source.radius_mm * (1 if arena.px_per_mm else arena.working_px_per_mm)
            if radius:
                axes.add_patch(Circle(centre, radius, fill=False, color=_MARK, linestyle=":", label="source"))
            else:
                axes.plot(*centre, "+", color=_MARK, markersize=10, label="source")
    for zone in stimuli.zones.values():
        inside = render(zone.unplaced.sample, xs_mm, ys_mm, time_s) >= zone.unplaced.peak / 2
        if inside.any() and not inside.all():
            xs, ys = np.linspace(left, right, len(xs_mm)), np.linspace(top, bottom, len(ys_mm))
            axes.contour(xs, ys, inside, [0.5], colors=_MARK)
            rows, columns = np.nonzero(inside)
            middle = xs[columns].mean(), ys[rows].mean()
            axes.annotate(zone.name, middle, color=_MARK, ha="center", va="center", parse_math=False)
    if any(not shape.is_fixed for shape in [*([placed] if placed else []), *stimuli.zones.values()]):
        axes.plot(*_shown(arena, 0, 0), ">", color="white", markeredgecolor="black", label="animal's start")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", fontsize="small")


def _shown(arena: Arena, x_mm: float, y_mm: float) -> tuple[float, float]:
    return (x_mm, y_mm) if arena.px_per_mm else arena.to_px(x_mm, y_mm)


def _draw_phases(axes: Axes, timeline: Timeline, *, with_legend: bool) -> None:
    ends_s = [*(start_s for start_s, _ in timeline.phases[1:]), timeline.end_s]
    names = list(dict.fromkeys(name for _, name in timeline.phases))
    bands = {}
    for (start_s, name), end_s in zip(timeline.phases[:_MOST_PHASES_SHADED], ends_s, strict=False):
        shade = _PHASE_SHADES[names.index(name) % len(_PHASE_SHADES)]
        bands[name] = axes.axvspan(start_s, end_s, facecolor=shade, edgecolor="white")
    if with_legend and 0 < len(names) <= len(_PHASE_SHADES):
        labels = [name.replace("$", r"\$") for name in bands]
        axes.legend(
            bands.values(), labels, ncols=len(names), loc="lower left", bbox_to_anchor=(0, 1), frameon=False
        )


def draw_calibrations(calibrations: Mapping[str, Calibration]) -> Figure:
    """A row for each, by its title."""
    rows = {title: measured for title, measured in calibrations.items() if measured.curve or measured.pad}
    columns = max(bool(curve) + bool(pad) for curve, pad, _ in rows.values())
    figure = Figure(figsize=(5.2 * columns, 4 * len(rows)), layout="constrained")
    for row, (title, (curve, pad, _)) in enumerate(rows.items()):
        if curve:
            axes = figure.add_subplot(len(rows), columns, row * columns + 1, title=title)
            axes.plot(curve.percents, curve.powers_uw_per_mm2, "o-", color=_LIGHT)
            axes.set(xlabel="Drive (%)", ylabel=f"Power ({IRRADIANCE})")
        if pad:
            axes = figure.add_subplot(len(rows), columns, (row + 1) * columns, title=title)
            xs, ys = (np.linspace(lines[0], lines[-1], 101) for lines in (pad.xs_mm, pad.ys_mm))
            percents = 100 * np.array([[pad.share_at(x, y) for x in xs] for y in ys])
            image = axes.imshow(percents, "inferno", extent=(xs[0], xs[-1], ys[-1], ys[0]))
            figure.colorbar(image, label="Light (% of the middle's)")
            axes.set(xlabel="x (mm)", ylabel="y (mm)")
    return figure


def draw_frame(grey: Grey) -> Figure:
    figure = Figure(figsize=(7, 5.4), layout="constrained")
    axes = figure.add_subplot(title="The first frame", xlabel="x (px)", ylabel="y (px)")
    axes.imshow(grey, "gray", vmin=0, vmax=255)
    return figure
