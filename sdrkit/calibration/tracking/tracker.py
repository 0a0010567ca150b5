"""Removing the drift and the jumps of the chains' phases from a stream, ahead of the receiver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdrkit.calibration.correction import undo_mixers
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.phases import wrapped
from sdrkit.calibration.tracking.drift import DriftFilter, PhaseHistory
from sdrkit.calibration.tracking.readings import PhaseReader
from sdrkit.calibration.tracking.settings import TrackingSettings
from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import BoolArray, ComplexArray, RealArray

# What one reading takes, from a burst or a tone.
BURST_SAMPLES = 4096
_SHORTEST_WINDOW = 1024
# The correction is constant over this many samples.
_STEP = 256


@dataclass(frozen=True, eq=False)
class _Surprise:
    """How far the reading at `sample` is from its forecast, and which channels jumped."""

    sample: int
    steps: RealArray
    jumped: BoolArray


class DriftTracker:
    """Raw blocks in, and blocks out whose chains are as the calibration `remaining` says.

    DC, images and swapped I and Q are removed here, since they must go before a phase is turned.
    Calibration bursts are read and not passed on. Windows are counted from the start of each
    unbroken stretch, so the output does not depend on where blocks were cut. With a tone it lags
    by a window, until `flush` or a gap.
    """

    def __init__(
        self, settings: TrackingSettings, calibration: Calibration, sample_rate: float
    ) -> None:
        self.settings, self.sample_rate = settings, sample_rate
        self.reference = calibration.reference
        self.remaining = replace(calibration, dc=None, images=None, swapped=())
        self.history = PhaseHistory()
        self._tone = (settings.tone_frequency or 0.0) / sample_rate
        if abs(self._tone) >= 0.5:
            raise InputError(
                f"the reference tone at {settings.tone_frequency:g} Hz lies outside the sampled "
                f"band. Give its offset from the carrier, within {sample_rate / 2:g} Hz."
            )
        self._calibration, self._reader = calibration, PhaseReader(calibration)
        self._filter: DriftFilter | None = None
        self._baseline: RealArray | float | None = None if settings.baseline == "start" else 0.0
        self._held: list[Block] = []
        self._stop, self._is_calibration = -1, False
        self._next_window = 0
        self._misses = 0
        self._jumps: list[int] = []
        self._unfinished: _Surprise | None = None

    def push(self, block: Block) -> list[Block]:
        self._calibration.require_channels(block.channels)
        done = []
        if block.start != self._stop or block.is_calibration != self._is_calibration:
            done = self.flush()
            self._next_window, self._is_calibration = block.start, block.is_calibration
        self._stop = block.stop
        if not (block.is_calibration or self._tone):
            return done + self._corrected(block)
        self._held.append(Block(np.array(block.samples), block.start))
        return done + self._work_through(is_last=False)

    def flush(self) -> list[Block]:
        done = self._work_through(is_last=True)
        self._stop, self._unfinished = -1, None
        return done

    def take_jumps(self) -> list[int]:
        """Return the sample index of each jump found since the last call."""
        jumps, self._jumps = self._jumps, []
        return jumps

    @property
    def warnings(self) -> list[str]:
        what = "reference tone" if self._tone else "calibration burst"
        if not self.history.readings:
            return [
                f"No {what} was found, so drift was not tracked. Check that it is on and reaches "
                "every input, or turn tracking off."
            ]
        tries = self._misses + self.history.readings
        if self._misses > 0.1 * tries:
            return [
                f"The {what} was missing in {self._misses / tries:.0%} of the readings, where the "
                "phases were held. Raise its power."
            ]
        return []

    def summary(self) -> dict[str, Any]:
        return {
            "source": self.settings.source,
            "readings": self.history.readings,
            "largest_drift_deg": float(np.degrees(self.history.largest)),
            "jump_count": self.history.jump_count,
            "jumps": [
                {
                    "sample": jump.sample,
                    "time": jump.sample / self.sample_rate,
                    "channels": list(jump.channels),
                    "phase_deg": list(jump.degrees),
                }
                for jump in self.history.jumps
            ],
        }

    def _work_through(self, is_last: bool) -> list[Block]:
        """Read each window that is due, and release the samples that no later one can change."""
        stride = max(BURST_SAMPLES, round(self.settings.interval * self.sample_rate))
        needed = BURST_SAMPLES + self._reader.span
        waits = self._held and self._held[0].start == self._next_window > self._stop - needed
        if not self._held or (waits and not is_last):
            return []
        samples, start = np.concatenate([each.data for each in self._held], 1), self._held[0].start
        done = []
        while samples.shape[1]:
            if start == self._next_window:
                if samples.shape[1] < needed and not is_last:
                    break
                self._read(samples[:, :needed], start)
                self._next_window += stride
            count = min(self._next_window - start, samples.shape[1])
            if not self._is_calibration:
                done += self._corrected(Block(samples[:, :count], start))
            samples, start = samples[:, count:], start + count
        self._held = [Block(samples, start)] if samples.shape[1] else []
        return done

    def _read(self, samples: ComplexArray, start: int) -> None:
        if samples.shape[1] - self._reader.span < _SHORTEST_WINDOW:
            return
        if self._is_calibration:
            reading = self._reader.of_burst(samples)
        else:
            reading = self._reader.of_tone(samples, self._tone)
        if reading is None:
            self._misses += 1
            return
        time = (start + samples.shape[1] / 2) / self.sample_rate
        if self._baseline is None:
            self._baseline = reading.phases
        phases = wrapped(reading.phases - self._baseline)
        if self._filter is None:
            self._filter = DriftFilter(time, phases, reading.variances)
        else:
            self._note_jump(_Surprise(start, *self._filter.update(time, phases, reading.variances)))
        self.history.add(time, self._filter.phases)

    def _note_jump(self, new: _Surprise) -> None:
        """A jump inside a window shows in two readings, which are told as one."""
        earlier, self._unfinished = self._unfinished, None
        if new.jumped.any():
            self._jumps.append(new.sample)
        if earlier:
            self.history.drop_last_jump()
            steps, jumped = wrapped(earlier.steps + new.steps), earlier.jumped | new.jumped
            self.history.add_jump(earlier.sample, steps, jumped, self.reference)
        elif new.jumped.any():
            self._unfinished = new
            self.history.add_jump(new.sample, new.steps, new.jumped, self.reference)

    def _corrected(self, block: Block) -> list[Block]:
        samples = undo_mixers(block.samples, self._calibration)
        if self._filter and block.length:
            steps = np.arange(block.start // _STEP, (block.stop - 1) // _STEP + 1)
            phases = self._filter.at((steps + 0.5) * _STEP / self.sample_rate)
            turns = np.repeat(np.exp(-1j * phases).astype(np.complex64), _STEP, axis=1)
            with np.errstate(invalid="ignore", over="ignore"):
                samples *= turns[:, block.start % _STEP :][:, : block.length]
        return [Block(samples, block.start)]
