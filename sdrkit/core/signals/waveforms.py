"""An OFDM frame: a synchronisation field, training, data symbols and a gap."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.types import ComplexArray, IntArray, RealArray

# 15 dB under full scale, so that OFDM peaks do not clip.
TRANSMIT_RMS = 10 ** (-15 / 20)


@dataclass(frozen=True, eq=False)
class SyncField:
    """`length` samples that repeat every `period`. `values` is (streams, subcarriers)."""

    values: ComplexArray
    period: int
    length: int


@dataclass(frozen=True, eq=False)
class Training:
    """Known symbols. Each slot is a prefix and then `repeats` copies of one symbol.

    `values` is (slots, streams, subcarriers) and zero where a stream is silent. A stream sounds in
    one slot, on subcarriers that no other stream uses in that slot.
    """

    values: ComplexArray
    prefix: int
    repeats: int

    @cached_property
    def slots(self) -> IntArray:
        """The slot in which each stream sounds."""
        return np.abs(self.values).sum(axis=-1).argmax(axis=0)

    @cached_property
    def combs(self) -> tuple[IntArray, ...]:
        """For each stream, the positions among the used subcarriers on which it sounds."""
        return tuple(np.flatnonzero(values) for values in self.values.sum(axis=0))

    @cached_property
    def sent(self) -> tuple[ComplexArray, ...]:
        """For each stream, the values on its comb."""
        return tuple(values[values != 0] for values in self.values.sum(axis=0))

    @cached_property
    def energies(self) -> RealArray:
        """Each stream's energy in one training symbol."""
        return np.sum(np.abs(self.values) ** 2, axis=(0, 2))


@dataclass(frozen=True, eq=False)
class Waveform:
    """All that a transmitter and a receiver agree on. Make one with `load_waveform`.

    `subcarriers` runs from the lowest frequency to the highest. `pilots` holds positions in it, and
    `pilot_values` is (streams, data symbols, pilots). `description` is the same frame in the file
    schema, as a recording stores it.
    """

    sample_rate: float
    fft_size: int
    prefix: int
    subcarriers: IntArray
    modulation: Modulation
    data_symbols: int
    training: Training
    pilots: IntArray
    pilot_values: ComplexArray
    sync: SyncField | None = None
    gap: int = 0
    description: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def streams(self) -> int:
        return self.training.values.shape[1]

    @cached_property
    def data_positions(self) -> IntArray:
        """The positions in `subcarriers` that carry data."""
        return np.delete(np.arange(len(self.subcarriers)), self.pilots)

    @cached_property
    def payload_shape(self) -> tuple[int, int, int]:
        return self.streams, self.data_symbols, len(self.data_positions)

    @cached_property
    def sync_length(self) -> int:
        return self.sync.length if self.sync else 0

    @cached_property
    def slot_length(self) -> int:
        return self.training.prefix + self.training.repeats * self.fft_size

    @cached_property
    def preamble_length(self) -> int:
        return self.sync_length + len(self.training.values) * self.slot_length

    @cached_property
    def burst_length(self) -> int:
        """The samples of a frame that carry signal."""
        return self.preamble_length + self.data_symbols * (self.prefix + self.fft_size)

    @cached_property
    def frame_length(self) -> int:
        return self.burst_length + self.gap

    @cached_property
    def training_starts(self) -> IntArray:
        """Where each training symbol begins, after its prefix. Shape (slots, repeats)."""
        slots = self.sync_length + self.slot_length * np.arange(len(self.training.values))
        repeats = self.training.prefix + self.fft_size * np.arange(self.training.repeats)
        return slots[:, None] + repeats

    @cached_property
    def symbol_starts(self) -> IntArray:
        """Where each symbol begins, after its prefix: the training symbols, then the data."""
        data = self.preamble_length + (self.prefix + self.fft_size) * np.arange(self.data_symbols)
        return np.concatenate([self.training_starts.ravel(), data + self.prefix])

    @cached_property
    def backoff(self) -> int:
        """How early a receiver opens its FFT windows: half the prefix, for paths on both sides."""
        return self.prefix // 2

    @cached_property
    def window_starts(self) -> IntArray:
        """Where a receiver's FFT windows begin."""
        return self.symbol_starts - self.backoff

    @cached_property
    def training_window_starts(self) -> IntArray:
        return self.window_starts[: self.training_starts.size]

    @cached_property
    def preamble(self) -> ComplexArray:
        """The synchronisation field and the training, as (streams, samples)."""
        training = self.synthesise(
            self.training.values.swapaxes(0, 1), self.training.prefix, self.slot_length
        )
        if self.sync is None:
            return training
        sync = self.synthesise(self.sync.values[:, None], 0, self.sync.length)
        return np.concatenate([sync, training], axis=-1)

    def modulate(self, labels: IntArray) -> ComplexArray:
        """Return one frame as (streams, samples), from labels of shape `payload_shape`."""
        grid = np.empty((self.streams, self.data_symbols, len(self.subcarriers)), np.complex64)
        grid[..., self.data_positions] = self.modulation.points[labels]
        grid[..., self.pilots] = self.pilot_values
        data = self.synthesise(grid, self.prefix, self.prefix + self.fft_size)
        gap = np.zeros((self.streams, self.gap), np.complex64)
        return np.concatenate([self.preamble, data, gap], axis=-1)

    def synthesise(self, grid: ComplexArray, prefix: int, length: int) -> ComplexArray:
        """Turn (..., symbols, subcarriers) into samples, each symbol extended to `length`."""
        spectra = np.zeros((*grid.shape[:-1], self.fft_size), np.complex128)
        spectra[..., self.subcarriers] = grid * (TRANSMIT_RMS / np.sqrt(len(self.subcarriers)))
        symbols = np.fft.ifft(spectra, norm="forward").astype(np.complex64)
        extended = symbols[..., (np.arange(length) - prefix) % self.fft_size]
        return extended.reshape(*grid.shape[:-2], -1)


def stable_bytes(key: list[int], count: int) -> IntArray:
    """Return pseudo-random bytes that depend on `key` alone.

    Recordings rely on these. NumPy keeps a bit generator's raw output fixed between releases,
    which it does not promise for the methods of a Generator.
    """
    words = np.random.PCG64(key).random_raw(-(-count // 8))
    return words.astype("<u8").view(np.uint8)[:count]
