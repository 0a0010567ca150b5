"""The report of a CIRCLE or training run."""

import numpy as np

from sdrkit.core.metrics import decibels
from sdrkit.core.training.wiener import TrainingSymbol
from sdrkit.core.types import RealArray
from sdrkit.experiments.links.circle import CircleResult
from sdrkit.experiments.links.interface import BurstResult
from sdrkit.experiments.links.training import TrainingResult
from sdrkit.report.burst_summaries import burst_facts, user_table
from sdrkit.report.constellations import constellation_figure, draw_symbols
from sdrkit.report.figures import new_figure, side_legend
from sdrkit.report.page import Plot, Table, render_page


def burst_report(result: BurstResult) -> str:
    summary = result.summary
    header, rows = user_table(summary)
    plots = []
    if isinstance(result, CircleResult):
        plots = [_constellations(result)]
    elif isinstance(result, TrainingResult) and result.training and result.errors is not None:
        plots = [_errors(result, result.errors), _design(result.training)]
    tables = [Table(burst_facts(summary)), Table(rows, header)]
    return render_page(f"sdrkit: {summary['source']}", tables, plots, summary["warnings"])


def _constellations(result: CircleResult) -> Plot:
    figure, panels = constellation_figure(len(result.constellations))
    for device, axes in enumerate(panels):
        title = f"Device {device}: {result.summary['evm_db'][device]:.1f} dB"
        draw_symbols(axes, result.constellations[device], result.points, f"C{device}", title)
    return Plot("Constellations", figure, "Each device's own symbols in the first few frames.")


def _errors(result: TrainingResult, errors: RealArray) -> Plot:
    figure, (axes,) = new_figure()
    kinds = ("designed", "predicted_nmse_db"), ("random", "predicted_random_nmse_db")
    for user, index in np.ndindex(errors.shape[1:]):
        (name, key), colour = kinds[index], f"C{2 * user + index}"
        axes.plot(
            decibels(errors[:, user, index]), ".-", color=colour, label=f"user {user}, {name}"
        )
        axes.axhline(result.summary[key][user], color=colour, linestyle="--", linewidth=1)
    axes.set(xlabel="frame", ylabel="error over the channel's energy (dB)")
    side_legend(axes)
    caption = "Each estimate against a sounding of every antenna. Dashes are the predictions."
    return Plot("Error of the estimate", figure, caption)


def _design(training: TrainingSymbol) -> Plot:
    figure, (phases, powers) = new_figure(1, 2)
    antennas, chains = np.nonzero(training.analog)
    degrees = np.angle(training.analog[antennas, chains], deg=True).round(6) % 360
    phases.scatter(antennas, degrees, color=[f"C{chain}" for chain in chains])
    phases.set(xlabel="antenna", ylabel="phase (deg)", ylim=(-15, 360), yticks=range(0, 360, 45))
    shares = np.sum(np.abs(training.pilots) ** 2, axis=0)
    colours = [f"C{chain}" for chain in range(len(shares))]
    powers.bar(range(len(shares)), 100 * shares / shares.sum(), color=colours)
    powers.set(xlabel="RF chain", ylabel="share of the pilots' power (%)")
    for axes in (phases, powers):
        axes.locator_params(axis="x", integer=True)
    return Plot("The designed training", figure, "A colour for each subarray.")
