"""A simulated array's hardware, and the clock that numbers its samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.sim.chains import Chains, Converter
from sdrkit.radios.sim.signals import FADE, Signal, fade_edges

# Windows overlap by a margin that is thrown away: a fade, and room for the delays to settle.
_SETTLE = 32
_WINDOW = 8192


@dataclass
class Clock:
    """Simulated time, in samples. It moves only when samples are taken or skipped."""

    sample_rate: float
    now: int = 0

    def skip_to(self, time: float | None) -> int:
        self.now = max(self.now, round((time or 0.0) * self.sample_rate))
        return self.now

    def take(self, count: int) -> int:
        """Return the index of the first of the next `count` samples."""
        self.now += count
        return self.now - count


@dataclass(frozen=True, eq=False)
class Station:
    """One array's hardware."""

    transmit: Chains
    receive: Chains
    converter: Converter
    sample_rate: float
    rng: np.random.Generator

    def capture(self, inputs: Sequence[Signal], start: int, count: int, reach: int = 0) -> Block:
        """Digitise the sum of the signals at the antennas. A single row reaches all of them."""
        margin = self._margin(reach)
        pieces = [
            self._digitise(inputs, first, length, margin)
            for first, length in _split(start, count, 2 * self.block_length(reach))
        ]
        return Block(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1), start)

    def block_length(self, reach: int = 0) -> int:
        """The number of samples that is cheapest to capture at once."""
        margin = self._margin(reach)
        return max(_WINDOW, 1 << (8 * margin).bit_length()) - 2 * margin

    def _margin(self, reach: int) -> int:
        return FADE + _SETTLE + reach + self.receive.reach

    def _digitise(
        self, inputs: Sequence[Signal], start: int, count: int, margin: int
    ) -> ComplexArray:
        first, size = start - margin, scipy.fft.next_fast_len(count + 2 * margin, real=True)
        window = np.zeros((1, size), np.complex64)
        for signal in inputs:
            window = window + signal(first, size)
        output = self.receive.apply(fade_edges(window), first / self.sample_rate, self.sample_rate)
        return self.converter.digitise(output[:, margin : margin + count], self.rng)


def _split(start: int, count: int, most: int) -> Iterator[tuple[int, int]]:
    for first in range(start, start + count, most):
        yield first, min(most, start + count - first)
