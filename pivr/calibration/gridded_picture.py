"""A camera's picture with rulers, to read pixels off it and to judge its exposure."""

import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from pivr.arrays import Grey

_CLIPPED_GREY, _MOST_CLIPPED_SHARE, _DIM_GREY = 254, 0.02, 60


def gridded_png(grey: Grey) -> bytes:
    rows, columns = grey.shape
    figure = Figure(figsize=(13, 13 * rows / columns), layout="constrained")
    axes = figure.subplots()
    axes.imshow(grey, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(14, steps=[1, 5, 10]))
        axis.set_minor_locator(AutoMinorLocator(5))
    axes.grid(which="major", color="#00b4ff", alpha=0.7, linewidth=0.8)
    axes.grid(which="minor", color="#00b4ff", alpha=0.25, linewidth=0.5)
    axes.tick_params(which="both", top=True, right=True, labeltop=True, labelright=True)
    axes.set(xlabel="x in pixels", ylabel="y in pixels")
    figure.savefig(file := io.BytesIO(), format="png", dpi=110)
    return file.getvalue()


def exposure_in_words(grey: Grey) -> str:
    clipped_share, bright_grey = np.mean(grey >= _CLIPPED_GREY), np.percentile(grey, 99)
    if clipped_share > _MOST_CLIPPED_SHARE:
        return f"{clipped_share:.0%} of it is pure white. Shorten the exposure in the rig's profile."
    if bright_grey < _DIM_GREY:
        return f"It is dark: {bright_grey:.0f} of 255. Check the backlight, or lengthen the exposure."
    return f"Its exposure is good: the bright parts are {bright_grey:.0f} of 255."
