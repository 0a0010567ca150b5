"""Uplink pilots: combs that sound many ports at once, and the tone that keeps them apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from sdrkit.core.estimation.delay import slepian_basis, slepian_rank
from sdrkit.core.signals.modulation import MODULATIONS
from sdrkit.core.signals.peaks import interpolated_peak
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import TRANSMIT_RMS, Waveform, stable_bytes
from sdrkit.core.types import ComplexArray, IntArray

_PILOT_KEY, _TIMING_KEY = 5, 6
# The delays that a fit allows, in prefixes from the strongest path: mostly later, a few earlier.
_WINDOW_WIDTH, _WINDOW_CENTRE = 0.625, 0.125
_RANGING_LENGTH = 2048
_RANGING_FREQUENCY = 1 / 8


@dataclass(frozen=True, eq=False)
class CombSounding:
    """A timing symbol from port 0, then slots in which each port sounds its own comb.

    A port is an antenna or a beam. Neighbouring ports take turns over the slots, so a run of ports,
    such as one user's, keeps the same few shifts of the comb throughout. The symbols have the size,
    prefix and subcarriers of `waveform`.
    """

    waveform: Waveform
    ports: int
    repeats: int = 1

    @cached_property
    def slots(self) -> int:
        waveform = self.waveform
        # Teeth must lie close enough to tell apart delays over one and a half prefixes.
        widest = min(2 * waveform.fft_size // (3 * waveform.prefix), len(waveform.subcarriers) // 8)
        return -(-self.ports // max(widest, 1))

    @cached_property
    def spacing(self) -> int:
        return -(-self.ports // self.slots)

    @cached_property
    def pilots(self) -> ComplexArray:
        return self._sequence(_PILOT_KEY)

    @cached_property
    def timing(self) -> ComplexArray:
        """A sequence of its own, so that no later symbol can pass for the first."""
        return self._sequence(_TIMING_KEY)

    @property
    def symbol_length(self) -> int:
        return self.waveform.prefix + self.waveform.fft_size

    @property
    def length(self) -> int:
        return (1 + self.slots * self.repeats) * self.symbol_length

    @cached_property
    def grid(self) -> ComplexArray:
        """What each port sends, as (ports, symbols, subcarriers)."""
        grid = np.zeros((self.ports, self.slots, len(self.pilots)), np.complex64)
        for port in range(self.ports):
            teeth = self._teeth(port // self.slots)
            grid[port, port % self.slots, teeth] = np.sqrt(self.spacing) * self.pilots[teeth]
        timing = np.eye(self.ports, 1, dtype=np.float32)[..., None] * self.timing
        return np.concatenate([timing, np.tile(grid, (1, self.repeats, 1))], axis=1)

    def burst(self, weights: ComplexArray) -> ComplexArray:
        """Return (antennas, samples), for weights of shape ([subcarriers,] antennas, ports)."""
        grid = weighted(self.grid, weights)
        return self.waveform.synthesise(grid, self.waveform.prefix, self.symbol_length)

    def estimate(self, capture: ComplexArray) -> tuple[ComplexArray, float]:
        """Find the burst in (antennas, samples). Return the channel and the noise beside it.

        The channel is (subcarriers, antennas, ports), with its strongest path at delay zero. The
        noise is a variance per subcarrier, for a port that sends symbols of unit power.
        """
        return self.fit(self._spectra(capture, self._locate(capture)))

    def fit(self, spectra: ComplexArray) -> tuple[ComplexArray, float]:
        """As `estimate`, from the slots' (antennas, symbols, subcarriers)."""
        slots = spectra.reshape(len(spectra), self.repeats, self.slots, -1).mean(axis=1)
        seen = slots * (self.pilots.conj() / np.float32(np.sqrt(self.spacing)))
        channel = np.empty((self.spacing, self.slots, len(spectra), len(self.pilots)), np.complex64)
        residual = freedom = 0.0
        for shift, smoother in enumerate(self._smoothers):
            teeth = self._teeth(shift)
            observed = seen[..., teeth].swapaxes(0, 1)
            channel[shift] = observed @ smoother.T
            residual += np.mean(np.abs(observed - channel[shift][..., teeth]) ** 2)
            freedom += np.linalg.norm(np.eye(len(teeth)) - smoother[teeth]) ** 2 / len(teeth)
        noise = residual / freedom * self.spacing * self.repeats
        ports = channel.reshape(-1, *channel.shape[2:])[: self.ports]
        return ports.transpose(2, 1, 0), float(noise)

    def _sequence(self, key: int) -> ComplexArray:
        return MODULATIONS["qpsk"].points[stable_bytes([key], len(self.waveform.subcarriers)) & 3]

    def _teeth(self, shift: int) -> IntArray:
        return np.arange(shift, len(self.pilots), self.spacing)

    @cached_property
    def _smoothers(self) -> list[ComplexArray]:
        """For each comb, the delay-domain fit that carries its teeth to the whole band."""
        waveform = self.waveform
        frequencies = waveform.subcarriers / waveform.fft_size
        width = _WINDOW_WIDTH * waveform.prefix
        most = len(frequencies) // self.spacing - 1
        rank = min(slepian_rank(frequencies, width), most)
        basis = slepian_basis(frequencies, width)[:, :rank]
        basis = basis * phasor(-_WINDOW_CENTRE * waveform.prefix * frequencies)[:, None]
        fits = (basis @ np.linalg.pinv(basis[self._teeth(shift)]) for shift in range(self.spacing))
        return [fit.astype(np.complex64) for fit in fits]

    def _locate(self, capture: ComplexArray) -> int:
        """Return where the burst begins, by a matched filter summed over the antennas."""
        timing = self.waveform.synthesise(
            self.timing[None], self.waveform.prefix, self.symbol_length
        )
        lags = max(capture.shape[1] - self.length + 1, 1)
        head = capture[:, : lags + len(timing)]
        size = scipy.fft.next_fast_len(head.shape[1])
        match = scipy.fft.ifft(scipy.fft.fft(head, size) * scipy.fft.fft(timing, size).conj())
        return int(np.argmax(np.sum(np.abs(match[:, :lags]) ** 2, axis=0)))

    def _spectra(self, capture: ComplexArray, start: int) -> ComplexArray:
        waveform = self.waveform
        early = waveform.prefix // 3
        symbols = capture[:, start + self.symbol_length : start + self.length]
        symbols = symbols.reshape(len(capture), -1, self.symbol_length)
        windows = symbols[..., waveform.prefix - early :][..., : waveform.fft_size]
        spectra = scipy.fft.fft(windows, norm="forward")[..., waveform.subcarriers]
        scale = np.float32(np.sqrt(len(self.pilots)) / TRANSMIT_RMS)
        return spectra * (scale * phasor(early * waveform.subcarriers / waveform.fft_size))


def weighted(grid: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """Turn (ports, symbols, subcarriers) into (antennas, symbols, subcarriers)."""
    return (weights.astype(np.complex64) @ grid.transpose(2, 0, 1)).transpose(1, 2, 0)


def ranging_tone() -> ComplexArray:
    """Return the tone by which a base station measures a user's frequency offset."""
    return np.float32(TRANSMIT_RMS) * phasor(_RANGING_FREQUENCY * np.arange(_RANGING_LENGTH))


def ranging_offset(capture: ComplexArray) -> float:
    """Return how far the tone in (antennas, samples) is from its place, in cycles per sample."""
    size = scipy.fft.next_fast_len(4 * capture.shape[1])
    spectra = scipy.fft.fft(capture - capture.mean(axis=1, keepdims=True), size)
    peak = interpolated_peak(np.sum(np.abs(spectra) ** 2, axis=0))
    return float((peak / size - _RANGING_FREQUENCY + 0.5) % 1 - 0.5)
