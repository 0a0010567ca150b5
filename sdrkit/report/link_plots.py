"""The plots of a run or a replay. Each draws on the axes that it is given."""

import numpy as np
from matplotlib.axes import Axes

from sdrkit.core.angles.spectra import bartlett_spectrum
from sdrkit.core.combining.two_stage import wideband_covariance
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.metrics import decibels
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.experiments.results import Result
from sdrkit.report.constellations import draw_symbols

_RENEWAL_LINES = {"first frame": ":", "beam interval": ":", "captured energy": "--"}


def draw_constellation(axes: Axes, result: Result, stream: int) -> None:
    symbols, ideal = result.history.constellations[stream], result.waveform.modulation.points
    title = f"Stream {stream}: {result.summary['evm_db'][stream]:.1f} dB"
    draw_symbols(axes, symbols, ideal, f"C{stream}", title)


def draw_evm(axes: Axes, result: Result) -> None:
    history = result.history
    for stream, powers in enumerate(history.error_powers.T):
        axes.plot(history.times * 1e3, decibels(powers), _line(result), label=f"stream {stream}")
    axes.set(ylabel="EVM (dB)")
    _mark_renewals(axes, result)


def draw_captured_share(axes: Axes, result: Result) -> None:
    history = result.history
    shares = 100 * history.captured_shares
    axes.plot(history.times * 1e3, shares, _line(result), color="0.25")
    axes.set(ylabel="captured by Q (%)", ylim=(min(90, shares.min() - 2), 100.5))
    _mark_renewals(axes, result)


def draw_frequency_response(axes: Axes, result: Result, channel: ComplexArray) -> None:
    waveform = result.waveform
    power = np.sum(np.abs(channel) ** 2, axis=1)
    megahertz = waveform.subcarriers * result.sample_rate / waveform.fft_size / 1e6
    for stream, level in enumerate(decibels(power / power.max()).T):
        axes.plot(megahertz, level, label=f"stream {stream}")
    axes.set(xlabel="frequency from the carrier (MHz)", ylabel="gain over all antennas (dB)")


def draw_delay_profile(axes: Axes, result: Result, channel: ComplexArray) -> None:
    waveform = result.waveform
    delays = np.linspace(0, waveform.prefix, 145)
    taper = np.hanning(len(channel) + 2)[1:-1]
    basis = np.exp(2j * np.pi * np.outer(delays, waveform.subcarriers) / waveform.fft_size) * taper
    power = np.sum(np.abs(np.tensordot(basis, channel, axes=1)) ** 2, axis=1)
    after_strongest = delays - delays[power.sum(axis=1).argmax()]
    for stream, level in enumerate(decibels(power / power.max()).T):
        axes.plot(after_strongest / result.sample_rate * 1e9, level, label=f"stream {stream}")
    axes.set(xlabel="delay after the strongest path (ns)", ylabel="power (dB)", ylim=(-45, 2))
    axes.locator_params(axis="x", nbins=6)


def draw_angles(axes: Axes, result: Result, channel: ComplexArray, array: AntennaArray) -> None:
    degrees = np.linspace(-90, 90, 721)

    def spectrum(response: ComplexArray) -> RealArray:
        covariance = wideband_covariance(response)
        beams = bartlett_spectrum(covariance, array, np.radians(degrees))
        return decibels(beams * array.elements / np.trace(covariance).real)

    if result.calibration:
        chains = result.calibration.response(result.waveform.subcarriers / result.waveform.fft_size)
        before = spectrum(channel * chains.T[..., None])
        axes.plot(degrees, before, color="0.65", label="before calibration")
    label = "after calibration" if result.calibration else "no calibration"
    axes.plot(degrees, spectrum(channel), color="C3", label=label)
    angles = result.summary["aoa_deg"]
    if angles:
        axes.plot(angles, np.full(len(angles), 1.5), "kv", markersize=5, label="paths found")
    axes.set(xlabel="azimuth from broadside (deg)", ylabel="share of energy (dB)")
    axes.set(xlim=(-90, 90), ylim=(-35, 3), xticks=range(-90, 91, 30))


def _line(result: Result) -> str:
    return ".-" if result.history.frames <= 100 else "-"


def _mark_renewals(axes: Axes, result: Result) -> None:
    for reason in result.history.renewal_counts:
        times = [time * 1e3 for time, why in result.history.renewals if why == reason]
        axes.vlines(
            times,
            0,
            1,
            transform=axes.get_xaxis_transform(),
            colors="0.45",
            linewidths=0.9,
            linestyles=_RENEWAL_LINES.get(reason, "-."),  # type: ignore[arg-type]
            label=f"new Q: {reason}",
        )
