"""The report of a CIRCLE or training run."""

import numpy as np

from sdrkit.core.metrics import decibels
from sdrkit.core.training.wiener import Training
from sdrkit.core.types import RealArray
from sdrkit.experiments.links.circle import CircleResult
from sdrkit.experiments.links.runs import BurstResult
from sdrkit.experiments.links.training import TrainingResult
from sdrkit.report.burst_summaries import burst_facts, user_table
from sdrkit.report.figures import new_figure, side_legend
from sdrkit.report.page import Plot, Table, render_page

_MOST_CONSTELLATIONS = 16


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
    shown = result.constellations[:_MOST_CONSTELLATIONS]
    columns = 3 if len(shown) in (3, 5, 6, 9) else min(len(shown), 4)
    rows, side = -(-len(shown) // columns), min(3.0, 9 / columns)
    figure, panels = new_figure(rows, columns, (side * columns, side * rows + 0.2))
    for device, (axes, symbols) in enumerate(zip(panels, shown, strict=False)):
        axes.scatter(symbols.real, symbols.imag, s=3, alpha=0.4, color=f"C{device}", linewidths=0)
        axes.plot(result.points.real, result.points.imag, "k+", markersize=4)
        axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect=1)
        axes.set_title(f"Device {device}: {result.summary['evm_db'][device]:.1f} dB", size="medium")
    for axes in panels[len(shown) :]:
        axes.remove()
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


def _design(training: Training) -> Plot:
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
