"""Angles of arrival from the covariance of an array. Angles are in radians."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.angles.path_fitting import Aperture, PathFit, aperture_of, successive_fits
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import hermitian, leading_eigenvectors
from sdrkit.core.types import ComplexArray, RealArray

_MAX_PATHS = 8
# Angles are not to be trusted if their waves explain less of the signal than this.
LEAST_EXPLAINED = 0.8
# Chain errors of a few degrees leave this much of a path unexplained, so weaker ones are not told.
_WEAKEST_PATH = 10 ** (-20 / 10)
_NUMERICAL_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Plane waves, strongest first. `explained` is their share of the signal's power."""

    azimuths: RealArray
    elevations: RealArray
    powers: RealArray
    explained: float


def bartlett_spectrum(
    covariance: ComplexArray, array: AntennaArray, azimuth: ArrayLike, elevation: ArrayLike = 0.0
) -> RealArray:
    """Return the power through a beam steered to each direction."""
    return _quadratic_form(covariance, array.steering(azimuth, elevation)) / array.elements**2


def mvdr_spectrum(
    covariance: ComplexArray, array: AntennaArray, azimuth: ArrayLike, elevation: ArrayLike = 0.0
) -> RealArray:
    """Return the power through the beam that passes each direction and least of the rest."""
    loading = _NUMERICAL_FLOOR * np.trace(covariance).real / array.elements or 1.0
    inverse = np.linalg.inv(covariance + loading * np.eye(array.elements))
    return 1 / _quadratic_form(inverse, array.steering(azimuth, elevation))


def music_spectrum(
    covariance: ComplexArray,
    array: AntennaArray,
    azimuth: ArrayLike,
    elevation: ArrayLike = 0.0,
    *,
    sources: int,
) -> RealArray:
    """Return how nearly each direction lies in the subspace of the strongest `sources`."""
    signal = leading_eigenvectors(covariance, sources)
    noise = np.eye(array.elements) - signal @ hermitian(signal)
    distance = _quadratic_form(noise, array.steering(azimuth, elevation)) / array.elements
    return 1 / np.maximum(distance, _NUMERICAL_FLOOR)


def find_arrivals(
    covariance: ComplexArray, array: AntennaArray, sources: int | None = None
) -> Arrivals:
    """Fit plane waves to a covariance, whether or not they are coherent.

    For the covariance of noisy samples, pass the number of independent `sources`: each gets a
    path, however weak. Without it the covariance is taken as nearly free of noise, like that of a
    channel estimate. Further paths count if they are within 20 dB of the whole and stand out from
    what is left.
    """
    aperture = aperture_of(array)
    usable = np.isfinite(covariance).all() and np.trace(covariance).real > 0
    if not usable or sources == 0 or not np.any(aperture.axes[:, :2]):
        return Arrivals(np.zeros(0), np.zeros(0), np.zeros(0), 0.0)
    signals, weighted = _signal_subspace(covariance.astype(np.complex128), sources)
    fit = _choose_fit(weighted, aperture, sources or 1)
    amplitudes = fit.inverse @ signals
    powers = np.sum(np.abs(amplitudes) ** 2, axis=1)
    order = np.argsort(-powers)
    explained = _energy(fit.steering @ amplitudes) / (_energy(signals) or 1.0)
    return Arrivals(*aperture.angles(fit.cosines[order]), powers[order], explained)


def _quadratic_form(matrix: ComplexArray, vectors: ComplexArray) -> RealArray:
    return np.maximum(np.sum((vectors.conj() @ matrix) * vectors, axis=-1).real, 0)


def _energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)


def _signal_subspace(
    covariance: ComplexArray, sources: int | None
) -> tuple[ComplexArray, ComplexArray]:
    """Return a square root of the signals' covariance, and the same weighted for the fit."""
    values, vectors = np.linalg.eigh(covariance)
    if sources is None:
        kept = values > 0.1 * _WEAKEST_PATH * values[-1]
        signals = vectors[:, kept] * np.sqrt(values[kept])
        return signals, signals
    sources = min(sources, len(values) - 1)
    noise = max(values[:-sources].mean(), _NUMERICAL_FLOOR * values[-1])
    excess = np.maximum(values[-sources:] - noise, 1e-9 * noise)
    # An eigenvector is blurred by noise, and however strong it is, by errors of the array.
    blur = noise * (excess + noise) / excess**2 + _WEAKEST_PATH
    return vectors[:, -sources:] * np.sqrt(excess), vectors[:, -sources:] / np.sqrt(blur)


def _choose_fit(signals: ComplexArray, aperture: Aperture, least: int) -> PathFit:
    """Return the fit with the most paths whose last one stands out from what it leaves."""
    elements, rank = signals.shape
    total = _energy(signals)
    fits = successive_fits(signals, aperture)
    chosen = next(fits)
    before = chosen.unexplained
    for paths, fit in enumerate(fits, start=2):
        gain, before = before - fit.unexplained, fit.unexplained
        freedom = elements - paths * (1 + len(aperture.axes) / (2 * rank))
        if paths > least:
            # Two waves that nearly cancel describe the shape of one path, not a second.
            cancels = elements * _energy(fit.inverse @ signals) > 4 * total
            if gain < _WEAKEST_PATH * total or cancels or freedom <= 0 or paths > _MAX_PATHS:
                break
        chance = (100 * elements) ** (1 / (rank * max(freedom, 0.5))) - 1
        if paths <= max(least, rank) or gain > chance * fit.unexplained:
            chosen = fit
    return chosen
