"""Signals that can be read at any sample index, so that silence costs nothing."""

from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray

Signal = Callable[[int, int], ComplexArray]
"""Takes the index of a first sample and a count, and returns a new (channels, count) array."""

NOISE_BAND = 0.85
_NOISE_PERIOD = 1 << 18


def repeating(samples: ComplexArray, origin: int = 0) -> Signal:
    def read(first: int, count: int) -> ComplexArray:
        offset = (first - origin) % samples.shape[1]
        if offset + count <= samples.shape[1]:
            return samples[:, offset : offset + count].copy()
        return np.take(samples, (offset + np.arange(count)) % samples.shape[1], axis=1)

    return read


def once(samples: ComplexArray, origin: int) -> Signal:
    def read(first: int, count: int) -> ComplexArray:
        window = np.zeros((len(samples), count), np.complex64)
        low, high = max(first, origin), min(first + count, origin + samples.shape[1])
        if low < high:
            window[:, low - first : high - first] = samples[:, low - origin : high - origin]
        return window

    return read


def wideband_noise(rng: np.random.Generator) -> Signal:
    """Return one channel of unit-power Gaussian noise over most of the band."""
    inside = np.abs(scipy.fft.fftfreq(_NOISE_PERIOD)) < NOISE_BAND / 2
    spectrum = complex_normal(rng, (1, _NOISE_PERIOD)) * inside / np.float32(np.sqrt(NOISE_BAND))
    return repeating(scipy.fft.ifft(spectrum, norm="ortho"))


def tone(cycles_per_sample: float) -> Signal:
    return lambda first, count: phasor(cycles_per_sample * np.arange(first, first + count))[None]


def scaled(signal: Signal, weights: ArrayLike) -> Signal:
    """Return a one-channel signal as it reaches antennas with these weights."""
    column = np.asarray(weights, np.complex64).reshape(-1, 1)
    return lambda first, count: column * signal(first, count)


def fade_edges(window: ComplexArray, length: int) -> ComplexArray:
    """Fade both ends in place, so that a circular delay finds no step to ring on."""
    ramp = (np.sin(np.linspace(0, np.pi / 2, length)) ** 2).astype(np.float32)
    window[:, :length] *= ramp
    window[:, -length:] *= ramp[::-1]
    return window
