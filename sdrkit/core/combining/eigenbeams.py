"""SVD precoding and combining: section V-B of Khorsandmanesh et al. Noise has unit variance."""

import numpy as np

from sdrkit.core.linalg import hermitian
from sdrkit.core.rates import water_filling
from sdrkit.core.types import ComplexArray, RealArray


def unit_columns(matrix: ComplexArray) -> ComplexArray:
    return matrix / np.maximum(np.linalg.norm(matrix, axis=-2, keepdims=True), 1e-30)


def strongest_modes(channel: ComplexArray, count: int) -> tuple[ComplexArray, RealArray]:
    """Return the leading right singular vectors, and their squared singular values."""
    is_wide = count <= channel.shape[-2] < channel.shape[-1]
    gram = channel @ hermitian(channel) if is_wide else hermitian(channel) @ channel
    gains, vectors = (each[..., ::-1][..., :count] for each in np.linalg.eigh(gram))
    beams = unit_columns(hermitian(channel) @ vectors) if is_wide else vectors
    return beams, np.maximum(gains, 0)


def water_filled(beams: ComplexArray, gains: RealArray, power: float) -> ComplexArray:
    return beams * np.sqrt(water_filling(gains, power))[..., None, :]


def svd_precoder(channel: ComplexArray, streams: int, power: float) -> ComplexArray:
    """Return F for (..., receivers, antennas), as (..., antennas, streams): eqs. 31 and 34."""
    return water_filled(*strongest_modes(channel, streams), power)


def svd_second_stage(channel: ComplexArray) -> ComplexArray:
    """Return W for (..., outputs, streams): eq. 35, turned so that W^H D is Hermitian and positive.

    The turn keeps the span, and so the rate. Without it the SVD's arbitrary phases would empty
    the mean in the use-and-then-forget bound. This W does not separate the streams.
    """
    left, _, right = np.linalg.svd(channel, full_matrices=False)
    return left @ right
