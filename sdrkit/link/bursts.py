"""A burst of OFDM symbols that an array fills freely, and its way back to the subcarriers."""

from dataclasses import dataclass

import numpy as np

from sdrkit.core.signals.ofdm import symbol_spectra
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.sync import FrameDetector, Repetition
from sdrkit.core.signals.waveforms import TRANSMIT_RMS, Waveform
from sdrkit.core.types import ComplexArray
from sdrkit.recordings.descriptions.waveform_files import load_waveform


@dataclass(frozen=True, eq=False)
class DemodulatedBurst:
    """`grid` is (antennas, symbols, subcarriers), with the strongest path near delay zero.

    `start` is the burst's first sample, and `offset` its frequency offset in cycles per sample.
    """

    grid: ComplexArray
    start: int
    offset: float


class BurstFormat:
    """The waveform's preamble from antenna 0, then `symbols` between two copies of a known one.

    The symbols have no pilots to follow the phase, so the copies measure its drift over them all.
    """

    def __init__(self, waveform: Waveform, symbols: int) -> None:
        self.waveform = load_waveform(
            waveform.description, streams=1, data_symbols=symbols + 2, gap=0
        )
        self.known = self.waveform.training.values[0, 0]
        self._detector = FrameDetector(self.waveform)
        self._starts = self.waveform.symbol_starts[-(symbols + 2) :]
        self._frequencies = waveform.subcarriers / waveform.fft_size

    def burst(self, grid: ComplexArray) -> ComplexArray:
        """Return (antennas, samples) for (antennas, symbols, subcarriers) of about unit power."""
        waveform, first = self.waveform, np.eye(len(grid), 1, dtype=np.float32)
        marker = first[..., None] * self.known
        symbols = self.symbols(np.concatenate([marker, grid, marker], axis=1))
        return np.hstack([first * waveform.preamble, symbols])

    def symbols(self, grid: ComplexArray) -> ComplexArray:
        waveform = self.waveform
        return waveform.synthesise(grid, waveform.prefix, waveform.prefix + waveform.fft_size)

    def receive(self, capture: ComplexArray) -> DemodulatedBurst | None:
        """Find the first whole burst in one receiver's (antennas, samples)."""
        length, first = self.waveform.burst_length, 0
        samples = capture - capture.mean(axis=-1, keepdims=True)
        while first <= samples.shape[1] - length:
            found = self._detector.find(samples, first, samples.shape[1] - length + 1)
            if found is None or found.start + length > samples.shape[1]:
                break
            if found.start >= 0:
                frame = samples[:, found.start : found.start + length]
                grid, offset = self._demodulate(frame, found.offset)
                return DemodulatedBurst(grid, found.start, offset)
            first += self.waveform.preamble_length
        return None

    def _demodulate(self, frame: ComplexArray, offset: float) -> tuple[ComplexArray, float]:
        waveform, starts = self.waveform, self._starts
        prefixes = tuple((int(start) - waveform.prefix, waveform.prefix) for start in starts)
        offset = Repetition(waveform.fft_size, prefixes).refine(frame, offset)
        turn, slip = self._drift(self._grid(frame, offset)[:, [0, -1]])
        offset += turn / (starts[-1] - starts[0])
        # A clock offset moves the timing steadily. The middle of the burst is kept where it is.
        moved = slip * np.linspace(-0.5, 0.5, len(starts))[:, None]
        return (self._grid(frame, offset) * phasor(moved * self._frequencies))[:, 1:-1], offset

    def _grid(self, frame: ComplexArray, offset: float) -> ComplexArray:
        waveform = self.waveform
        spectra = symbol_spectra(frame, self._starts - waveform.backoff, waveform.fft_size, offset)
        scale = np.sqrt(len(self.known) / waveform.fft_size) / TRANSMIT_RMS
        ramp = np.float32(scale) * phasor(waveform.backoff * self._frequencies)
        return spectra[..., waveform.subcarriers] * ramp

    def _drift(self, markers: ComplexArray) -> tuple[float, float]:
        """Return the turns of phase, and the samples of delay, from one marker to the other."""
        change = np.sum(markers[:, 1] * markers[:, 0].conj(), axis=0)
        halves = np.array_split(np.arange(len(change)), 2)
        low, high = (change[half].sum() for half in halves)
        apart = self._frequencies[halves[1]].mean() - self._frequencies[halves[0]].mean()
        slip = float(np.angle(low * high.conj())) / (2 * np.pi * apart)
        turn = np.angle(np.sum(change * phasor(slip * self._frequencies))) / (2 * np.pi)
        return float(turn), slip
