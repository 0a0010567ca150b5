"""Combining single-antenna users: section VIII of Bacci, D'Amico and Sanguinetti.

Channels and combiners are (draws, antennas, users), scaled for unit power and unit noise.
"""

import numpy as np

from sdrkit.core.combining.two_stage import lmmse_second_stage
from sdrkit.core.linalg import hermitian
from sdrkit.core.rates import use_and_forget_rate
from sdrkit.core.types import ComplexArray, RealArray


def maximum_ratio(estimates: ComplexArray) -> ComplexArray:
    return estimates


def regularised_zero_forcing(estimates: ComplexArray) -> ComplexArray:
    """Eq. 57, by way of the inverse of users by users."""
    return lmmse_second_stage(estimates, 1.0)


def uplink_rates(combiners: ComplexArray, channels: ComplexArray) -> RealArray:
    """Return each user's use-and-then-forget rate, before the cost of pilots: eqs. 55 and 56."""
    passed = hermitian(combiners) @ channels
    is_own = np.eye(channels.shape[-1], dtype=bool)
    interference = np.sum(np.abs(passed) ** 2 * ~is_own, axis=-1)
    noise = np.sum(np.abs(combiners) ** 2, axis=-2) + 1e-100
    return use_and_forget_rate(
        passed[:, is_own, None, None], (interference + noise)[..., None, None]
    )
