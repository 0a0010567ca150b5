"""Training by L-BFGS on Algorithm 1's objective, for unquantised phases.

Algorithm 1 creeps at high SNR, and hardly moves the many phases of a fully connected array.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from sdrkit.core.training.design import error_quadratic
from sdrkit.core.training.wiener import Statistics, TrainingSymbol, WienerEstimator
from sdrkit.core.types import RealArray

# With each chain's pilots at this norm, the error bends about alike along pilots and phases.
_PILOT_NORM = 0.5


def quasi_newton_design(
    users: Sequence[Statistics], start: TrainingSymbol, iterations: int
) -> TrainingSymbol:
    """Return a training with the shifters, positions and power of `start`."""
    shifters, count = start.analog != 0, np.count_nonzero(start.analog)

    def unpacked(point: RealArray) -> TrainingSymbol:
        analog = np.zeros_like(start.analog)
        analog[shifters] = np.exp(1j * point[:count])
        pilots = point[count:].copy().view(complex).reshape(start.pilots.shape)
        return TrainingSymbol(analog, pilots, start.positions)

    def log_error(point: RealArray) -> tuple[float, RealArray]:
        given = unpacked(point)
        training = given.at_power(start.power)
        estimators = [WienerEstimator(user, training) for user in users]
        error = sum(each.error for each in estimators)
        slope = error_quadratic(estimators).slope(training.sent)
        slope *= 2 * np.sqrt(start.power / given.power) / error
        by_phase = ((slope.T @ given.pilots.conj()) * given.analog.conj())[shifters].imag
        return np.log(error), np.append(by_phase, (slope @ given.analog.conj()).view(float))

    scale = _PILOT_NORM * np.sqrt(start.pilots.shape[1]) / np.linalg.norm(start.pilots)
    first = np.append(np.angle(start.analog[shifters]), (scale * start.pilots).ravel().view(float))
    found = minimize(log_error, first, jac=True, method="L-BFGS-B", options={"maxiter": iterations})
    return unpacked(found.x).at_power(start.power)
