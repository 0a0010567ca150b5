"""Shifting a whole window of samples in time or frequency. Windows are treated as circular."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from sdrkit.core.types import ComplexArray

_STRETCH_TOLERANCE = 3e-4


def phasor(turns: ArrayLike) -> ComplexArray:
    """Return exp(2j pi turns) as complex64, several times faster than np.exp does."""
    turns = np.asarray(turns)
    angle = (turns - np.rint(turns)).astype(np.float32, copy=False) * np.float32(2 * np.pi)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def delay_response(delays_samples: ArrayLike, size: int) -> ComplexArray:
    """Return what each delay does to the bins of an FFT, of shape (..., size)."""
    return phasor(np.multiply.outer(delays_samples, -scipy.fft.fftfreq(size)))


def delayed(samples: ComplexArray, delays_samples: ArrayLike, stretch: float = 0.0) -> ComplexArray:
    """Return x(n - delay + stretch * (n - middle)) for each row x, with its own delay.

    `stretch` is a sample-clock offset. It is summed as a Taylor series, which is short while the
    clock slips by less than a sample or two over the window.
    """
    size = samples.shape[-1]
    spectra = scipy.fft.fft(samples) * delay_response(delays_samples, size)
    result = scipy.fft.ifft(spectra)
    slope = (2j * np.pi * scipy.fft.fftfreq(size)).astype(np.complex64)
    slip = (stretch * (np.arange(size) - size / 2)).astype(np.float32)
    reach = np.pi * abs(stretch) * size / 2
    order, next_term = 1, reach
    while next_term > _STRETCH_TOLERANCE:
        spectra *= slope / order
        result += scipy.fft.ifft(spectra) * slip**order
        order += 1
        next_term *= reach / order
    return result
