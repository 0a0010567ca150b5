"""Phases on the circle."""

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.types import RealArray


def wrapped(radians: ArrayLike) -> RealArray:
    """Return the same angles, from -pi up to pi."""
    return (np.asarray(radians) + np.pi) % (2 * np.pi) - np.pi
