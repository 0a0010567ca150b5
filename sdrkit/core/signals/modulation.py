"""Gray-mapped BPSK and square QAM of unit mean power."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdrkit.core.types import ComplexArray, IntArray


@dataclass(frozen=True)
class Modulation:
    """A constellation. A label holds one symbol's bits: those of I, then those of Q."""

    name: str
    bits: int

    @property
    def quadrature_bits(self) -> int:
        return self.bits // 2

    @property
    def levels(self) -> tuple[int, int]:
        """The number of amplitudes on I and on Q."""
        return 1 << (self.bits - self.quadrature_bits), 1 << self.quadrature_bits

    @property
    def step(self) -> float:
        """The distance between neighbouring points."""
        return float(np.sqrt(12 / sum(count**2 - 1 for count in self.levels)))

    @cached_property
    def points(self) -> ComplexArray:
        """The constellation, indexed by label."""
        in_phase, quadrature = (
            np.argsort(_gray(np.arange(count))) - (count - 1) / 2 for count in self.levels
        )
        return (self.step * (in_phase[:, None] + 1j * quadrature)).ravel().astype(np.complex64)

    def decide(self, symbols: ComplexArray) -> IntArray:
        """Return the label of the point nearest to each symbol."""
        in_phase, quadrature = (
            _gray(np.clip(axis / self.step + count / 2, 0, count - 1).astype(np.uint8))
            for axis, count in zip((symbols.real, symbols.imag), self.levels, strict=True)
        )
        return (in_phase << self.quadrature_bits) | quadrature

    def to_bits(self, labels: IntArray) -> IntArray:
        """Return the bits of each label along a new last axis, most significant first."""
        return np.unpackbits(labels[..., None], axis=-1)[..., 8 - self.bits :]


def _gray(index: IntArray) -> IntArray:
    return index ^ (index >> 1)


MODULATIONS = {
    name: Modulation(name, bits)
    for name, bits in {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}.items()
}
