"""Predicting where the next frames start, once they come at a steady pace."""

from collections import deque

import numpy as np

from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import RealArray

_FIRST_GROUP = 4
_LARGEST_GROUP = 128
# A timing error of this many samples is corrected at once, not at the end of the group.
_TIMING_TOLERANCE = 0.4


def steady_period(arrivals: deque[float], waveform: Waveform) -> float | None:
    """Return the spacing of the last three frames, if it is even and leaves no room for another."""
    if len(arrivals) < 3:
        return None
    earlier, later = np.diff(list(arrivals)[-3:])
    is_steady = abs(later - earlier) < 1 and later < waveform.frame_length + waveform.burst_length
    return float(earlier + later) / 2 if is_steady else None


class Schedule:
    """The position and frequency offset of the coming frames.

    Corrections wait for the end of a group of frames. Within a group no frame depends on another,
    so they can be decoded in any batches, on any threads, with the same result.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.offset = 0.0
        self._origin = 0.0
        self._group = _FIRST_GROUP
        self._passed = 0
        self._offsets: list[float] = []

    def anchor(self, position: float, offset: float) -> None:
        """Begin a group after a frame that was measured at `position`."""
        self._origin, self.offset = position, offset
        self._passed, self._offsets = 0, []

    def slow_down(self) -> None:
        """Look less far ahead, after a prediction failed."""
        self._group = _FIRST_GROUP

    @property
    def next_position(self) -> float:
        return self._origin + (self._passed + 1) * self.period

    def upcoming(self) -> RealArray:
        """Return the positions of the frames left in this group."""
        count = self._group - len(self._offsets)
        return self._origin + (self._passed + np.arange(1, count + 1)) * self.period

    def skip(self, frames: int = 1) -> None:
        self._passed += frames

    def advance(self, timing_error: float, offset: float) -> bool:
        """Take one frame's measurements. Return whether the predictions have changed."""
        self._passed += 1
        self._offsets.append(offset)
        is_complete = len(self._offsets) >= self._group
        if not is_complete and abs(timing_error) < _TIMING_TOLERANCE:
            return False
        position = self._origin + self._passed * self.period + timing_error
        self.period += timing_error / (self._passed + 2)
        self._group = min(2 * len(self._offsets), _LARGEST_GROUP)
        self.anchor(position, float(np.mean(self._offsets[-16:])))
        return True
