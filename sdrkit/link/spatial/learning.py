"""The estimators of Bacci et al., and OMP, on what the latest soundings showed.

They keep each stream's snapshots and use them through their covariance alone, which a change of
phase or timing between soundings leaves as it is. The present sounding always counts too, so a
first frame gains something, and a stream that the precoder has turned is not filtered away.
"""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from sdrkit.core.estimation.bases import DenseBasis
from sdrkit.core.estimation.beamspace import array_dictionary
from sdrkit.core.estimation.covariance import toeplitz_covariance, uniform_grid
from sdrkit.core.estimation.pursuit import plane_waves
from sdrkit.core.estimation.spatial import Shrinkage, isotropic, line_of_sight, principal_directions
from sdrkit.core.estimation.structured import dft, kba_factors, kronecker_basis, nkp_factors
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.types import ComplexArray
from sdrkit.link.sounding import Sounding
from sdrkit.link.spatial.looks import (
    array_of,
    guarded,
    look_at,
    too_few_antennas,
    too_few_soundings,
)

_REMEMBERED_SOUNDINGS = 8
_OVERSAMPLING = 16


class _Learner(ABC):
    needs_geometry = True

    def __init__(self) -> None:
        self._seen: deque[list[ComplexArray]] = deque(maxlen=_REMEMBERED_SOUNDINGS)

    def __call__(self, sounding: Sounding) -> ComplexArray:
        whole = look_at(sounding, self.needs_geometry)
        self._seen.append([look.snapshots for look in whole.streams])
        estimates = []
        for seen in zip(*self._seen, strict=True):
            shrink = self.design(np.vstack(seen), seen[-1], array_of(sounding))
            estimates.append(guarded(shrink(seen[-1]), seen[-1], shrink.weights.sum()))
        return whole.channel(estimates)

    @property
    def warnings(self) -> list[str]:
        return too_few_antennas(self._seen[-1][0].shape[-1]) if self._seen else []

    @abstractmethod
    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        """Return the filter for a stream's `latest` snapshots, with which its `history` ends."""


class Mmse(_Learner):
    """Streams share their paths, so all of them show the subspace, and each its own share of it."""

    needs_geometry = False

    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        pooled = np.vstack([each for seen in self._seen for each in seen])
        return _within(principal_directions(pooled)[0], history)

    @property
    def warnings(self) -> list[str]:
        return super().warnings or too_few_soundings(len(self._seen))


class Kba(_Learner):
    """The weights come from the power that each eigenvector has really held.

    A few steady paths are not uncorrelated scattering, so the lags' eigenvalues would mislead.
    """

    factors = staticmethod(kba_factors)

    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        basis, _ = kronecker_basis(self.factors(toeplitz_covariance(history, uniform_grid(array))))
        powers = np.mean(np.abs(basis.analyse(history)) ** 2, axis=0)
        # The mean power of n draws of noise strays from one by 1 / sqrt(n).
        floor = 1 + 1 / np.sqrt(len(history))
        return Shrinkage(basis, 1 - floor / np.maximum(powers, floor))


class Nkp(Kba):
    factors = staticmethod(nkp_factors)


class Dft(_Learner):
    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        return dft(toeplitz_covariance(history, uniform_grid(array)).without_noise(1.0), 1.0)


class Isotropic(_Learner):
    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        return isotropic(array)


class LineOfSight(_Learner):
    """The paper is given the direction. Here it is that of the stream's strongest wave."""

    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        dictionary = array_dictionary(array, _OVERSAMPLING)
        powers = np.mean(np.abs(latest @ dictionary.conj()) ** 2, axis=0)
        power = (powers.max() - 1) / array.elements
        return line_of_sight(dictionary[:, powers.argmax()], power, 1.0)


class Omp(_Learner):
    """Finds the plane waves that stand out from the noise, and filters within their span."""

    def design(self, history: ComplexArray, latest: ComplexArray, array: AntennaArray) -> Shrinkage:
        dictionary = array_dictionary(array, _OVERSAMPLING)
        return _within(np.linalg.qr(dictionary[:, plane_waves(history, dictionary)])[0], history)


def _within(span: ComplexArray, history: ComplexArray) -> Shrinkage:
    """Return MMSE on the sample covariance inside the span of some orthonormal columns."""
    if not span.size:
        return Shrinkage(DenseBasis(span), np.zeros(0))
    directions, weights = principal_directions(history @ span.conj())
    return Shrinkage(DenseBasis(span @ directions), weights)
