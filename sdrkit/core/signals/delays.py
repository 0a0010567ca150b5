"""Delaying sampled signals by fractions of a sample."""

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.types import RealArray


def fractional_delay_taps(fraction: ArrayLike, taps: int, band: float = 0.85) -> RealArray:
    """Return filters that read a signal `fraction` of a sample ahead, of shape (..., taps).

    With h the result, x(n + fraction) = sum over t of h[t] x[n + t - taps // 2], for fractions
    within half a sample and an odd number of taps. The fit is least squares over the central
    `band` of the spectrum.
    """
    offsets = np.arange(taps) - taps // 2
    gram = np.sinc(band * (offsets[:, None] - offsets)) + 1e-9 * np.eye(taps)
    return np.sinc(band * (np.asarray(fraction)[..., None] - offsets)) @ np.linalg.inv(gram)
