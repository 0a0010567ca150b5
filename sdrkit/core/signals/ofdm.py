"""From a frame's samples to its subcarriers."""

import numpy as np
import scipy.fft

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray


def symbol_spectra(
    samples: ComplexArray, starts: IntArray, fft_size: int, offset: float = 0.0
) -> ComplexArray:
    """Return the unitary FFTs of the windows at `starts`, as (..., symbols, fft_size).

    `offset` is the frequency offset to remove first, in cycles per sample.
    """
    windows = np.lib.stride_tricks.sliding_window_view(samples, fft_size, axis=-1)[..., starts, :]
    rotation = phasor(-offset * (starts[:, None] + np.arange(fft_size)))
    return scipy.fft.fft(windows * rotation, norm="ortho", overwrite_x=True)


def training_observations(spectra: ComplexArray, waveform: Waveform) -> list[ComplexArray]:
    """Divide the training out: the least-squares estimates of Khorsandmanesh et al., eq. 8.

    spectra: (..., antennas, symbols, fft_size), training first.
    Result: for each stream, (..., antennas, repeats, subcarriers of its comb).
    """
    training = waveform.training
    return [
        spectra[..., slot * training.repeats : (slot + 1) * training.repeats, :].take(
            waveform.subcarriers[comb], axis=-1
        )
        * (1 / sent)
        for slot, comb, sent in zip(training.slots, training.combs, training.sent, strict=True)
    ]
