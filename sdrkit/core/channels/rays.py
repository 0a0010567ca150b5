"""The sparse wideband channel of Srivastava et al.: eqs. 8 and 63, between two lines."""

from dataclasses import dataclass, replace

import numpy as np

from sdrkit.core.estimation.beamspace import line_dictionary
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.types import ComplexArray, RealArray

ROLL_OFF = 0.85
_RAYS_PER_CLUSTER = 4
_CLUSTER_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class Rays:
    """One value for each ray. Delays are in symbols, and angles are azimuths."""

    gains: ComplexArray
    delays: RealArray
    arrivals: RealArray
    departures: RealArray

    def taps(self, count: int, receivers: int, senders: int) -> ComplexArray:
        """Return the channel as (taps, receivers, senders)."""
        pulses = self._pulses(count, receivers * senders)
        arriving = line_dictionary(receivers, self.arrivals) * pulses[:, None]
        return arriving @ hermitian(line_dictionary(senders, self.departures))

    def beamspace_taps(
        self, count: int, receivers: int, senders: int, grid: RealArray
    ) -> ComplexArray:
        """Return eq. 13 as (taps, grid, grid), with each ray moved to the nearest azimuths."""
        arriving, leaving = (
            np.eye(len(grid))[np.abs(angles[:, None] - grid).argmin(axis=1)]
            for angles in (self.arrivals, self.departures)
        )
        return arriving.T * self._pulses(count, receivers * senders)[:, None] @ leaving

    def faded(self, correlation: float, rng: np.random.Generator) -> "Rays":
        """Return the rays one frame later: eq. 63."""
        innovation = np.sqrt(1 - correlation**2) * complex_normal(rng, len(self.gains))
        return replace(self, gains=correlation * self.gains + innovation)

    def _pulses(self, count: int, pairs: int) -> ComplexArray:
        shapes = raised_cosine(np.arange(count)[:, None] - self.delays)
        return (np.sqrt(pairs / len(self.gains)) * self.gains * shapes).astype(np.complex64)


def raised_cosine(times: RealArray) -> RealArray:
    """The pulse at times in symbols, written as two sincs so that it has no pole."""
    taper = np.sinc(ROLL_OFF * times + 0.5) + np.sinc(ROLL_OFF * times - 0.5)
    return np.sinc(times) * taper * np.pi / 4


def draw_grid_rays(clusters: int, taps: int, grid: RealArray, rng: np.random.Generator) -> Rays:
    """Draw one ray for each cluster, with both angles among the azimuths of `grid`."""
    return _rays(rng.choice(grid, (2, clusters)), taps, rng)


def draw_cluster_rays(clusters: int, taps: int, rng: np.random.Generator) -> Rays:
    """Draw clusters at any angle, each with a Laplacian spread of rays."""
    centres = rng.uniform(-np.pi / 2, np.pi / 2, (2, clusters)).repeat(_RAYS_PER_CLUSTER, axis=1)
    return _rays(rng.laplace(centres, _CLUSTER_SPREAD / np.sqrt(2)), taps, rng)


def _rays(angles: RealArray, taps: int, rng: np.random.Generator) -> Rays:
    count = angles.shape[1]
    return Rays(complex_normal(rng, count), (taps - 1) * rng.random(angles.shape[1:]), *angles)
