"""Phase against time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from sdrkit.calibration.tracking.drift import PhaseHistory
from sdrkit.core.types import RealArray
from sdrkit.report.figures import new_figure
from sdrkit.report.page import Plot

_MOST_IN_LEGEND = 16


def tracking_plot(history: PhaseHistory, sample_rate: float) -> Plot:
    figure, (axes,) = new_figure()
    draw_channels(axes, 1e3 * np.array(history.times), np.degrees(history.phases).T)
    for jump in history.jumps:
        axes.axvline(1e3 * jump.sample / sample_rate, color="0.3", linestyle="--", linewidth=0.8)
    axes.set(xlabel="time (ms)", ylabel="phase against the reference (deg)")
    caption = "What tracking removed from each chain. A dashed line is a jump, which renews Q."
    return Plot("Phase against time", figure, caption)


def draw_channels(axes: Axes, x: RealArray, rows: RealArray, style: str = "-") -> None:
    """Draw one line per channel, with a legend that stays short however many there are."""
    palette = colormaps["tab10" if len(rows) <= 10 else "turbo"]
    every = -(-len(rows) // _MOST_IN_LEGEND)
    for channel, row in enumerate(rows):
        colour = palette(channel if len(rows) <= 10 else channel / (len(rows) - 1))
        label = None if channel % every else str(channel)
        axes.plot(x, row, style, color=colour, label=label, linewidth=1.1, markersize=3)
    axes.legend(
        title="channel",
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        frameon=False,
        fontsize="small",
        ncols=1 + (len(rows) > 8),
    )
