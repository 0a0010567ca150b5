"""How the equalised pilots turn during a frame: one phase per stream, and one sample clock."""

from dataclasses import dataclass

import numpy as np

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, RealArray

# Crystals are within some tens of ppm. This prior stops a short frame from fitting noise.
CLOCK_DEVIATION = 50e-6
# Over this many samples, a clock 300 ppm off still turns the band's edge by under half a cycle.
UNAMBIGUOUS_SPAN = 4096
# A noisy stream should not pull the shared offset, but past this pilot SNR all count alike.
FULL_TRUST = 100.0


@dataclass(frozen=True, eq=False)
class Drift:
    """`phase` is (..., streams, data symbols), in radians.

    `clock` is the share by which the frame is stretched. `offset` is the frequency offset that is
    left, in cycles per sample, or zero where the frame is too short to tell.
    """

    phase: RealArray
    clock: RealArray
    offset: RealArray


def symbol_ages(waveform: Waveform) -> RealArray:
    """Return the samples from each stream's training to each data symbol: (streams, symbols)."""
    trained = waveform.training_starts.mean(axis=1)[waveform.training.slots]
    return waveform.symbol_starts[-waveform.data_symbols :] - trained[:, None]


def measure_drift(pilots: ComplexArray, sinr: RealArray, waveform: Waveform) -> Drift:
    """pilots: equalised, (..., streams, data symbols, pilots). sinr: (..., streams, pilots)."""
    clock = np.zeros(pilots.shape[:-3])
    if pilots.shape[-1] == 0:
        return Drift(np.zeros(pilots.shape[:-1]), clock, clock)
    spacing = waveform.prefix + waveform.fft_size
    frequencies = waveform.subcarriers[waveform.pilots] / waveform.fft_size
    if waveform.data_symbols >= 3:
        # The pilots' own scatter shows distortion that the training did not.
        excess = 2 * np.mean(np.abs(pilots).var(axis=-2, ddof=1) * sinr, axis=-1, keepdims=True)
        sinr = sinr / np.maximum(excess, 1)
    errors = pilots * waveform.pilot_values.conj() * sinr[..., None, :]
    weights = sinr * np.abs(waveform.pilot_values[:, 0]) ** 2
    half = waveform.data_symbols // 2
    for lag in sorted({min(half, max(1, UNAMBIGUOUS_SPAN // spacing)), half} - {0}):
        step = _clock_error(errors, weights, frequencies * lag * spacing, lag)
        delays = step[..., None, None] * symbol_ages(waveform)
        errors = errors * phasor(delays[..., None] * frequencies)
        clock = clock + step
    precision = weights.sum(axis=-1) + 1e-20
    phase, rate = _smooth_phase(errors.sum(axis=-1), 1 / (2 * precision))
    trust = np.minimum(precision, FULL_TRUST)
    offset = (rate * trust).sum(axis=-1) / trust.sum(axis=-1) / (2 * np.pi * spacing)
    return Drift(phase, clock, offset)


def remove_drift(symbols: ComplexArray, drift: Drift, waveform: Waveform) -> ComplexArray:
    """Turn (..., streams, data symbols, data subcarriers) back."""
    frequencies = waveform.subcarriers[waveform.data_positions] / waveform.fft_size
    delays = drift.clock[..., None, None] * symbol_ages(waveform)
    return symbols * phasor(delays[..., None] * frequencies - drift.phase[..., None] / (2 * np.pi))


def _clock_error(
    errors: ComplexArray, weights: RealArray, sensitivity: RealArray, lag: int
) -> RealArray:
    """Fit the slope over frequency of the turn between symbols `lag` apart."""
    turns = errors[..., lag:, :] * errors[..., :-lag, :].conj() / (weights[..., None, :] + 1e-20)
    common = turns.sum(axis=-1, keepdims=True)
    per_pilot = (turns * (common.conj() / (np.abs(common) + 1e-20))).sum(axis=(-3, -2))
    precision = weights.sum(axis=-2) * turns.shape[-2] + 1e-20
    slope = -2 * np.pi * sensitivity
    slope = slope - (precision * slope).sum(-1, keepdims=True) / precision.sum(-1, keepdims=True)
    information = (precision * slope**2).sum(axis=-1) + CLOCK_DEVIATION**-2
    return (precision * slope * np.angle(per_pilot)).sum(axis=-1) / information


def _smooth_phase(sums: ComplexArray, variance: RealArray) -> tuple[RealArray, RealArray]:
    """Return a line through the phases plus as much of the rest as is not noise, and its slope."""
    count = sums.shape[-1]
    if count < 3:
        return np.angle(sums).astype(float), np.zeros(sums.shape[:-1])
    time = np.arange(count) - (count - 1) / 2
    sums = sums.astype(complex)
    rate = np.angle((sums[..., 1:] * sums[..., :-1].conj()).sum(axis=-1, keepdims=True))
    level = sums * np.exp(-1j * rate * time)
    mean = level.sum(axis=-1, keepdims=True)
    rest = np.angle(level * mean.conj())
    tilt = (rest * time).sum(axis=-1, keepdims=True) / (time @ time)
    rest -= tilt * time
    spread = (rest**2).sum(axis=-1, keepdims=True) / (count - 2)
    kept = np.maximum(0, 1 - variance[..., None] / (spread + 1e-20))
    return np.angle(mean) + (rate + tilt) * time + kept * rest, (rate + tilt)[..., 0]
