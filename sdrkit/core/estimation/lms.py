"""Block LMS on a beamspace channel: sections III and IV of Srivastava et al."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.estimation.beamspace import Beamspace, Sensing
from sdrkit.core.types import ComplexArray, RealArray

# In units of 1 / trace(R): a quarter of the bound of Lemma 1.
DEFAULT_STEP = 0.5
CANDIDATE_STRENGTHS = (0.0, 1.5, 4.0, 12.0)
_SCORE_MEMORY = 0.8


@dataclass(frozen=True)
class Penalty:
    """A pull towards zero, sized by the jitter that plain LMS would leave on one coefficient.

    The pull holds a coefficient at zero if its true size is under `strength` jitters. That of l1 is
    the same at any size, and that of l0 fades over `reach` jitters, which is 1 / alpha in eq. 44.
    """

    strength: float
    reach: float = np.inf

    def pull(self, magnitudes: RealArray, jitter: RealArray | float) -> RealArray | float:
        """Return the size of eq. 45 or 47, scaled to `strength` jitters at zero."""
        if self.reach == np.inf:
            return self.strength * jitter
        # The cap keeps the exponential out of the subnormal numbers, which are slow.
        fading = np.exp(np.maximum(magnitudes * (-1 / (self.reach * jitter)), -30))
        return self.strength * jitter * fading

    def gradient(self, estimate: ComplexArray, jitter: RealArray | float) -> ComplexArray:
        magnitudes = np.abs(estimate) + np.float32(1e-20)
        return estimate * (self.pull(magnitudes, jitter) / magnitudes)


L0 = Penalty(strength=4.0, reach=3.0)
L1 = Penalty(strength=2.0)

# From an estimate and its penalty's gradient to the weight of that gradient in the update.
Weighting = Callable[[ComplexArray, ComplexArray], RealArray]


def jitter_of(rate: float, error_power: RealArray) -> RealArray:
    """The root of eq. 32 for a small step, with each subcarrier's observed error as its noise."""
    return np.sqrt(rate / 2 * error_power + 1e-30)[..., None, None]


class BlockLms:
    """FBLMS (Algorithm 1), or with a penalty SFBLMS (Algorithm 2).

    `start` is the first estimate, (subcarriers, receive grid, transmit grid): zeros, or the result
    of OMP for the sparse initialisation. `step` is mu times the trace of R. Penalties follow the
    observed error, so neither they nor the step depend on the scale of the signal or the noise.
    """

    def __init__(
        self,
        space: Beamspace,
        start: ComplexArray,
        step: float = DEFAULT_STEP,
        penalty: Penalty | None = None,
    ) -> None:
        if start.shape[-2:] != space.shape:
            raise InputError(
                f"the first estimate has shape {start.shape}, but the grids have {space.shape} "
                "points. Give (subcarriers, receive grid, transmit grid)."
            )
        self.estimate = start.astype(np.complex64)
        self._space, self._step, self._penalty = space, step, penalty
        self._rate = step / space.trace
        self._error_power: RealArray | None = None
        self._is_checked = False

    def learn(
        self, sensing: Sensing, observed: ComplexArray, weighting: Weighting | None = None
    ) -> float:
        """Take one frame's blocks. Return the mean squared error of their prediction: eq. 17."""
        self._check(sensing, observed)
        if self._error_power is None:
            self._error_power = _power(observed - sensing.observe(self.estimate))
        jitter = jitter_of(self._rate, self._error_power)
        errors = np.empty_like(observed)
        with np.errstate(over="ignore", invalid="ignore"):
            for block, seen, error in zip(sensing, observed, errors, strict=True):
                np.subtract(seen, block.observe(self.estimate), out=error)
                if self._penalty and self._penalty.strength:
                    self.estimate -= self._attraction(self._penalty, jitter, weighting)
                self.estimate += block.correlate(self._rate * error)
            self._error_power = _power(errors)
        if not self._error_power.max() <= 1e8 * (_power(observed).max() + jitter.min() ** 2):
            raise InputError(f"LMS diverged at a step of {self._step:g}. Halve the step.")
        return float(self._error_power.mean()) * observed.shape[-1]

    def _attraction(
        self, penalty: Penalty, jitter: RealArray, weighting: Weighting | None
    ) -> ComplexArray:
        """The last term of eq. 42."""
        gradient = penalty.gradient(self.estimate, jitter)
        if weighting:
            return weighting(self.estimate, gradient) * gradient
        gradient *= self._rate * self._space.excitation
        return gradient

    def _check(self, sensing: Sensing, observed: ComplexArray) -> None:
        expected = (len(sensing.left), len(self.estimate), sensing.left.shape[-2])
        if observed.shape != expected or not observed.size or not np.isfinite(observed).all():
            raise InputError(
                f"the observations have shape {observed.shape}. Give finite values for at least "
                f"one block, as (blocks, subcarriers, chains): here {expected}."
            )
        if not self._is_checked:
            check_step(self._step, sensing.largest_step() * self._space.trace)
            self._is_checked = True


class AdaptiveLms:
    """Adaptive regularisation that needs no truth, in place of Lemma 6.

    It runs a filter for each strength, and answers with the one that has lately predicted new
    blocks best. All see the same noise, so small differences between them show.
    """

    def __init__(
        self,
        space: Beamspace,
        start: ComplexArray,
        step: float = DEFAULT_STEP,
        penalty: Penalty = L0,
        strengths: Sequence[float] = CANDIDATE_STRENGTHS,
    ) -> None:
        self.filters = [
            BlockLms(space, start, step, replace(penalty, strength=each)) for each in strengths
        ]
        self._scores = np.zeros(len(strengths))

    @property
    def estimate(self) -> ComplexArray:
        return self.filters[int(np.argmin(self._scores))].estimate

    def learn(self, sensing: Sensing, observed: ComplexArray) -> float:
        errors = np.array([each.learn(sensing, observed) for each in self.filters])
        chosen = float(errors[np.argmin(self._scores)])
        self._scores = _SCORE_MEMORY * self._scores + np.log(errors + 1e-300)
        return chosen


def oracle_weighting(space: Beamspace, truth: ComplexArray, step: float) -> Weighting:
    """Return the middle of Lemma 6's range. It needs the true channel, so no receiver can."""

    def weighting(estimate: ComplexArray, gradient: ComplexArray) -> RealArray:
        error = estimate - truth
        error -= step / space.trace * space.correlated(error)
        along = np.sum((error.conj() * gradient).real, axis=(-2, -1), keepdims=True)
        size = np.sum(np.abs(gradient) ** 2, axis=(-2, -1), keepdims=True)
        return np.maximum(along, 0) / (size + np.float32(1e-30))

    return weighting


def check_step(step: float, limit: float) -> None:
    if not 0 < step < limit:
        raise InputError(
            f"the step is {step:g}, but with these pilots LMS converges only for steps between 0 "
            f"and {limit:.1f}, in units of 1 / trace(R). The default is {DEFAULT_STEP}."
        )


def _power(values: ComplexArray) -> RealArray:
    """Return each subcarrier's mean power, from (blocks, subcarriers, chains)."""
    return np.mean(np.abs(values) ** 2, axis=(0, -1))
