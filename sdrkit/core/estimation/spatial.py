"""Linear estimators across an array: section III of Bacci, D'Amico and Sanguinetti.

Each maps least-squares estimates, (..., antennas), to better ones. `noise` is the variance of their
error, the paper's 1 / gamma.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.estimation.bases import Basis, DenseBasis
from sdrkit.core.estimation.covariance import (
    GridCovariance,
    check_antennas,
    regularised,
    sample_covariance,
)
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.types import ComplexArray, RealArray

# The share of isotropic scattering that the ISO estimator's subspace may leave out.
_ISOTROPIC_LEAK = 1e-5


class SpatialEstimator(Protocol):
    def __call__(self, observed: ComplexArray, /) -> ComplexArray: ...

    def nmse(self, truth: GridCovariance, noise: float) -> float:
        """Return eq. 7, whose noise term must add to the error, for channels of this covariance."""


class LeastSquares:
    """Eq. 11."""

    def __call__(self, observed: ComplexArray) -> ComplexArray:
        return observed

    def nmse(self, truth: GridCovariance, noise: float) -> float:
        return noise / truth.power


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """Scales each coefficient in an orthonormal basis by its weight."""

    basis: Basis
    weights: RealArray

    def __call__(self, observed: ComplexArray) -> ComplexArray:
        coefficients = self.basis.analyse(observed)
        coefficients *= self.weights
        return self.basis.synthesise(coefficients)

    def nmse(self, truth: GridCovariance, noise: float) -> float:
        kept = self.basis.powers(truth) @ (self.weights * (2 - self.weights))
        passed_noise = noise * self.weights @ self.weights
        return float(1 + (passed_noise - kept) / (truth.power * np.prod(truth.grid)))


@dataclass(frozen=True, eq=False)
class DenseEstimator:
    """Multiplies by a `matrix` of (antennas, antennas): eq. 6."""

    matrix: ComplexArray

    def __call__(self, observed: ComplexArray) -> ComplexArray:
        check_antennas(observed, len(self.matrix))
        return observed @ self.matrix.T

    def nmse(self, truth: GridCovariance, noise: float) -> float:
        missed = np.eye(len(self.matrix)) - self.matrix
        error = np.vdot(missed, missed @ truth.matrix) + noise * np.vdot(self.matrix, self.matrix)
        return float(error.real / (truth.power * len(self.matrix)))


def wiener_weights(powers: RealArray, noise: float) -> RealArray:
    """An estimated power can be negative, and near -`noise` it would blow the estimate up."""
    _check_noise(noise)
    powers = np.maximum(powers, 0)
    return powers / (powers + noise)


def mmse(covariance: ComplexArray, noise: float) -> DenseEstimator:
    """Eq. 9, as I - noise Q^-1, which saves the product R Q^-1."""
    _check_noise(noise)
    identity = np.eye(len(covariance))
    return DenseEstimator(identity - noise * np.linalg.inv(covariance + noise * identity))


def mmse_by_cholesky(
    covariance: ComplexArray, noise: float, observed: ComplexArray
) -> ComplexArray:
    """Return what `mmse` gives for one batch of (count, antennas), by a Cholesky solve."""
    import scipy.linalg

    _check_noise(noise)
    check_antennas(observed, len(covariance))
    loaded = np.array(covariance, complex, order="F")
    loaded[np.diag_indices_from(loaded)] += noise
    factor = scipy.linalg.cho_factor(loaded, overwrite_a=True, check_finite=False)
    return observed - noise * scipy.linalg.cho_solve(factor, observed.T, check_finite=False).T


def sample_mmse(observations: ComplexArray, noise: float, trust: float = 1.0) -> DenseEstimator:
    """Eq. 9 on the regularised sample covariance of eqs. 37-39."""
    covariance = regularised(sample_covariance(observations), trust)
    count, antennas = observations.shape
    if trust == 1 and count < antennas:
        raise InputError(
            f"the sample covariance of {count} observation(s) on {antennas} antennas has no "
            f"inverse. Give at least {antennas}, or regularise it with a factor below 1."
        )
    return mmse(covariance - noise * np.eye(antennas), noise)


def clipped_mmse(covariance: ComplexArray, noise: float) -> Shrinkage:
    """MMSE for an estimated covariance, with its negative eigenvalues set to zero."""
    powers, vectors = np.linalg.eigh(covariance)
    return Shrinkage(DenseBasis(vectors[:, powers > 0]), wiener_weights(powers[powers > 0], noise))


def principal_directions(observations: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return the sample covariance's eigenvectors, and weights that clear them of unit noise.

    Directions that noise alone could have raised are dropped, and the rest get the weights of
    Gavish and Donoho, Optimal Shrinkage of Singular Values. These tend to the Wiener weights as
    observations accumulate, and leave no regularisation factor to tune.
    """
    _, values, vectors = np.linalg.svd(observations, full_matrices=False)
    aspect = min(observations.shape) / max(observations.shape)
    powers = values**2 / max(observations.shape)
    powers = powers[powers > (1 + np.sqrt(aspect)) ** 2]
    weights = np.sqrt(np.maximum((powers - aspect - 1) ** 2 - 4 * aspect, 0)) / powers
    return vectors[: len(powers)].T, weights


def line_of_sight(response: ComplexArray, power: float, noise: float) -> Shrinkage:
    """Eq. 12, for one plane wave with this `response` and this `power` at each antenna."""
    beam = DenseBasis(response[:, None] / np.linalg.norm(response))
    return Shrinkage(beam, wiener_weights(np.array([power * len(response)]), noise))


@lru_cache(maxsize=8)
def isotropic(array: AntennaArray) -> Shrinkage:
    """Eqs. 13 and 16: keep the subspace that waves from any direction can reach."""
    distances = np.linalg.norm(array.positions[:, None] - array.positions, axis=-1)
    powers, vectors = np.linalg.eigh(np.sinc(2 * distances))
    reached = np.cumsum(powers) > _ISOTROPIC_LEAK * array.elements
    return Shrinkage(DenseBasis(vectors[:, reached].astype(complex)), np.ones(reached.sum()))


def _check_noise(noise: float) -> None:
    if not 0 < noise < np.inf:
        raise InputError(f"the noise variance is {noise}. Give a finite value above zero.")
