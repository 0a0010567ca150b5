"""A study's result as tables, as JSON, and as the files of `--out`."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.documents import write_document
from sdrkit.recordings.saving import save_text, write_refusal
from sdrkit.report.csv_text import csv_text
from sdrkit.studies.curves import Panel, Series
from sdrkit.studies.runner import StudyResult

_VERSION = 1
_TABLE, _PLOT, _SETTINGS, _SUMMARY = "results.csv", "plot.png", "settings.yaml", "summary.json"
_MOST_ROWS = 16


def check_folder(folder: Path, force: bool) -> None:
    """Refuse before any trial runs."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and --out needs a folder. Choose another name.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in {nearest}. Check its rights, or choose another folder.")
    taken = [name for name in (_TABLE, _PLOT, _SETTINGS, _SUMMARY) if (folder / name).exists()]
    if taken and not force:
        raise InputError(
            f"{folder} already holds results ({taken[0]}). Choose another folder, or pass --force."
        )


def save_study(result: StudyResult, folder: Path) -> None:
    from sdrkit.report.figures import png_bytes
    from sdrkit.report.study_plots import plot_study

    summary = study_summary(result)
    save_text(folder / _SUMMARY, json.dumps(summary, indent=2) + "\n", force=True)
    save_text(folder / _TABLE, _points_as_csv(summary), force=True)
    header = {key: summary[key] for key in ("version", "study", "seed", "settings")}
    write_document(folder / _SETTINGS, header, force=True)
    picture = png_bytes(plot_study(result))
    try:
        (folder / _PLOT).write_bytes(picture)
    except OSError as error:
        raise write_refusal(folder / _PLOT, error) from error


def study_summary(result: StudyResult) -> dict[str, Any]:
    return {
        "version": _VERSION,
        "study": result.name,
        "seed": result.seed,
        "settings": result.settings.model_dump(mode="json"),
        "series": [_curve(panel, series) for panel in result.panels for series in panel.series],
        "notes": [panel.note for panel in result.panels if panel.note],
    }


def panel_table(panel: Panel) -> tuple[list[str], list[list[str]]]:
    """Return a header and rows, with the shorter side across. A long curve is thinned."""
    if panel.is_map:
        points = [
            (s.name, *xy) for s in panel.series for xy in zip(s.x, np.ravel(s.y), strict=True)
        ]
        rows = [[name, f"{x:.4g}", f"{y:.4g}"] for name, x, y in points]
        return ["", panel.x_label, panel.y_label], rows
    xs = list(dict.fromkeys(x for series in panel.series for x in _plain(series.x)))
    xs = xs if isinstance(xs[0], str) else sorted(xs)
    if len(xs) > _MOST_ROWS and not isinstance(xs[0], str):
        xs = [xs[i] for i in np.linspace(0, len(xs) - 1, _MOST_ROWS).round().astype(int)]
    grid = [[panel.x_label, *(x if isinstance(x, str) else f"{x:.5g}" for x in xs)]]
    for series in panel.series:
        cells = dict(zip(_plain(series.x), _cells(series), strict=True))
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
    values = _plain(series.y)
    margins = [None] * len(values) if series.margin is None else _plain(series.margin)
    return [_cell(y, margin) for y, margin in zip(values, margins, strict=True)]


def _cell(value: float | None, margin: float | None) -> str:
    if value is None:
        return "-"
    text = f"{value:.10g}" if value == round(value) else f"{value:.4g}"
    return f"{text} +-{margin:.2g}" if margin and margin > 1e-12 else text


def _curve(panel: Panel, series: Series) -> dict[str, Any]:
    low, high = series.interval
    columns: dict[str, Any] = {"x": series.x, "y": series.y, "low": low, "high": high}
    labels = {"panel": panel.title, "x_label": panel.x_label, "y_label": panel.y_label}
    return {"name": series.name, **labels, **{key: _plain(each) for key, each in columns.items()}}


def _plain(values: Any) -> list[Any]:
    listed = np.asarray(values).tolist()
    return [None if isinstance(v, float) and not math.isfinite(v) else v for v in listed]


def _points_as_csv(summary: dict[str, Any]) -> str:
    rows = (
        [curve["panel"], curve["name"], *point, curve["x_label"], curve["y_label"]]
        for curve in summary["series"]
        for point in zip(curve["x"], curve["y"], curve["low"], curve["high"], strict=True)
    )
    return csv_text(["panel", "series", "x", "y", "low", "high", "x_label", "y_label"], rows)
