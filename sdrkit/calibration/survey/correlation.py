"""The lag between two channels, from the peak of their cross-correlation."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from sdrkit.core.signals.delays import fractional_delay_taps
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray, RealArray

_MOST_GROUPS = 1024
# In units of its variance by chance. The largest of a million lags reaches about 14.
_SIGNIFICANT = 30
_FRACTIONS = np.linspace(-0.6, 0.6, 121)
_INTERPOLATORS = fractional_delay_taps(_FRACTIONS, 33, 0.9)


@dataclass(frozen=True, eq=False)
class Signature:
    """The spectrum of one channel, half whitened so that spurs count little, with unit energy.

    `power` is the spectrum before that and `shares` after it, both over groups of bins that hold
    64 independent values or more. `length` is the number of samples.
    """

    spectrum: ComplexArray
    power: RealArray
    shares: RealArray
    length: int


@dataclass(frozen=True)
class Match:
    """`strength` is 1 for equal signals and 0 where the peak could be chance.

    `period` is the distance to another peak as high, if the signal repeats.
    """

    lag: float = 0.0
    strength: float = 0.0
    period: int | None = None


def signature(samples: ComplexArray) -> Signature:
    size = max(2 << (len(samples) - 1).bit_length(), 64)
    padded = np.zeros(size, np.complex64)
    padded[: len(samples)] = tapered(samples * np.float32(1 / (np.linalg.norm(samples) or 1)))
    count = min(1 << max(len(samples) // 64, 1).bit_length() - 1, _MOST_GROUPS)
    groups = scipy.fft.fft(padded, overwrite_x=True).reshape(count, -1)
    parts = groups.view(np.float32)
    power = np.einsum("gi,gi->g", parts, parts).astype(float) + 1e-20
    weights = 1 / np.sqrt(np.maximum(power, 1e-3 * power.mean()))
    weights /= weights @ power
    parts *= np.sqrt(weights).astype(np.float32)[:, None]
    return Signature(groups.ravel(), power / power.sum(), weights * power, len(samples))


def tapered(samples: ComplexArray) -> ComplexArray:
    """Hard ends would be the same wideband event on every channel, at lag zero."""
    edge = len(samples) // 32
    ramp = np.sin(np.pi / 2 * (np.arange(edge, dtype=np.float32) + 0.5) / max(edge, 1)) ** 2
    result = samples.copy()
    result[:edge] *= ramp
    result[len(samples) - edge :] *= ramp[::-1]
    return result


def match(channel: Signature, hub: Signature) -> Match:
    """Return how late `channel` is. Of equal peaks, choose the one nearest to zero."""
    size = len(hub.spectrum)
    cross = channel.spectrum * hub.spectrum.conj()
    line = _line_coherence(cross, channel, hub)
    correlation = np.fft.fftshift(scipy.fft.ifft(cross, norm="forward", overwrite_x=True))
    envelope = np.abs(correlation)
    chance = (channel.shares @ hub.shares) * len(hub.shares) / hub.length
    if envelope.max() ** 2 <= _SIGNIFICANT * chance:
        return Match()
    peaks = _lobe_peaks(envelope)
    highest, nearest = peaks[envelope[peaks].argmax()], peaks[np.abs(peaks - size // 2).argmin()]
    position, height = _interpolate_peak(correlation, highest)
    near_position, near_height = _interpolate_peak(correlation, nearest)
    height_noise = np.sqrt(max(1 - height**2, 0) * chance)
    if near_height > 0.99 * height - 3 * height_noise:
        position, height = near_position, near_height
    rivals = np.abs(peaks[envelope[peaks] > 0.85 * envelope.max()] - position)
    period = round(rivals[rivals > 1].min()) if np.any(rivals > 1) else None
    return Match(position - size // 2, max(height, line), period)


def self_similarity(channel: Signature, lag: int) -> float:
    turns = phasor(lag * np.fft.fftfreq(len(channel.spectrum)))
    return float(abs(np.vdot(channel.spectrum, channel.spectrum * turns)))


def is_tone(channel: Signature, hub: Signature, lag: float) -> bool:
    """Return whether the two have one spectral line in common, and so show no delay."""
    size, groups = len(hub.spectrum), len(hub.shares)
    cross = (channel.spectrum * hub.spectrum.conj()).reshape(groups, -1)
    turn = np.exp(2j * np.pi * lag * np.arange(size // groups) / size).astype(np.complex64)
    coherence = np.abs(cross @ turn) ** 2 / (channel.shares * hub.shares)
    common = np.sqrt(coherence * channel.power * hub.power)
    common *= (coherence > 10 * groups / hub.length) & (common > 1e-5 * common.max())
    peak = common.argmax()
    line = common.take(peak + np.arange(-2, 3), mode="wrap").sum()
    # A few other lines are the tone's own image and harmonics. Many are a signal.
    is_sparse = np.count_nonzero(common) < 0.05 * groups + 5
    # A narrow band of noise looks the same, but it has lost its correlation at a distant lag.
    bins = (peak + np.arange(-2, 3))[:, None] * cross.shape[1] + np.arange(cross.shape[1])
    turns = np.outer([lag, lag - size / 16 * np.sign(lag or 1)], bins) / size
    near, far = np.abs(np.exp(2j * np.pi * turns) @ cross.take(bins.ravel(), mode="wrap"))
    return bool(far >= 0.5 * near and line >= (0.85 if is_sparse else 0.99) * common.sum() > 0)


def _line_coherence(cross: ComplexArray, channel: Signature, hub: Signature) -> float:
    """Return what the hub's strongest line adds to the correlation without the whitening."""
    near = np.unique((hub.power.argmax() + np.arange(-1, 2)) % len(hub.power))
    scale = np.sqrt(channel.power * hub.power / (channel.shares * hub.shares))[near]
    return float(abs(cross.reshape(len(hub.power), -1)[near].sum(axis=1) @ scale))


def _lobe_peaks(envelope: RealArray) -> RealArray:
    """Return the highest index of each run that comes near the top."""
    high = np.flatnonzero(envelope > 0.6 * envelope.max())
    lobes = np.cumsum(np.diff(high, prepend=high[0]) > 1)
    order = np.lexsort((-envelope[high], lobes))
    return high[order[np.flatnonzero(np.diff(lobes[order], prepend=-1))]]


def _interpolate_peak(correlation: ComplexArray, index: int) -> tuple[float, float]:
    reach = _INTERPOLATORS.shape[1] // 2
    around = correlation.take(index + np.arange(-reach, reach + 1), mode="wrap")
    heights = np.abs(_INTERPOLATORS @ around)
    return float(index + _FRACTIONS[heights.argmax()]), float(heights.max())
