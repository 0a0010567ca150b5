"""Removing each chain's gain, phase and delay as samples leave the buffer."""

import numpy as np

from sdrkit.core.signals.delays import fractional_delay_taps
from sdrkit.core.streams import to_complex
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.buffer import SampleBuffer

TAPS = 15
# Left in, a delay this small is 30 dB down, and the pilots absorb even that.
_NEGLIGIBLE_DELAY = 0.02


class Alignment:
    """Whole samples of delay are an offset into the buffer. Only the fractions need a filter."""

    def __init__(self, gains: ComplexArray, delays: RealArray) -> None:
        # A chain with no gain is dead, and is left out.
        self.weights = np.where(gains == 0, 0, 1 / np.where(gains == 0, 1, gains))
        self.shifts = np.rint(delays).astype(np.int64)
        fractions = delays - self.shifts
        self.filtered = np.abs(fractions) > _NEGLIGIBLE_DELAY
        self.taps = fractional_delay_taps(fractions, TAPS).astype(np.float32)
        self.earliest, self.latest = int(self.shifts.min()), int(self.shifts.max())
        self.before = TAPS // 2 - self.earliest
        self.after = TAPS // 2 + self.latest

    def read(self, buffer: SampleBuffer, start: int, stop: int) -> ComplexArray:
        """Return corrected samples, as (antennas, samples)."""
        raw = to_complex(buffer.read(start - self.before, stop + self.after))
        length = stop - start
        if self.earliest == self.latest and not self.filtered.any():
            return self._weighted(raw[:, TAPS // 2 :][:, :length].copy(order="C"))
        aligned = np.empty((len(raw), length), np.complex64)
        for chain, first in enumerate(self.shifts + self.before):
            if self.filtered[chain]:
                line = raw[chain, first - TAPS // 2 : first + length + TAPS // 2].copy()
                pairs = line.view(np.float32)
                windows = np.lib.stride_tricks.sliding_window_view(pairs, 2 * length)[::2]
                aligned[chain] = np.einsum("t,tn->n", self.taps[chain], windows).view(np.complex64)
            else:
                aligned[chain] = raw[chain, first : first + length]
        return self._weighted(aligned)

    def _weighted(self, aligned: ComplexArray) -> ComplexArray:
        aligned *= self.weights.astype(np.complex64)[:, None]
        return aligned
