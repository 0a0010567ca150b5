"""Delay-domain channel estimation: least squares on a Slepian basis.

A channel whose paths fall in a short window of delay lies close to a few Slepian sequences over
the used subcarriers. Unlike a few integer taps, these also fit fractional delays and guard bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, RealArray

_WIDTHS = (1, 2, 4, 6, 8, 12, 16, 24, 36, 48, 72, 128, 256)
_PROFILE_STEP = 0.25
# Mallows' Cp charges 2 noise variances for each coefficient. Taking the best of many windows
# favours chance gains, and over random multipath 3 gives the least error.
_COST_PER_COEFFICIENT = 3.0


@dataclass(frozen=True)
class DelayWindow:
    """Delays of `centre` +- `width` / 2 samples, spanned by `rank` basis functions."""

    centre: float
    width: int
    rank: int


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """`channel` is (..., subcarriers, antennas, streams); `residual` is (..., antennas, values).

    The residual holds `freedom` independent draws of the noise on each antenna. Each entry of the
    channel has an error of `error_gain` times the noise variance.
    """

    channel: ComplexArray
    residual: ComplexArray
    freedom: int
    error_gain: float


def slepian_basis(frequencies: RealArray, width: float) -> RealArray:
    """Return real orthonormal columns for delays within +-width/2, the most concentrated first.

    `frequencies` are in cycles per sample.
    """
    nodes, weights = np.polynomial.legendre.leggauss(int(width) + 12)
    angles = np.pi * np.outer(frequencies, nodes + 1) * width / 2
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.tile(weights, 2))
    vectors, values, _ = np.linalg.svd(waves, full_matrices=False)
    return vectors[:, values > 1e-7 * values[0]]


def slepian_rank(frequencies: RealArray, width: float) -> int:
    """Return how many columns hold any such channel: width times bandwidth, and a few to spare."""
    return round(width * float(np.ptp(frequencies))) + 4


def widest_window(waveform: Waveform, centre: float) -> DelayWindow:
    """Return a window for any channel that the prefix can hold."""
    width = min(waveform.prefix, _WIDTHS[-1])
    return DelayWindow(centre, width, slepian_rank(waveform.subcarriers / waveform.fft_size, width))


def fit_channel(
    observations: list[ComplexArray],
    waveform: Waveform,
    windows: DelayWindow | Sequence[DelayWindow],
) -> ChannelFit:
    """Fit `training_observations` inside one window, or one for each stream."""
    if isinstance(windows, DelayWindow):
        windows = [windows] * waveform.streams
    centres = np.array([window.centre for window in windows])
    ramps = phasor(centres[:, None] * (-waveform.subcarriers / waveform.fft_size))
    *batch, antennas, repeats, _ = observations[0].shape
    channel = np.empty((*batch, waveform.streams, antennas, ramps.shape[-1]), np.complex64)
    residuals, freedom, error_gain = [], 0, 0.0
    for stream, (observed, window) in enumerate(zip(observations, windows, strict=True)):
        comb, ramp = waveform.training.combs[stream], ramps[stream]
        analysis, synthesis = comb_basis(waveform, stream, window.width)
        rank = min(window.rank, len(synthesis))
        centred = _mean_of_repeats(observed) * ramp[comb].conj()
        response = channel[..., stream, :, :]
        np.multiply(centred @ analysis[:, :rank] @ synthesis[:rank], ramp, out=response)
        sent = waveform.training.sent[stream]
        residual = (observed - response.take(comb, axis=-1)[..., None, :]) * sent
        residuals.append(residual.reshape(*batch, antennas, -1))
        freedom += repeats * len(comb) - rank
        error_gain += rank / (repeats * waveform.training.energies[stream] * waveform.streams)
    return ChannelFit(
        channel.swapaxes(-1, -3), np.concatenate(residuals, axis=-1), freedom, error_gain
    )


def find_windows(
    observations: list[ComplexArray], waveform: Waveform, near: float
) -> tuple[DelayWindow, ...]:
    """Return each stream's window of least estimation error, within a prefix of `near`.

    `observations` are one frame's. The noise on their rows may differ, but must be independent.
    """
    return tuple(
        _find_window(_mean_of_repeats(observed).astype(complex), waveform, stream, near)
        for stream, observed in enumerate(observations)
    )


def middle_delay(windows: Sequence[DelayWindow]) -> float:
    """Return the middle of the span that the windows cover together."""
    earliest = min(window.centre - window.width / 2 for window in windows)
    return (earliest + max(window.centre + window.width / 2 for window in windows)) / 2


def mean_delay(channel: ComplexArray, waveform: Waveform) -> RealArray:
    """Return the power-weighted delay in samples of (..., subcarriers, antennas, streams)."""
    spacings = np.diff(waveform.subcarriers)
    responses = channel.swapaxes(-1, -3)
    turns = (responses[..., 1:] * responses[..., :-1].conj()).sum(axis=(-3, -2))
    turn = np.compress(spacings == spacings.min(), turns, axis=-1).sum(axis=-1)
    return -np.angle(turn) * waveform.fft_size / (2 * np.pi * spacings.min())


@lru_cache(maxsize=512)
def comb_basis(waveform: Waveform, stream: int, width: int) -> tuple[ComplexArray, ComplexArray]:
    """Return the basis made orthonormal on a stream's comb, and its extension to the whole band.

    The shapes are (comb, rank) and (rank, subcarriers). Leading parts of both serve lower ranks.
    """
    comb = waveform.training.combs[stream]
    frequencies = tuple((waveform.subcarriers / waveform.fft_size).tolist())
    basis = _band_basis(frequencies, width)[:, : min(map(len, waveform.training.combs)) * 2 // 3]
    analysis, triangle = np.linalg.qr(basis[comb])
    synthesis = np.linalg.solve(triangle.T, basis.T)
    return analysis.astype(np.complex64), synthesis.astype(np.complex64)


@lru_cache(maxsize=64)
def _band_basis(frequencies: tuple[float, ...], width: int) -> RealArray:
    """Kept by value, since each recording of a campaign brings its own Waveform."""
    return slepian_basis(np.array(frequencies), width)


def _mean_of_repeats(observed: ComplexArray) -> ComplexArray:
    return observed[..., 0, :] if observed.shape[-2] == 1 else observed.mean(axis=-2)


def _find_window(
    estimates: ComplexArray, waveform: Waveform, stream: int, near: float
) -> DelayWindow:
    frequencies = waveform.subcarriers[waveform.training.combs[stream]] / waveform.fft_size

    def energies(rows: ComplexArray, centre: float, width: int) -> RealArray:
        centred = rows * np.exp(2j * np.pi * centre * frequencies)
        return np.abs(centred @ comb_basis(waveform, stream, width)[0]) ** 2

    # What no channel explains is noise. Unlike the difference between repeats, that also counts
    # the transmitter's distortion, which repeats exactly.
    widest = widest_window(waveform, near)
    explained = energies(estimates, near, widest.width)[:, : widest.rank]
    total = np.sum(np.abs(estimates) ** 2, axis=-1)
    unexplained = np.maximum(total - explained.sum(axis=-1), 1e-6 * total.max() + 1e-60)
    rows = estimates * np.sqrt((len(frequencies) - explained.shape[-1]) / unexplained)[:, None]

    delays, profile = _delay_profile(rows, waveform, stream, near)
    cumulative = np.concatenate([[0], np.cumsum(profile)])
    scored = []
    for width in (width for width in _WIDTHS if width < 1.5 * waveform.prefix):
        steps = min(round(width / _PROFILE_STEP) + 1, len(profile))
        first = (cumulative[steps:] - cumulative[:-steps]).argmax()
        centre = float(delays[first] + delays[first + steps - 1]) / 2
        gains = (energies(rows, centre, width) - _COST_PER_COEFFICIENT).sum(axis=0).cumsum()
        scored.append((gains.max(), DelayWindow(centre, width, int(gains.argmax()) + 1)))
    return max(scored, key=lambda entry: entry[0])[1]


def _delay_profile(
    rows: ComplexArray, waveform: Waveform, stream: int, near: float
) -> tuple[RealArray, RealArray]:
    comb = waveform.training.combs[stream]
    size = round(waveform.fft_size / _PROFILE_STEP)
    unambiguous = waveform.fft_size * len(comb) / len(waveform.subcarriers)
    reach = int(min(waveform.prefix, unambiguous / 2) / _PROFILE_STEP)
    steps = round(near / _PROFILE_STEP) + np.arange(-reach, reach + 1)
    spectra = np.zeros((len(rows), size), complex)
    # Without the taper, a strong path's sidelobes would hide a weak path beside it.
    spectra[:, waveform.subcarriers[comb]] = rows * np.hanning(len(comb) + 2)[1:-1]
    responses = np.fft.ifft(spectra)[:, steps % size]
    return steps * _PROFILE_STEP, np.sum(np.abs(responses) ** 2, axis=0)
