"""The report of `sdrkit inspect`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from sdrkit.calibration.health.directions import Directions
from sdrkit.calibration.health.inspection import Inspection
from sdrkit.core.metrics import decibels
from sdrkit.report.chain_summaries import channel_table, inspection_facts, method_label
from sdrkit.report.figures import draw_by_channel, new_figure, side_legend
from sdrkit.report.page import Plot, Table, render_page


def inspection_report(seen: Inspection, summary: Mapping[str, Any]) -> str:
    header, rows = channel_table(summary)
    tables = [Table(inspection_facts(summary)), Table(rows, header)]
    title = f"sdrkit: {summary['source']}"
    return render_page(title, tables, _plots(seen), summary["warnings"])


def _plots(seen: Inspection) -> list[Plot]:
    plots = [_spectrum(seen)]
    if seen.directions:
        plots.append(_angles(seen.directions))
    if np.isfinite(seen.phases).any():
        plots.append(_phases(seen))
    if seen.settings.channels > 1:
        plots.append(_coherence(seen))
    return plots


def _spectrum(seen: Inspection) -> Plot:
    figure, (axes,) = new_figure()
    rate, levels = seen.settings.sample_rate, decibels(seen.overview.spectrum)
    draw_by_channel(axes, seen.overview.frequencies * (rate / 1e6 if rate else 1), levels)
    unit = "MHz" if rate else "cycles per sample"
    axes.set(xlabel=f"frequency from the carrier ({unit})", ylabel="power per bin (dBFS)")
    axes.set_ylim(max(levels.min(), levels.max() - 100) - 3, levels.max() + 3)
    return Plot("Spectrum", figure, f"Each channel without its DC, in {levels.shape[1]} bins.")


def _angles(directions: Directions) -> Plot:
    figure, (axes,) = new_figure()
    for name, values in directions.spectra.items():
        levels = decibels(values / values.max())
        axes.plot(np.degrees(directions.azimuths), levels, label=method_label(name), linewidth=1.2)
    for index, azimuth in enumerate(np.degrees(directions.arrivals.azimuths)):
        label = None if index else "fitted arrival"
        axes.axvline(azimuth, color="0.3", linestyle=":", linewidth=1, label=label)
    axes.set(xlabel="azimuth from broadside (deg)", ylabel="relative level (dB)")
    side_legend(axes)
    caption = (
        "MVDR and MUSIC resolve more than Bartlett, but miss paths of one and the same signal."
    )
    return Plot("Angular spectra", figure, caption)


def _phases(seen: Inspection) -> Plot:
    figure, (axes,) = new_figure()
    rate = seen.settings.sample_rate
    # Unwrapped, so that a phase near 180 degrees does not seem to jump.
    rows = seen.phases.T.copy()
    for row in rows:
        row[np.isfinite(row)] = np.unwrap(row[np.isfinite(row)])
    draw_by_channel(axes, seen.moments * (1e3 / rate if rate else 1), np.degrees(rows), ".-")
    axes.set(xlabel="time (ms)" if rate else "sample", ylabel="phase against the reference (deg)")
    return Plot("Phase against time", figure, "With one still source, every line should be flat.")


def _coherence(seen: Inspection) -> Plot:
    figure, (axes,) = new_figure(size=(4.8, 3.8))
    figure.colorbar(axes.imshow(seen.coherence, vmin=0, vmax=1), label="coherence")
    axes.grid(visible=False)
    axes.set(xlabel="channel", ylabel="channel")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return Plot("Coherence", figure, "1 is the same signal on both, once their delay is removed.")
