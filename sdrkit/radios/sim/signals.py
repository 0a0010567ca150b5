"""Signals that can be read at any sample index, so that silence costs nothing."""

from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray
from sdrkit.radios.alignment import padded_slice

Signal = Callable[[int, int], ComplexArray]
"""Takes the index of a first sample and a count, and returns a new (channels, count) array."""

FADE = 32
_NOISE_BAND = 0.85
_NOISE_PERIOD = 1 << 18


def repeating(samples: ComplexArray, origin: int = 0) -> Signal:
    def read(first: int, count: int) -> ComplexArray:
        offset = (first - origin) % samples.shape[1]
        if offset + count <= samples.shape[1]:
            return samples[:, offset : offset + count].copy()
        return np.take(samples, (offset + np.arange(count)) % samples.shape[1], axis=1)

    return read


def once(samples: ComplexArray, origin: int) -> Signal:
    return lambda first, count: padded_slice(samples, first - origin, count)


def wideband_noise(rng: np.random.Generator) -> Signal:
    """Return one channel of unit-power Gaussian noise over most of the band."""
    inside = np.abs(scipy.fft.fftfreq(_NOISE_PERIOD)) < _NOISE_BAND / 2
    spectrum = complex_normal(rng, (1, _NOISE_PERIOD)) * inside / np.float32(np.sqrt(_NOISE_BAND))
    return repeating(scipy.fft.ifft(spectrum, norm="ortho"))


def tone(cycles_per_sample: float) -> Signal:
    return lambda first, count: phasor(cycles_per_sample * np.arange(first, first + count))[None]


def scaled(signal: Signal, weights: ArrayLike) -> Signal:
    """Return a one-channel signal as it reaches antennas with these weights."""
    column = np.asarray(weights, np.complex64).reshape(-1, 1)
    return lambda first, count: column * signal(first, count)


def fade_edges(window: ComplexArray) -> ComplexArray:
    """Fade both ends in place, so that a circular delay finds no step to ring on."""
    ramp = (np.sin(np.linspace(0, np.pi / 2, FADE)) ** 2).astype(np.float32)
    window[:, :FADE] *= ramp
    window[:, -FADE:] *= ramp[::-1]
    return window
