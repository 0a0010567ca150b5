"""The power spectrum of each channel, and the covariance of the channels as they stand."""

import numpy as np
import scipy.fft

from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray

_BINS = 512


class Overview:
    def __init__(self, channels: int) -> None:
        self._products = np.zeros((channels, channels), complex)
        self._powers = np.zeros((channels, _BINS))
        self._samples = 0
        self._window_energy = 0.0

    def add(self, chunk: Block) -> Block:
        """Count a chunk in, and pass it on."""
        self._products += chunk.data @ chunk.data.conj().T
        self._samples += chunk.length
        size = min(_BINS, chunk.length)
        window = np.hanning(size + 2)[1:-1].astype(np.float32)
        tiles = chunk.length // size
        for powers, row in zip(self._powers, chunk.data, strict=True):
            spectra = scipy.fft.fft(row[: tiles * size].reshape(tiles, size) * window, _BINS)
            powers += np.sum(spectra.real**2 + spectra.imag**2, axis=0, dtype=float)
        self._window_energy += tiles * float(window @ window)
        return chunk

    @property
    def covariance(self) -> ComplexArray:
        return self._products / self._samples

    @property
    def frequencies(self) -> RealArray:
        """In cycles per sample, from the lowest up."""
        return np.fft.fftshift(np.fft.fftfreq(_BINS))

    @property
    def spectrum(self) -> RealArray:
        """The power in each bin, as (channels, frequencies). A row adds up to its power."""
        return np.fft.fftshift(self._powers, axes=1) / (self._window_energy * _BINS)
