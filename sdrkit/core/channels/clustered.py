"""One Laplacian cluster of rays in each tap: eqs. 16, 37 and 38 of Tuan et al."""

from dataclasses import dataclass

import numpy as np

from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import complex_normal
from sdrkit.core.types import ComplexArray, RealArray

# The Laplacian is summed out to this many standard deviations, in this many steps.
_REACH, _STEPS = 7, 561


@dataclass(frozen=True, eq=False)
class TapClusters:
    """The mean azimuths of each tap's cluster, and the standard deviation of its rays.

    The taps share `gain`, the mean power between any two antennas, equally.
    """

    departures: RealArray
    arrivals: RealArray
    spread: float
    gain: float = 1.0

    def covariances(
        self, user: AntennaArray, base: AntennaArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return each tap's covariance at the user and at the base station."""
        sending = _laplacian_covariance(base, self.departures, self.spread)
        receiving = _laplacian_covariance(user, self.arrivals, self.spread)
        return receiving, sending * self.gain / len(self.departures)

    def draw(
        self,
        user: AntennaArray,
        base: AntennaArray,
        rays: int,
        draws: int,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """Return (draws, taps, user antennas, base antennas), each draw from fresh rays."""
        taps = len(self.departures)
        leaving, arriving = rng.laplace(0, self.spread / np.sqrt(2), (2, draws, taps, rays))
        gains = complex_normal(rng, leaving.shape) * np.sqrt(self.gain / (taps * rays))
        at_user = user.steering(self.arrivals[:, None] + arriving) * gains[..., None]
        return at_user.swapaxes(-1, -2) @ base.steering(self.departures[:, None] + leaving)


def _laplacian_covariance(array: AntennaArray, means: RealArray, spread: float) -> ComplexArray:
    offsets = np.linspace(-_REACH, _REACH, _STEPS)
    weights = np.exp(-np.sqrt(2) * np.abs(offsets))
    responses = array.steering(means[:, None] + spread * offsets)
    return (responses.swapaxes(1, 2) * (weights / weights.sum())) @ responses.conj()
