"""How many independent sources an array hears, when each channel has its own noise power."""

from dataclasses import dataclass

import numpy as np

from sdrkit.core.angles.spectra import find_arrivals
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.types import ComplexArray, RealArray

# Images, phase noise and delay errors of real chains put copies this far below a strong source.
_DYNAMIC_RANGE = 10 ** (-35 / 10)
# A source's eigenvalue is at least this many times the mean of the noise's.
_LEAST_RISE = 1.15
# No channel's noise is taken to lie further under the median than this.
_NOISE_SPREAD = 1e-3


@dataclass(frozen=True, eq=False)
class SourceCount:
    sources: int
    noise: RealArray

    def levelled(self, covariance: ComplexArray) -> ComplexArray:
        """Return the covariance as if every channel had the mean noise power."""
        return covariance + np.diag(self.noise.mean() - self.noise)


def count_sources(covariance: ComplexArray, snapshots: float, array: AntennaArray) -> SourceCount:
    """Return the fewest sources that explain a covariance, with the noise of each channel.

    Unequal noise would pass for further sources, so each smaller count is tried with its own noise
    powers, as in factor analysis. With few channels to spare that fits anything, and
    the sources must be plane waves on `array` as well.
    """
    channels = len(covariance)
    most = _description_length_count(covariance, snapshots)
    for sources in range(most):
        if (channels - sources) ** 2 > channels:
            noise = _noise_powers(covariance, sources)
        else:
            noise = _noise_beside_plane_waves(covariance, sources, array)
        if _description_length_count(_whitened(covariance, noise), snapshots) <= sources:
            return SourceCount(sources, noise)
    if (channels - most) ** 2 > 2 * channels:
        return SourceCount(most, _noise_powers(covariance, most))
    floor = np.linalg.eigvalsh(covariance)[: channels - most].mean()
    return SourceCount(most, np.full(channels, max(floor, 0.0)))


def _description_length_count(covariance: ComplexArray, snapshots: float) -> int:
    """Wax and Kailath, "Detection of signals by information theoretic criteria"."""
    values = np.linalg.eigvalsh(covariance)
    if not values[-1] > 0:
        return 0
    values = np.maximum(values, _DYNAMIC_RANGE * values[-1])
    noise = np.arange(1, len(values) + 1)
    sources, means = len(values) - noise, np.cumsum(values) / noise
    spread = noise * np.log(means) - np.cumsum(np.log(values))
    cost = sources * (2 * len(values) - sources) * np.log(max(snapshots, 2)) / 2
    best = np.argmin(snapshots * spread + cost)
    return int(np.sum(values[best + 1 :] > _LEAST_RISE * means[best]))


def _whitened(covariance: ComplexArray, noise: RealArray) -> ComplexArray:
    return covariance / np.sqrt(np.outer(noise, noise))


def _noise_beside_plane_waves(
    covariance: ComplexArray, sources: int, array: AntennaArray
) -> RealArray:
    """Fit the waves and the noise in turn: what lies outside the waves' span is noise alone."""
    powers = np.diag(covariance).real
    noise = np.zeros(len(powers))
    for _ in range(20):
        arrivals = find_arrivals(SourceCount(sources, noise).levelled(covariance), array, sources)
        steering = array.steering(arrivals.azimuths, arrivals.elevations)[:sources].T
        outside = np.eye(len(powers)) - steering @ np.linalg.pinv(steering)
        estimate = np.diag(outside @ covariance).real / np.maximum(np.diag(outside).real, 1e-3)
        before, noise = noise, np.clip(estimate, 1e-6 * powers, powers)
        if np.abs(before / noise - 1).max() < 1e-2:
            break
    return noise


def _noise_powers(covariance: ComplexArray, sources: int) -> RealArray:
    """Return the most likely noise powers, given the number of sources."""
    powers = np.maximum(np.diag(covariance).real, 1e-12 * np.trace(covariance).real)
    if not sources:
        return powers
    noise = 1 / np.diag(np.linalg.inv(covariance + np.diag(1e-6 * powers))).real
    for _ in range(30):
        values, vectors = np.linalg.eigh(_whitened(covariance, noise))
        explained = np.abs(vectors[:, -sources:]) ** 2 @ np.maximum(values[-sources:] - 1, 0)
        before, noise = noise, np.maximum(powers - noise * explained, 1e-6 * powers)
        noise = np.maximum(noise, _NOISE_SPREAD * np.median(noise))
        if np.abs(noise / before - 1).max() < 1e-3:
            break
    return noise
