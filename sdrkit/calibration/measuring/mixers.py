"""DC and IQ imbalance of each chain, kept only where they stand out from chance.

The source has both too. Its share turns with each chain's phase and a chain's own does not, which
tells them apart as far as the phases differ.
"""

import numpy as np

from sdrkit.calibration.correction import swap_iq
from sdrkit.calibration.survey.levels import Levels
from sdrkit.core.types import BoolArray, ComplexArray, IntArray

_SIGNIFICANT = 4
_LEAST_IMAGE = 10 ** (-46 / 20)
_LARGEST_IMAGE = 0.5
# A source further than this from balance, such as BPSK, hides the images of the chains.
_IMPROPER_SOURCE = 0.25


def measured_dc(
    levels: Levels, swapped: BoolArray, gains: ComplexArray, channels: IntArray
) -> ComplexArray | None:
    dc = np.where(swapped, swap_iq(levels.dc), levels.dc)
    dc[channels] -= gains[channels] * _common_part(dc[channels] / gains[channels])
    chance = np.sqrt(levels.varying_power / levels.samples)
    return dc if np.any(np.abs(dc) > _SIGNIFICANT * chance) else None


def measured_images(
    levels: Levels, swapped: BoolArray, gains: ComplexArray, channels: IntArray
) -> ComplexArray | None:
    """Return b in z + b conj(z) for these channels, from E[x^2], which is zero if b is."""
    if len(channels) < 2:
        return None
    impropriety = np.where(swapped, -levels.impropriety.conj(), levels.impropriety)[channels]
    turns = np.exp(2j * np.angle(gains[channels]))
    at_source = _common_part(impropriety / turns)
    if abs(at_source) > _IMPROPER_SOURCE:
        return None
    impropriety = impropriety - at_source * turns
    images = np.zeros(levels.channels, complex)
    images[channels] = impropriety / (1 + np.sqrt(1 - np.abs(impropriety).clip(max=1) ** 2))
    images[np.abs(images) > _LARGEST_IMAGE] = 0
    least = max(_SIGNIFICANT / np.sqrt(2 * levels.samples), _LEAST_IMAGE)
    return images if np.abs(images).max() > least else None


def _common_part(values: ComplexArray) -> complex:
    """Return the mean, unless the scatter of the values explains it."""
    mean = complex(values.mean())
    return mean if abs(mean) ** 2 > 9 * values.var(ddof=1) / len(values) else 0j
