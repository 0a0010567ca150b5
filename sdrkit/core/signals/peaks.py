"""Placing a peak between bins, by a parabola."""

import numpy as np

from sdrkit.core.types import RealArray


def interpolated_peak(power: RealArray) -> RealArray:
    """Return the position of the maximum along the last axis, between bins."""
    peak = power.argmax(axis=-1)[..., None]
    near = np.take_along_axis(power, (peak + np.arange(-1, 2)) % power.shape[-1], axis=-1)
    before, top, after = np.moveaxis(near.astype(float), -1, 0)
    return peak[..., 0] + (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)
