"""Grids of (ports, symbols, subcarriers): out through beams, and back from samples."""

import numpy as np

from sdrkit.core.signals.ofdm import symbol_spectra
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import TRANSMIT_RMS, Waveform
from sdrkit.core.types import ComplexArray, IntArray


def weighted(grid: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """Turn (ports, symbols, subcarriers) into (antennas, symbols, subcarriers)."""
    return (weights.astype(np.complex64) @ grid.transpose(2, 0, 1)).transpose(1, 2, 0)


def received_grid(
    samples: ComplexArray, waveform: Waveform, starts: IntArray, early: int, offset: float = 0.0
) -> ComplexArray:
    """Undo `Waveform.synthesise` for the symbols whose prefixes end at `starts`.

    Each FFT window opens `early` samples inside its prefix. `offset` is the frequency offset to
    remove, in cycles per sample.
    """
    subcarriers, size = waveform.subcarriers, waveform.fft_size
    spectra = symbol_spectra(samples, starts - early, size, offset)[..., subcarriers]
    scale = np.float32(np.sqrt(len(subcarriers) / size) / TRANSMIT_RMS)
    return spectra * (scale * phasor(early * subcarriers / size))
