"""A study's panels as one figure."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sdrkit.report.figures import new_figure, side_legend
from sdrkit.studies.curves import Panel, Series
from sdrkit.studies.runner import StudyResult

_MARKERS = "osD^vPX<>*"
_MOST_MARKED_POINTS = 25


def plot_study(result: StudyResult) -> Figure:
    """A curve keeps its colour and marker from panel to panel."""
    count = len(result.panels)
    columns = 1 if count <= 3 else 2
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, (8.5 * columns, 3.9 * rows))
    looks = _looks([panel for panel in result.panels if not panel.is_map])
    for axes, panel in zip(panels, result.panels, strict=False):
        _draw_panel(axes, panel, _looks([panel]) if panel.is_map else looks)
    for axes in panels[count:]:
        axes.remove()
    return figure


def _looks(panels: list[Panel]) -> dict[str, int]:
    names = [series.like or series.name for panel in panels for series in panel.series]
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def _draw_panel(axes: Axes, panel: Panel, looks: dict[str, int]) -> None:
    axes.set_title(panel.title, loc="left", fontsize="medium")
    if isinstance(panel.series[0].x[0], str):
        _draw_bars(axes, panel, looks)
        return
    for series in panel.series:
        _draw_curve(axes, series, looks[series.like or series.name])
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.is_map:
        axes.set_aspect("equal", adjustable="datalim")
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y and any(np.any(np.greater(series.y, 0)) for series in panel.series):
        axes.set_yscale("log", nonpositive="mask")
    side_legend(axes)


def _draw_curve(axes: Axes, series: Series, look: int) -> None:
    is_exact = series.margin is None
    is_marked = len(series.x) == 1 or (not is_exact and len(series.x) <= _MOST_MARKED_POINTS)
    axes.plot(
        series.x,
        series.y,
        linestyle=_line(series),
        color=_colour(look),
        marker=_MARKERS[look % len(_MARKERS)] if is_marked else "",
        markersize=4,
        markerfacecolor="white" if series.like else None,
        linewidth=1.4,
        label=series.name,
    )
    if not is_exact:
        axes.fill_between(series.x, *series.interval, color=_colour(look), alpha=0.15, linewidth=0)


def _line(series: Series) -> str:
    if len(series.x) == 1:
        return ""
    if series.margin is None:
        return "--"
    return ":" if series.like else "-"


def _draw_bars(axes: Axes, panel: Panel, looks: dict[str, int]) -> None:
    """Bars lie on their sides, to leave room for long names."""
    names = list(dict.fromkeys(str(name) for series in panel.series for name in series.x))
    count = len(panel.series)
    height = 0.8 / count
    for position, series in enumerate(panel.series):
        places = np.array([names.index(str(name)) for name in series.x])
        centres = places + (position - (count - 1) / 2) * height
        colour = _colour(looks[series.like or series.name]) if count > 1 else "0.65"
        axes.barh(centres, series.y, height, xerr=series.margin, color=colour, label=series.name)
    axes.set_yticks(
        range(len(names)), [textwrap.fill(name, 20) for name in names], fontsize="small"
    )
    axes.invert_yaxis()
    axes.set(xlabel=panel.y_label, xscale="log" if panel.log_y else "linear")
    if count > 1:
        side_legend(axes)


def _colour(look: int) -> tuple[float, float, float, float]:
    """The ten strong colours first, then their pale twins."""
    return colormaps["tab20"](2 * (look % 10) + look // 10 % 2)
