"""What a run leaves behind, in memory that does not grow with the run."""

from collections import Counter, deque

import numpy as np

from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.frames import Frame

_MOST_POINTS = 2048
_MOST_RENEWALS = 512
_CONSTELLATION_FRAMES = 32
_FEWEST_KEPT = 12  # so many frames' samples fill a constellation
_CONSTELLATION_POINTS = 6000


class Trace:
    """Rows of numbers over time. When it is full, neighbouring rows merge into their means."""

    def __init__(self, columns: int) -> None:
        self._sums = np.zeros((_MOST_POINTS, columns))
        self._count = 0
        self._per_point = 1

    def extend(self, rows: RealArray) -> None:
        while len(rows):
            if self._count == _MOST_POINTS * self._per_point:
                merged = self._sums[0::2] + self._sums[1::2]
                self._sums = np.concatenate([merged, np.zeros_like(merged)])
                self._per_point *= 2
            count = min(len(rows), _MOST_POINTS * self._per_point - self._count)
            # Row by row, so that the rounding does not depend on how the rows were grouped.
            np.add.at(self._sums, (self._count + np.arange(count)) // self._per_point, rows[:count])
            self._count, rows = self._count + count, rows[count:]

    def points(self) -> RealArray:
        counts = np.minimum(
            self._count - np.arange(0, self._count, self._per_point), self._per_point
        )
        return self._sums[: len(counts)] / counts[:, None]

    def mean(self) -> RealArray:
        return self._sums.sum(axis=0) / max(self._count, 1)


class History:
    """Totals over every frame, and enough of their course to plot."""

    def __init__(self, streams: int) -> None:
        self.frames = 0
        self.bits_per_stream = 0
        self.bit_errors = np.zeros(streams, np.int64)
        self.renewal_counts: Counter[str] = Counter()
        self.renewals: deque[tuple[float, str]] = deque(maxlen=_MOST_RENEWALS)
        self.last_renewal: Frame | None = None
        self._trace = Trace(3 + streams)
        self._samples: list[ComplexArray] = []
        self._sample_every = 1

    def extend(self, frames: list[Frame]) -> None:
        if not frames:
            return
        scalars = [(frame.time, frame.cfo_hz, frame.captured_share) for frame in frames]
        self._trace.extend(np.hstack([scalars, [frame.error_power for frame in frames]]))
        if scored := [frame.bit_errors for frame in frames if frame.bit_errors is not None]:
            self.bit_errors += np.sum(scored, axis=0)
            self.bits_per_stream += (
                len(scored) * frames[0].labels[0].size * frames[0].modulation.bits
            )
        for frame in frames:
            if frame.renewal:
                self.renewal_counts[frame.renewal] += 1
                self.renewals.append((frame.time, frame.renewal))
                self.last_renewal = frame
            if self.frames % self._sample_every == 0:
                self._keep_symbols(frame.symbols.reshape(len(frame.symbols), -1))
            self.frames += 1

    @property
    def times(self) -> RealArray:
        return self._trace.points()[:, 0]

    @property
    def cfo_hz(self) -> RealArray:
        return self._trace.points()[:, 1]

    @property
    def captured_shares(self) -> RealArray:
        return self._trace.points()[:, 2]

    @property
    def error_powers(self) -> RealArray:
        """(times, streams)"""
        return self._trace.points()[:, 3:]

    @property
    def mean_captured_share(self) -> float:
        return float(self._trace.mean()[2])

    @property
    def mean_error_power(self) -> RealArray:
        return self._trace.mean()[3:]

    @property
    def constellations(self) -> ComplexArray:
        """Symbols from all through the run, as (streams, points)."""
        return thinned(np.concatenate(self._samples, axis=-1), _CONSTELLATION_POINTS)

    def _keep_symbols(self, symbols: ComplexArray) -> None:
        self._samples.append(
            thinned(symbols, _CONSTELLATION_POINTS // min(self.frames + 1, _FEWEST_KEPT))
        )
        if len(self._samples) > _CONSTELLATION_FRAMES:
            self._samples = self._samples[::2]
            self._sample_every *= 2


def thinned(symbols: ComplexArray, most: int) -> ComplexArray:
    """Return an even sample of (streams, points)."""
    count = symbols.shape[-1]
    return symbols[:, np.linspace(0, count - 1, min(count, most)).astype(int)]
