"""How figures look: two columns of a journal wide, in lettered panels, in colours for every eye."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

WIDTH_IN = 7.2
COLUMNS = 12
INK = "#1f2430"
GREY = "#6e7480"
# Okabe and Ito's palette, without its yellow, which is faint on white.
PALETTE = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv"
_STYLE: Any = {
    "font.size": 7,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "axes.titlesize": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
    **dict.fromkeys(("xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    "legend.frameon": False,
    "text.parse_math": False,  # a group's name may hold dollar signs
    "svg.fonttype": "none",  # so that labels stay text in a drawing program
    "svg.hashsalt": "pivr",
}


class Panel(NamedTuple):
    draw: Callable[[Axes], None]
    columns: int = 6
    height_in: float = 2.0


class Look(NamedTuple):
    colour: str
    marker: str


def looks_of(groups: Sequence[str], *, first_is_control: bool) -> dict[str, Look]:
    """Shapes differ too, so that a print in grey still tells the groups apart."""
    colours, markers = cycle(PALETTE), cycle(MARKERS)
    return {
        group: Look(GREY if first_is_control and not number else next(colours), next(markers))
        for number, group in enumerate(groups)
    }


def shortened(text: str, letters: int) -> str:
    """In the middle, since genotypes often differ only at their ends."""
    return text if len(text) <= letters else f"{text[: letters // 2]}…{text[1 - letters // 2 :]}"


def save_figure(stem: Path, panels: Sequence[Panel], key: Mapping[str, Look]) -> None:
    """As SVG and as PNG."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A letter that the font lacks is a box in the PNG; the SVG and the page still show it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _lay_out(panels, key)
        figure.savefig(stem.with_name(f"{stem.name}.png"), dpi=300)
        figure.set_layout_engine("none")
        figure.savefig(stem.with_name(f"{stem.name}.svg"), metadata={"Date": None})
    figure.clear()


def _lay_out(panels: Sequence[Panel], key: Mapping[str, Look]) -> Figure:
    rows: list[list[Panel]] = [[]]
    for panel in panels:
        if sum(other.columns for other in rows[-1]) + panel.columns > COLUMNS:
            rows.append([])
        rows[-1].append(panel)
    heights_in = [max(panel.height_in for panel in row) for row in rows]
    key_in = 0.1 + 0.15 * -(-len(key) // 3) if key else 0.0
    engine = ConstrainedLayoutEngine(w_pad=0.06, h_pad=0.05, wspace=0.03)
    figure = Figure(figsize=(WIDTH_IN, sum(heights_in) + key_in), layout=engine)
    strips = figure.subfigures(
        len(rows) + 1, 1, squeeze=False, height_ratios=[*heights_in, key_in + 1e-3], hspace=0
    )
    letters = cycle(ascii_uppercase)
    for strip, row in zip(strips[:, 0], rows, strict=False):
        widths = [panel.columns for panel in row]
        spare = [COLUMNS - sum(widths)] * (sum(widths) < COLUMNS)
        grid = strip.add_gridspec(1, len(widths + spare), width_ratios=widths + spare)
        for place, panel in enumerate(row):
            axes = strip.add_subplot(grid[place])
            panel.draw(axes)
            if len(panels) > 1:
                letter_at: Any = {
                    "xycoords": "axes fraction",
                    "xytext": (-27, 6),
                    "textcoords": "offset points",
                }
                axes.annotate(next(letters), (0, 1), size=9, weight="bold", **letter_at)
    if key:
        marks = [Line2D([], [], color=look.colour, marker=look.marker, markersize=4) for look in key.values()]
        strips[-1, 0].legend(marks, [f" {name}" for name in key], loc="center", ncols=3)
    return figure
