"""What a live view shows of a receiver at work, gathered at almost no cost to that receiver."""

import threading
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from sdrkit.calibration.model import Calibration
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.experiments.receiving.history import thinned
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.link.frames import Frame
from sdrkit.recordings.recording import is_gap

DROPPED = "dropped block"
MOST_STREAMS = 8
KEPT_POINTS = 240
_KEPT_EVENTS = 400
_KEPT_BLOCKS = 64
_AVERAGED_FRAMES = 10_000
_SYMBOLS = 3000
_SYMBOL_FRAMES = 32
_EXCERPT_SAMPLES = 2048
# How long after its end the receiver may give a frame, in samples.
_HELD_SAMPLES = 16_384
# With no frame for this many snapshots, the view shows whatever arrives.
_PATIENCE = 3


@dataclass(frozen=True, eq=False)
class Setup:
    """What stays the same all through a run."""

    antennas: int
    streams: int
    modulation: Modulation
    evm_reference: str
    calibration: Calibration | None
    array: AntennaArray | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that the view shows, so any snapshot can be skipped. Times count from the first block.

    course: a row for each recent snapshot: time, Q's share, then each stream's error power.
    events: the time and the kind of each recent renewal of Q and each dropped block.
    excerpt, drift: some raw samples, and the chains' tracked phases when they were taken.
    """

    setup: Setup
    course: RealArray
    time: float = 0.0
    frames: int = 0
    renewals: int = 0
    dropped_blocks: int = 0
    dropped_frames: int = 0
    nc: int | None = None
    cfo_hz: float | None = None
    ber: float | None = None
    is_receiving: bool = False
    warnings: tuple[str, ...] = ()
    events: tuple[tuple[float, str], ...] = ()
    symbols: ComplexArray | None = None
    excerpt: Block | None = None
    drift: RealArray | None = None


class Monitor:
    """The receiver's thread calls `see_block` and `see_frames`. Another may take a `snapshot`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._reception: Reception | None = None
        self._state: Snapshot | None = None
        self._blocks: deque[Block] = deque(maxlen=_KEPT_BLOCKS)
        self._frames: deque[Frame] = deque(maxlen=_SYMBOL_FRAMES)
        self._renewals: deque[tuple[float, str]] = deque(maxlen=_KEPT_EVENTS)
        self._drops: deque[tuple[float, str]] = deque(maxlen=_KEPT_EVENTS)
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_AVERAGED_FRAMES)
        self._origin = self._dropped_blocks = 0
        self._without_frames = _PATIENCE
        self._has_news, self._wants_excerpt = False, True

    def see_block(self, reception: Reception, block: Block) -> None:
        """Call this before the block is pushed."""
        with self._lock:
            if self._state is None:
                self._reception, self._origin = reception, block.start
                self._state = Snapshot(
                    _setup(reception), np.zeros((0, 2 + reception.waveform.streams))
                )
            elif is_gap(self._blocks[-1], block) and not reception.in_bursts:
                self._dropped_blocks += 1
                self._drops.append((self._time(self._blocks[-1].stop), DROPPED))
            oldest = block.start - reception.waveform.burst_length - _HELD_SAMPLES
            while len(self._blocks) > 1 and self._blocks[0].stop < oldest:
                self._blocks.popleft()
            self._blocks.append(block)
            self._has_news = True
            if self._without_frames >= _PATIENCE and not block.is_calibration:
                self._update(block, block.start, block.stop)

    def see_frames(self, frames: list[Frame]) -> None:
        assert self._reception is not None
        with self._lock:
            self._frames.extend(frames)
            self._rows += [(f.time, f.captured_share, *f.error_power.tolist()) for f in frames]
            self._renewals += [(self._time(f.start), f.renewal) for f in frames if f.renewal]
            self._wants_excerpt |= self._without_frames >= _PATIENCE
            self._without_frames, self._has_news = 0, True
            if self._wants_excerpt:
                start = frames[-1].start
                stop = start + self._reception.waveform.burst_length
                block = max(self._blocks, key=lambda b: min(b.stop, stop) - max(b.start, start))
                self._update(block, start, stop)

    def snapshot(self) -> Snapshot | None:
        """Return the present state, or None if nothing has happened since the last call."""
        with self._lock:
            if not (self._has_news and self._state and self._reception):
                return None
            self._state = state = self._with_totals(self._state, self._reception)
            frames = list(self._frames)
            self._without_frames += not self._rows
            self._rows.clear()
            self._has_news, self._wants_excerpt = False, True
        return replace(state, symbols=_latest_symbols(frames)) if frames else state

    def _with_totals(self, state: Snapshot, reception: Reception) -> Snapshot:
        history, first_stage = reception.history, reception.receiver.first_stage
        course = state.course
        if self._rows:
            point = np.mean(self._rows, axis=0)
            point[0] -= self._origin / reception.receiver.sample_rate
            course = np.vstack([course[1 - KEPT_POINTS :], point])
        bits = history.bits_per_stream
        return replace(
            state,
            time=self._time(self._blocks[-1].stop),
            frames=history.frames,
            renewals=sum(list(history.renewal_counts.values())),
            dropped_blocks=self._dropped_blocks,
            dropped_frames=reception.receiver.dropped_frames,
            nc=None if first_stage is None else first_stage.shape[-1],
            cfo_hz=self._frames[-1].cfo_hz if self._frames else None,
            ber=float(history.bit_errors.mean() / bits) if bits else None,
            is_receiving=self._without_frames < _PATIENCE,
            course=course,
            events=(*self._renewals, *self._drops),
        )

    def _update(self, block: Block, start: int, stop: int) -> None:
        """Once for each snapshot, copy what only the receiver's thread may read."""
        assert self._state is not None and self._reception is not None
        reception, calibration = self._reception, self._reception.calibration
        first, last = max(start, block.start), min(stop, block.stop)
        if not self._wants_excerpt or last <= first:
            return
        skew = int(np.ptp(calibration.delays)) if calibration else 0
        first = max(first, last - _EXCERPT_SAMPLES - skew)
        phases = reception.tracker.history.phases if reception.tracker else []
        self._wants_excerpt = False
        self._state = replace(
            self._state,
            excerpt=Block(block.data[:, first - block.start : last - block.start].copy()),
            drift=phases[-1] if phases else None,
            warnings=(*reception.warnings, *reception.receiver.warnings),
        )

    def _time(self, sample: int) -> float:
        assert self._reception is not None
        return (sample - self._origin) / self._reception.receiver.sample_rate


def _setup(reception: Reception) -> Setup:
    return Setup(
        reception.stream.channels,
        reception.waveform.streams,
        reception.waveform.modulation,
        "decisions" if reception.seed is None else "sent symbols",
        reception.calibration,
        reception.array,
    )


def _latest_symbols(frames: list[Frame]) -> ComplexArray:
    """Return an even sample of the last frame, or of as many short ones as fill a plot."""
    needed = -(-_SYMBOLS // frames[-1].symbols[0].size)
    parts = [frame.symbols[:MOST_STREAMS] for frame in frames[-needed:]]
    return thinned(np.hstack([part.reshape(len(part), -1) for part in parts]), _SYMBOLS)
