"""The report of a run or a replay."""

import numpy as np

from sdrkit.calibration.tracking.drift import PhaseHistory
from sdrkit.core.geometry import line_array
from sdrkit.core.types import ComplexArray
from sdrkit.experiments.results import Result
from sdrkit.report import link_plots
from sdrkit.report.constellations import constellation_figure
from sdrkit.report.figures import draw_by_channel, new_figure, side_legend
from sdrkit.report.link_summaries import link_facts, stream_table
from sdrkit.report.page import Plot, Table, render_page


def link_report(result: Result) -> str:
    summary = result.summary
    header, rows = stream_table(summary)
    tables = [Table(link_facts(summary)), Table(rows, header)]
    title = f"sdrkit: {summary.get('source', 'link')}"
    return render_page(title, tables, _plots(result), summary["warnings"])


def _plots(result: Result) -> list[Plot]:
    plots = [_constellations(result), _over_time(result)]
    renewal = result.history.last_renewal
    if renewal and renewal.channel is not None:
        plots.append(_channel(result, renewal.channel))
        if result.summary["antennas"] > 1:
            plots.append(_angles(result, renewal.channel))
    if result.phases and result.phases.times:
        plots.append(_tracking(result.phases, result.sample_rate))
    return plots


def _constellations(result: Result) -> Plot:
    figure, panels = constellation_figure(result.waveform.streams)
    for stream, axes in enumerate(panels):
        link_plots.draw_constellation(axes, result, stream)
    caption = f"Equalised symbols, with the EVM against {result.summary['evm_reference']}."
    return Plot("Constellations", figure, caption)


def _over_time(result: Result) -> Plot:
    figure, (evm, share) = new_figure(2, 1, (9, 4.6), sharex=True)
    link_plots.draw_evm(evm, result)
    link_plots.draw_captured_share(share, result)
    share.set_xlabel("time (ms)")
    side_legend(evm)
    return Plot("EVM over time", figure, "Each vertical line is a renewal of the first stage, Q.")


def _channel(result: Result, channel: ComplexArray) -> Plot:
    figure, (frequency, delay) = new_figure(1, 2)
    link_plots.draw_frequency_response(frequency, result, channel)
    link_plots.draw_delay_profile(delay, result, channel)
    side_legend(delay)
    return Plot("Channel response", figure, "Each stream's channel at the latest renewal of Q.")


def _angles(result: Result, channel: ComplexArray) -> Plot:
    figure, (axes,) = new_figure()
    link_plots.draw_angles(axes, result, channel, result.array or line_array(channel.shape[1]))
    side_legend(axes)
    caption = "A beam swept over the channel at the latest renewal of Q."
    if result.array is None:
        caption += " The array is unknown, so this assumes a half-wavelength line: give --array."
    if result.calibration is None:
        caption += " Without --calibration, the chains' phase errors are in it."
    return Plot("Angular spectrum", figure, caption)


def _tracking(history: PhaseHistory, sample_rate: float) -> Plot:
    figure, (axes,) = new_figure()
    draw_by_channel(axes, 1e3 * np.array(history.times), np.degrees(history.phases).T)
    for jump in history.jumps:
        axes.axvline(1e3 * jump.sample / sample_rate, color="0.3", linestyle="--", linewidth=0.8)
    axes.set(xlabel="time (ms)", ylabel="phase against the reference (deg)")
    caption = "What tracking removed from each chain. A dashed line is a jump, which renews Q."
    return Plot("Phase against time", figure, caption)
