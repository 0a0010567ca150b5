"""A study's panels as tables for the terminal."""

import numpy as np

from sdrkit.studies.curves import Panel, Series

_MOST_ROWS = 16


def panel_table(panel: Panel) -> tuple[list[str], list[list[str]]]:
    """Return a header and rows, with the shorter side across. A long curve is thinned."""
    if panel.is_map:
        points = [
            (s.name, *xy) for s in panel.series for xy in zip(s.x, np.ravel(s.y), strict=True)
        ]
        rows = [[name, f"{x:.4g}", f"{y:.4g}"] for name, x, y in points]
        return ["", panel.x_label, panel.y_label], rows
    xs = list(dict.fromkeys(x for series in panel.series for x in np.asarray(series.x).tolist()))
    xs = xs if isinstance(xs[0], str) else sorted(xs)
    if len(xs) > _MOST_ROWS and not isinstance(xs[0], str):
        xs = [xs[i] for i in np.linspace(0, len(xs) - 1, _MOST_ROWS).round().astype(int)]
    grid = [[panel.x_label, *(x if isinstance(x, str) else f"{x:.5g}" for x in xs)]]
    for series in panel.series:
        cells = dict(zip(np.asarray(series.x).tolist(), _cells(series), strict=True))
        grid.append([series.name, *(cells.get(x, "") for x in xs)])
    if len(xs) > len(panel.series):
        grid = [list(column) for column in zip(*grid, strict=True)]
    return grid[0], grid[1:]


def split_columns(
    header: list[str], rows: list[list[str]], width: int
) -> list[tuple[list[str], list[list[str]]]]:
    """Cut a table into parts that fit `width`. Each repeats the first column."""
    grid = [header, *rows]
    sizes = [max(map(len, column)) + 3 for column in zip(*grid, strict=True)]
    parts = [[0]]
    for column in range(1, len(header)):
        if len(parts[-1]) > 1 and sum(sizes[each] for each in [*parts[-1], column]) > width:
            parts.append([0])
        parts[-1].append(column)
    tables = [[[row[column] for column in part] for row in grid] for part in parts]
    return [(table[0], table[1:]) for table in tables]


def _cells(series: Series) -> list[str]:
    values, margins = np.broadcast_arrays(series.y, 0 if series.margin is None else series.margin)
    return [_cell(value, margin) for value, margin in zip(values, margins, strict=True)]


def _cell(value: float, margin: float) -> str:
    if not np.isfinite(value):
        return "-"
    text = f"{value:.10g}" if value == round(value) else f"{value:.4g}"
    return f"{text} +-{margin:.2g}" if 1e-12 < margin < np.inf else text
