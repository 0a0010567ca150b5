"""Following each chain's phase from noisy readings, and telling a jump from a drift."""

from dataclasses import dataclass, field

import numpy as np

from sdrkit.calibration.phases import wrapped
from sdrkit.core.types import BoolArray, RealArray

_LEAST_JUMP = np.radians(10)
_SIGNIFICANT = 5
# What the rate of drift may be at first, and how fast it may change, in radians and seconds.
_FIRST_RATE = np.radians(10_000)
_RATE_WALK = np.radians(1000) ** 2
# Between distant readings those would allow anything, and hide every jump.
_MOST_BY_RATE = np.radians(10)
_MOST_BY_WALK = np.radians(2)
_MOST_POINTS = 2048
_MOST_JUMPS = 256


@dataclass(frozen=True)
class PhaseJump:
    """Found at `sample`, so made since the reading before. `degrees` is for each of `channels`."""

    sample: int
    channels: tuple[int, ...]
    degrees: tuple[float, ...]


@dataclass
class PhaseHistory:
    """Phases against the reference, in radians, unwrapped. A long run keeps every nth reading."""

    times: list[float] = field(default_factory=list)
    phases: list[RealArray] = field(default_factory=list)
    jumps: list[PhaseJump] = field(default_factory=list)
    readings: int = 0
    jump_count: int = 0
    largest: float = 0.0
    _stride: int = 1

    def add(self, time: float, phases: RealArray) -> None:
        if self.readings % self._stride == 0:
            self.times.append(time)
            self.phases.append(phases.copy())
        if len(self.times) == _MOST_POINTS:
            self.times, self.phases = self.times[::2], self.phases[::2]
            self._stride *= 2
        self.readings += 1
        self.largest = max(self.largest, float(np.abs(phases).max()))

    def add_jump(self, sample: int, steps: RealArray, jumped: BoolArray, reference: int) -> None:
        """If most channels seem to have jumped alike, it was the reference that did."""
        alike = np.abs(wrapped(steps[:, None] - steps)) < _LEAST_JUMP
        votes = alike.sum(axis=1)
        if votes.max() > votes[reference]:
            most = alike[votes.argmax()]
            steps, jumped = wrapped(steps - np.angle(np.exp(1j * steps[most]).sum())), ~most
        self.jump_count += 1
        if len(self.jumps) < _MOST_JUMPS:
            channels, degrees = np.flatnonzero(jumped), np.degrees(steps[jumped]).round(1)
            self.jumps.append(PhaseJump(sample, tuple(channels.tolist()), tuple(degrees.tolist())))

    def drop_last_jump(self) -> None:
        self.jump_count -= 1
        del self.jumps[self.jump_count :]


class DriftFilter:
    """A Kalman filter on each channel's phase and its rate. Times are in seconds."""

    def __init__(self, time: float, phases: RealArray, variances: RealArray) -> None:
        self.time, self.phases, self.rates = time, phases.copy(), np.zeros(len(phases))
        self._horizon = 0.0
        self._streaks, self._last_surprise = np.zeros((2, len(phases)))
        self._phase_variance, self._cross = variances.copy(), np.zeros(len(phases))
        self._rate_variance = np.full(len(phases), _FIRST_RATE**2)

    def at(self, times: RealArray) -> RealArray:
        """Return (channels, times). Once readings stop coming, the phases are held."""
        ahead = np.clip(times - self.time, -self._horizon, 2 * self._horizon)
        return self.phases[:, None] + self.rates[:, None] * ahead

    def update(
        self, time: float, phases: RealArray, variances: RealArray
    ) -> tuple[RealArray, BoolArray]:
        """Take a reading. Return how far each channel is from its forecast, and which jumped."""
        self._advance(time)
        surprise = wrapped(phases - self.phases)
        total = self._phase_variance + variances
        jumped = np.abs(surprise) > np.maximum(_SIGNIFICANT * np.sqrt(total), _LEAST_JUMP)
        phase_gain = np.where(jumped, 1.0, self._phase_variance / total)
        rate_gain = np.where(jumped, 0.0, self._cross / total)
        self.phases = self.phases + phase_gain * surprise
        self.rates = self.rates + rate_gain * surprise
        self._rate_variance = self._rate_variance - rate_gain * self._cross
        self._cross = self._cross * (1 - phase_gain)
        # A reading that spans a jump shows only part of it, so the next one must count in full.
        after_jump = variances + (_LEAST_JUMP / 2) ** 2
        self._phase_variance = np.where(jumped, after_jump, self._phase_variance * (1 - phase_gain))
        return surprise, jumped & ~self._adopt_fast_drift(surprise, jumped, variances)

    def _adopt_fast_drift(
        self, surprise: RealArray, jumped: BoolArray, variances: RealArray
    ) -> BoolArray:
        """The same jump three times running is a drift. Take its rate, and mark those channels."""
        is_same = np.abs(surprise - self._last_surprise) < _LEAST_JUMP / 2
        self._streaks, self._last_surprise = jumped * (1 + is_same * self._streaks), surprise
        drifts = self._streaks >= 3
        self.rates = self.rates + drifts * surprise / self._horizon
        self._rate_variance[drifts] = 2 * variances[drifts] / self._horizon**2
        return drifts

    def _advance(self, time: float) -> None:
        wait = max(time - self.time, 1e-9)
        shrink = np.minimum(_MOST_BY_RATE / (wait * np.sqrt(self._rate_variance) + 1e-30), 1)
        rate_variance, cross = self._rate_variance * shrink**2, self._cross * shrink
        walk = min(_RATE_WALK, 3 * _MOST_BY_WALK**2 / wait**3)
        self.phases = self.phases + self.rates * shrink * wait
        self.rates = self.rates * shrink
        self._phase_variance += 2 * wait * cross + wait**2 * rate_variance + walk * wait**3 / 3
        self._cross = cross + wait * rate_variance + walk * wait**2 / 2
        self._rate_variance = rate_variance + walk * wait
        self.time, self._horizon = time, wait
