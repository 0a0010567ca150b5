"""The samples that the receiver still needs, held without copying."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from sdrkit.core.streams import Block, to_complex
from sdrkit.core.types import ComplexArray, IntArray

# Far above any real sample, and low enough that sums of squares fit single precision.
_LARGEST_SAMPLE = 1e12
_START = attrgetter("start")


class SampleBuffer:
    """An unbroken run of samples from `start` to `stop`. Anything outside it reads as zero.

    Samples that are not numbers are replaced by zero, and `is_damaged` remembers where.
    """

    def __init__(self, start: int, channels: int) -> None:
        self.start = self.stop = start
        self._channels = channels
        self._parts: list[Block] = []
        self._damaged: list[IntArray] = []

    def append(self, data: ComplexArray | IntArray) -> IntArray:
        """Add the next samples. Return how many of each channel's were not numbers."""
        damage = np.zeros(self._channels, int)
        if data.dtype != np.int16:
            data = to_complex(data)
            if not _is_finite(data):
                bad = ~(np.abs(data) < _LARGEST_SAMPLE)
                data = np.where(bad, np.complex64(0), data)
                damage = bad.sum(axis=1)
                if damage.any():
                    self._damaged.append(self.stop + np.flatnonzero(bad.any(axis=0)))
        self._parts.append(Block(data, self.stop))
        self.stop += data.shape[1]
        return damage

    def read(self, start: int, stop: int) -> ComplexArray | IntArray:
        """Return samples in either form of a block's data; a view, if one block holds them."""
        parts = self._parts[self._part_at(start) : bisect_right(self._parts, stop - 1, key=_START)]
        if len(parts) == 1 and parts[0].start <= start and stop <= parts[0].stop:
            return parts[0].data[:, start - parts[0].start : stop - parts[0].start]
        native = bool(parts) and all(part.data.dtype == np.int16 for part in parts)
        shape = (self._channels, stop - start, 2) if native else (self._channels, stop - start)
        is_covered = parts and parts[0].start <= start and stop <= self.stop
        allocate = np.empty_like if is_covered else np.zeros_like
        # In the blocks' own memory order, which makes the copy a plain one.
        model = parts[-1].data if parts else np.empty(0)
        joined = allocate(model, np.int16 if native else np.complex64, shape=shape)
        for part in parts:
            low, high = max(start, part.start), min(stop, part.stop)
            if low < high:
                piece = part.data[:, low - part.start : high - part.start]
                joined[:, low - start : high - start] = piece if native else to_complex(piece)
        return joined

    def runs(self, starts: IntArray, stops: IntArray) -> Iterator[slice]:
        """Group rising spans so that each group is one view, or one span to copy."""
        first = 0
        while first < len(starts):
            part = self._parts[self._part_at(starts[first])]
            inside = int(stops.searchsorted(part.stop, "right")) * (part.start <= starts[first])
            last = max(int(inside), first + 1)
            yield slice(first, last)
            first = last

    def is_damaged(self, start: int, stop: int) -> bool:
        return bool(self._damaged) and any(
            indices.searchsorted(start) < indices.searchsorted(stop) for indices in self._damaged
        )

    def keep_from(self, index: int) -> None:
        """Forget earlier samples, and copy the last block's rest so its source may reuse it."""
        del self._parts[: self._part_at(index)]
        self._damaged = [indices for indices in self._damaged if indices[-1] >= index]
        last = self._parts[-1]
        start = min(max(index, last.start), last.stop)
        self._parts[-1] = Block(last.data[:, start - last.start :].copy(order="K"), start)

    def _part_at(self, index: int) -> int:
        """Return the position of the last part that starts by `index`, or else of the first."""
        return max(bisect_right(self._parts, index, key=_START) - 1, 0)


def _is_finite(samples: ComplexArray) -> bool:
    flat = samples.ravel(order="K")
    with np.errstate(all="ignore"):
        return bool(np.vdot(flat, flat).real < _LARGEST_SAMPLE**2)
