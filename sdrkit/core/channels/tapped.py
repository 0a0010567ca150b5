"""The block-fading channel of Khorsandmanesh et al. (eq. 1), on the paths of a scene."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.channels.paths import Paths
from sdrkit.core.channels.scene import Point, Scatterers
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import complex_normal
from sdrkit.core.types import ComplexArray


@dataclass(frozen=True, eq=False)
class TappedChannel:
    """`taps` is (taps, user antennas, base antennas), one sample apart."""

    taps: ComplexArray

    def response(self, subcarriers: ArrayLike, fft_size: int) -> ComplexArray:
        """Return H as (subcarriers, user antennas, base antennas)."""
        return np.tensordot(tap_responses(subcarriers, len(self.taps), fft_size), self.taps, 1)


def tap_responses(subcarriers: ArrayLike, taps: int, fft_size: int) -> ComplexArray:
    """Return the Vandermonde matrix from taps to subcarriers (eq. 15)."""
    return np.exp(-2j * np.pi * np.outer(np.asarray(subcarriers), np.arange(taps)) / fft_size)


def draw_tapped_channel(
    paths: Paths, taps: int, user: AntennaArray, base: AntennaArray, rng: np.random.Generator
) -> TappedChannel:
    """Draw one block. The first path is the line of sight, steady and in the first tap.

    Each other path spreads its power evenly over the taps, with Rayleigh fading in each.
    """
    fading = complex_normal(rng, (taps, len(paths.gains))) / np.sqrt(taps)
    fading[:, 0] = np.arange(taps) == 0
    arriving = user.steering(paths.arrivals).T * (np.abs(paths.gains) * fading)[:, None, :]
    return TappedChannel(arriving @ base.steering(paths.departures))


def draw_reflectors(
    base: Point, user: Point, count: int, loss_db: float, rng: np.random.Generator
) -> Scatterers:
    """Place reflectors uniformly between the two ends, and as far to the sides as they are apart.

    They keep a fifth of that distance from either end, where a plane wave would be a poor model.
    """
    reach = user[0] - base[0]
    x = base[0] + reach * rng.uniform(0.2, 0.8, count)
    y = (base[1] + user[1]) / 2 + reach * rng.uniform(-0.5, 0.5, count)
    return Scatterers(np.column_stack([x, y]), np.full(count, 10 ** (-loss_db / 20)))
