"""Making and saving figures in one style, without pyplot's global state or a display."""

import io
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrkit.core.types import RealArray

_MOST_IN_LEGEND = 16


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (9.0, 3.4), sharex: bool = False
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).ravel())
    for axes in panels:
        style(axes)
    return figure, panels


def style(axes: Axes) -> Axes:
    axes.grid(color="0.9", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def side_legend(axes: Axes, **options: Any) -> None:
    """Put the legend beside the panel, where it hides no data."""
    axes.legend(
        loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, fontsize="small", **options
    )


def draw_by_channel(axes: Axes, x: RealArray, rows: RealArray, line: str = "-") -> None:
    """Draw one line per channel, with a legend that stays short however many there are."""
    palette = colormaps["tab10" if len(rows) <= 10 else "turbo"]
    every = -(-len(rows) // _MOST_IN_LEGEND)
    for channel, row in enumerate(rows):
        colour = palette(channel if len(rows) <= 10 else channel / (len(rows) - 1))
        label = None if channel % every else str(channel)
        axes.plot(x, row, line, color=colour, label=label, linewidth=1.1, markersize=3)
    side_legend(axes, title="channel", ncols=1 + (len(rows) > 8))


def png_bytes(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()
