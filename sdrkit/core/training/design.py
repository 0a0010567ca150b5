"""Algorithm 1: the phases and pilots that minimise the users' summed error of estimation.

Each step holds the Wiener weights fixed. The error is then a quadratic in what the antennas send,
which touches the true error from above (eqs. 55 and 79), so lowering it lowers the error.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.training.analog import Network
from sdrkit.core.training.wiener import Statistics, TrainingSymbol, WienerEstimator
from sdrkit.core.types import ComplexArray, IntArray

_GRADIENT_STEPS = 8
_REFIT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Quadratic:
    """sum over i of <X, left[i] X right[i]> + loading |X|^2 - 2 Re <target, X>.

    The loading is the noise, made to grow with |X|^2. That leaves the quadratic blind to scale,
    so it needs no power limit, and stands in for the multiplier that eq. 70 finds by bisection.
    """

    left: ComplexArray
    right: ComplexArray
    loading: float
    target: ComplexArray

    def slope(self, sent: ComplexArray) -> ComplexArray:
        """Return half the gradient. Where the quadratic touches, it is the true error's too."""
        return np.sum(self.left @ sent @ self.right, axis=0) + self.loading * sent - self.target


def random_training(
    network: Network, positions: IntArray, power: float, rng: np.random.Generator
) -> TrainingSymbol:
    pilots = complex_normal(rng, (len(positions), network.chains)).astype(complex)
    return TrainingSymbol(network.random(rng), pilots, positions).at_power(power)


def design_steps(
    users: Sequence[Statistics], network: Network, training: TrainingSymbol
) -> Iterator[tuple[TrainingSymbol, float]]:
    """Yield each iteration's training, at the first one's power, and its summed error."""
    while True:
        estimators = [WienerEstimator(user, training) for user in users]
        yield training, sum(each.error for each in estimators)
        training = _pilot_step(error_quadratic(estimators), training)
        estimators = [WienerEstimator(user, training) for user in users]
        training = _phase_step(error_quadratic(estimators), training, network)


def printed_design(
    users: Sequence[Statistics], network: Network, start: TrainingSymbol, iterations: int
) -> TrainingSymbol:
    """Run Algorithm 1. With few bits, its phase step is too short to reach the next level."""
    return next(islice(design_steps(users, network, start), iterations, None))[0]


def rounded_design(
    users: Sequence[Statistics], network: Network, unquantised: TrainingSymbol
) -> TrainingSymbol:
    """Round the phases of a finished design to the network's, then fit the pilots to them."""
    analog = network.rounded(unquantised.analog)
    pilots = unquantised.sent @ np.linalg.pinv(analog.T)
    training = TrainingSymbol(analog, pilots, unquantised.positions).at_power(unquantised.power)
    for _ in range(_REFIT_STEPS):
        estimators = [WienerEstimator(user, training) for user in users]
        training = _pilot_step(error_quadratic(estimators), training)
    return training


def error_quadratic(estimators: Sequence[WienerEstimator]) -> Quadratic:
    """Eqs. 60 to 67, contracted over the Kronecker factors."""
    left, target = [], np.zeros_like(estimators[0].training.sent)
    for estimator in estimators:
        user, weights = estimator.statistics, estimator.weights
        turns = user.responses[estimator.training.positions].T.conj()[..., None]
        sides = len(target), user.shape[1]
        outer = (weights @ hermitian(weights)).reshape(*sides, *sides)
        left.append(turns * np.tensordot(user.receive, outer, ((1, 2), (3, 1))) * hermitian(turns))
        folded = np.einsum(
            "qumvn,muv->mqn", weights.reshape(*sides, *user.shape), user.receive.conj()
        )
        target += np.sum(turns * (folded @ user.transmit), axis=0)
    right = np.concatenate([each.statistics.transmit for each in estimators])
    noise = sum(np.vdot(each.weights, each.weights).real for each in estimators)
    return Quadratic(np.concatenate(left), right, noise / estimators[0].training.power, target)


def _pilot_step(quadratic: Quadratic, training: TrainingSymbol) -> TrainingSymbol:
    """Eq. 70 by conjugate gradients, which never form its matrix of (pilots * chains) squared."""
    analog = training.analog
    right = analog.T @ quadratic.right @ analog.conj()
    loading = quadratic.loading * analog.T @ analog.conj()

    def curvature(pilots: ComplexArray) -> ComplexArray:
        return np.sum(quadratic.left @ (pilots @ right), axis=0) + pilots @ loading

    pilots = _descend(curvature, quadratic.target @ analog.conj(), training.pilots)
    return replace(training, pilots=pilots).at_power(training.power)


def _descend(
    curvature: Callable[[ComplexArray], ComplexArray], target: ComplexArray, point: ComplexArray
) -> ComplexArray:
    direction = residual = target - curvature(point)
    size = np.vdot(residual, residual).real
    for _ in range(_GRADIENT_STEPS):
        if size <= 1e-24 * np.vdot(target, target).real:
            break
        bent = curvature(direction)
        step = size / np.vdot(direction, bent).real
        point, residual = point + step * direction, residual - step * bent
        size, before = np.vdot(residual, residual).real, size
        direction = residual + size / before * direction
    return point


def _phase_step(quadratic: Quadratic, training: TrainingSymbol, network: Network) -> TrainingSymbol:
    """Eqs. 91 to 95: bound the quadratic by its largest eigenvalue, and take the nearest phases."""
    pilots, (antenna, chain) = training.pilots, np.nonzero(network.shifters)
    left = (hermitian(pilots) @ quadratic.left @ pilots)[:, chain[:, None], chain]
    curvature = np.sum(left * quadratic.right[:, antenna, antenna[:, None]], axis=0)
    gram = (hermitian(pilots) @ pilots)[chain[:, None], chain]
    curvature += quadratic.loading * gram * (antenna[:, None] == antenna)
    target = (quadratic.target.T @ pilots.conj())[antenna, chain]
    present, wanted = training.analog[antenna, chain], np.zeros_like(training.analog)
    wanted[antenna, chain] = (
        target - curvature @ present + np.linalg.eigvalsh(curvature)[-1] * present
    )
    return replace(training, analog=network.nearest(wanted)).at_power(training.power)
