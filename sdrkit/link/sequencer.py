"""Which samples to look at next: searching for frames, or following a steady run of them.

Every decision rests on sample indices and on what earlier frames showed, never on how many samples
happen to have arrived. That is why the result does not depend on where the blocks were cut.
"""

from bisect import bisect_left
from collections import deque
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from sdrkit.core.signals.sync import Detection, FrameDetector
from sdrkit.core.streams import Block
from sdrkit.core.types import RealArray
from sdrkit.link.acquisition import Acquired, Decoder
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.frames import Frame
from sdrkit.link.schedule import Schedule, steady_period
from sdrkit.link.threads import Team

if TYPE_CHECKING:
    from sdrkit.link.tracking import Tracker


class Sequencer:
    def __init__(self, decoder: Decoder, antennas: int, threads: int) -> None:
        self.antennas = antennas
        self.dropped_frames = 0
        self._decoder = decoder
        self._waveform = waveform = decoder.waveform
        self._detector = FrameDetector(waveform)
        # A longer window would drown a short frame when the strongest directions are chosen.
        self._hop = max(min(2 * waveform.burst_length, 16 * waveform.preamble_length), 4096)
        self._team = Team(threads)
        self._buffer: SampleBuffer | None = None
        self._is_ending = False
        self._wanted = 0
        self._cursor = self._earliest = 0
        self._pending: Detection | None = None
        self._offset: float | None = None
        self._arrivals: deque[float] = deque(maxlen=3)
        self._schedule: Schedule | None = None
        self._tracker: Tracker | None = None
        self._damaged_samples = np.zeros(antennas, int)
        self._skipped_frames = self._last_skipped = 0

    def push(self, block: Block) -> list[Frame]:
        if block.length == 0:
            return []
        frames = self.flush() if self._buffer and block.start != self._buffer.stop else []
        self._buffer = buffer = self._buffer or self._resume(block.start)
        self._damaged_samples += buffer.append(block.data)
        if buffer.stop >= self._wanted:
            frames += self._advance(buffer)
        history = self._detector.margin_before + 2 * self._waveform.prefix
        buffer.keep_from(self._cursor - history - self._decoder.alignment.before)
        return frames

    def flush(self) -> list[Frame]:
        if self._buffer is None:
            return []
        self._is_ending = True
        frames = self._advance(self._buffer)
        self._buffer = None
        return frames

    @property
    def warnings(self) -> list[str]:
        found = []
        if count := self._damaged_samples.sum():
            channels = np.flatnonzero(self._damaged_samples)
            where = f"channel {channels[0]}" if len(channels) == 1 else f"{len(channels)} channels"
            found.append(f"{count} sample(s) on {where} are NaN or infinite.")
        if self._skipped_frames:
            found.append(
                f"{self._skipped_frames} frame(s) with NaN or infinite samples were skipped, the "
                f"last at sample {self._last_skipped}."
            )
        if self.dropped_frames:
            found.append(f"{self.dropped_frames} frame(s) fell into gaps where samples were lost.")
        return found

    def _resume(self, start: int) -> SampleBuffer:
        """Begin an unbroken run of samples. A steady run of frames carries on across the gap."""
        waveform = self._waveform
        if self._schedule and self._tracker and start >= self._cursor:
            first_needed = self._schedule.next_position + self._lead()
            missed = max(0, int(np.ceil((start - first_needed) / self._schedule.period)))
            self._schedule.skip(missed)
            self.dropped_frames += missed
        else:
            self._schedule = self._tracker = None
        self._arrivals.clear()
        self._pending, self._is_ending, self._wanted = None, False, start
        self._cursor = self._earliest = start - waveform.sync_length - waveform.training.prefix
        return SampleBuffer(start, self.antennas)

    def _advance(self, buffer: SampleBuffer) -> list[Frame]:
        frames: list[Frame] = []
        # The matrices are small, so BLAS threads would cost time and make results vary.
        with _blas().limit(limits=1, user_api="blas"):
            while self._step(buffer, frames):
                pass
        return frames

    def _step(self, buffer: SampleBuffer, frames: list[Frame]) -> bool:
        """Do the next piece of work. Return False when it needs samples that are not here."""
        if self._pending:
            return self._acquire(buffer, self._pending, frames)
        if self._schedule and self._tracker:
            return self._track(buffer, self._schedule, self._tracker, frames)
        return self._search(buffer)

    def _search(self, buffer: SampleBuffer) -> bool:
        detector, first, last = self._detector, self._cursor, self._cursor + self._hop
        if not self._has(buffer, last + detector.margin_after):
            return False
        if first + self._waveform.preamble_length > buffer.stop:
            return False
        low = max(first - detector.margin_before, buffer.start)
        high = min(last + detector.margin_after, buffer.stop)
        samples = self._decoder.alignment.read(buffer, low, high)
        found = detector.find(samples, first - low, min(last, high) - low, self._offset)
        if found is None:
            self._cursor = last
            self._schedule = None
        elif low + found.start < self._earliest:
            self._cursor = max(low + found.start, first) + self._waveform.preamble_length
        else:
            self._pending = Detection(low + found.start, found.offset)
        return True

    def _acquire(self, buffer: SampleBuffer, found: Detection, frames: list[Frame]) -> bool:
        waveform = self._waveform
        if not self._has(buffer, found.start + waveform.burst_length + waveform.prefix):
            return False
        self._pending = None
        if self._is_whole(buffer, found.start) and not self._skips_damage(buffer, found.start):
            found = self._decoder.refine(buffer, found)
            self._accept(buffer, self._decoder.decode(buffer, found), frames)
        self._move_past(found.start)
        return True

    def _track(
        self, buffer: SampleBuffer, schedule: Schedule, tracker: "Tracker", frames: list[Frame]
    ) -> bool:
        from sdrkit.link.tracking import Health

        positions = self._ready(buffer, schedule.upcoming())
        if not len(positions):
            return False
        for tracked in tracker.decode(buffer, positions, schedule.offset):
            start = tracked.frame.start
            if self._skips_damage(buffer, start):
                schedule.skip()
                self._move_past(start)
                continue
            if tracked.health is Health.LOST:
                schedule.slow_down()
                self._tracker = None
                break
            self._move_past(start)
            if tracked.health is Health.DOUBTFUL or self._decoder.first_stage.reason_due(start):
                self._accept(
                    buffer, self._decoder.decode(buffer, Detection(start, tracked.offset)), frames
                )
                break
            frames.append(tracked.frame)
            self._offset = tracked.offset
            if schedule.advance(tracked.timing_error, tracked.offset):
                break
        return True

    def _ready(self, buffer: SampleBuffer, positions: RealArray) -> RealArray:
        """Return the first positions whose frames have arrived, up to one that renews Q."""
        starts = np.rint(positions).astype(np.int64).tolist()
        length = self._waveform.burst_length + self._waveform.prefix

        def is_missing(start: int) -> bool:
            return not (self._has(buffer, start + length) and self._is_whole(buffer, start))

        def renews(start: int) -> bool:
            return self._decoder.first_stage.reason_due(start) is not None

        if is_missing(starts[0]):
            return positions[:0]
        count = 1 if renews(starts[0]) else bisect_left(starts, True, key=renews) + 1
        return positions[: min(count, bisect_left(starts, True, key=is_missing))]

    def _accept(self, buffer: SampleBuffer, acquired: Acquired, frames: list[Frame]) -> None:
        """Keep a frame, and lock on to the run that it belongs to if there is one."""
        frames.append(acquired.frame)
        self._offset = acquired.offset
        self._arrivals.append(acquired.arrival)
        waveform = self._waveform
        position = acquired.frame.start + acquired.sounding.lateness
        if not self._schedule or abs(position - self._schedule.next_position) > waveform.backoff:
            period = steady_period(self._arrivals, waveform)
            self._schedule = Schedule(period) if period else None
        self._tracker = None
        if self._schedule and self._decoder.has_kernels_for(acquired.combiner):
            # Imported late, so that bursts and short recordings never wait for numba.
            from sdrkit.link.tracking import Tracker

            self._schedule.anchor(position, acquired.offset)
            self._tracker = Tracker(self._decoder, acquired, buffer, self._team)

    def _move_past(self, start: int) -> None:
        end = start + self._waveform.burst_length
        self._cursor = max(self._cursor + 1, end - 2 * self._waveform.prefix)
        self._earliest = self._cursor

    def _has(self, buffer: SampleBuffer, index: int) -> bool:
        """Whether the corrected samples before `index` are as complete as they will ever be."""
        self._wanted = index + self._decoder.alignment.after
        return self._is_ending or buffer.stop >= self._wanted

    def _lead(self) -> int:
        """How far after the start of a frame lies the first sample that decoding needs."""
        return int(self._waveform.window_starts[0]) + self._decoder.alignment.earliest

    def _is_whole(self, buffer: SampleBuffer, start: int) -> bool:
        end = start + self._waveform.burst_length - self._waveform.backoff
        starts_inside = start + self._lead() >= buffer.start
        return starts_inside and end + self._decoder.alignment.latest <= buffer.stop

    def _skips_damage(self, buffer: SampleBuffer, start: int) -> bool:
        alignment = self._decoder.alignment
        stop = start + self._waveform.burst_length + alignment.latest
        if not buffer.is_damaged(start + alignment.earliest, stop):
            return False
        self._skipped_frames += 1
        self._last_skipped = start
        return True


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
