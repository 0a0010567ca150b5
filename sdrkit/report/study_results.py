"""A study's result as JSON, and as the files of `--out`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.plain_data import plain_data
from sdrkit.recordings.descriptions.documents import write_document
from sdrkit.recordings.saving import check_results_folder, save_text, write_refusal
from sdrkit.report.csv_text import csv_text
from sdrkit.studies.curves import Panel, Series
from sdrkit.studies.runner import StudyResult

_VERSION = 1
_TABLE, _PLOT, _SETTINGS, _SUMMARY = "results.csv", "plot.png", "settings.yaml", "summary.json"


def check_folder(folder: Path, force: bool) -> None:
    """Refuse before any trial runs."""
    check_results_folder(folder, (_TABLE, _PLOT, _SETTINGS, _SUMMARY), force)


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


def _curve(panel: Panel, series: Series) -> dict[str, Any]:
    low, high = series.interval
    columns = {"x": np.asarray(series.x), "y": np.asarray(series.y), "low": low, "high": high}
    labels = {"panel": panel.title, "x_label": panel.x_label, "y_label": panel.y_label}
    return {"name": series.name, **labels, **plain_data(columns)}


def _points_as_csv(summary: dict[str, Any]) -> str:
    rows = (
        [curve["panel"], curve["name"], *point, curve["x_label"], curve["y_label"]]
        for curve in summary["series"]
        for point in zip(curve["x"], curve["y"], curve["low"], curve["high"], strict=True)
    )
    return csv_text(["panel", "series", "x", "y", "low", "high", "x_label", "y_label"], rows)
