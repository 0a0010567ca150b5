"""Constellations, for the reports of every kind of link."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrkit.core.types import ComplexArray
from sdrkit.report.figures import new_figure

_MOST_PANELS = 16


def constellation_figure(count: int) -> tuple[Figure, list[Axes]]:
    """Return square panels for `count` constellations, or for as many as a page can show."""
    count = min(count, _MOST_PANELS)
    columns = 3 if count in (5, 6, 9) else min(count, 4)
    rows, side = -(-count // columns), min(3.0, 9 / columns)
    figure, panels = new_figure(rows, columns, (side * columns, side * rows + 0.2))
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def draw_symbols(
    axes: Axes, symbols: ComplexArray, ideal: ComplexArray, colour: str, title: str
) -> None:
    size, alpha = (2, 0.35) if symbols.size > 1500 else (6, 0.6)
    axes.scatter(symbols.real, symbols.imag, s=size, alpha=alpha, color=colour, linewidths=0)
    axes.scatter(ideal.real, ideal.imag, s=14, marker="+", color="black", linewidths=0.6)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect=1)
    axes.set_title(title, size="medium")
