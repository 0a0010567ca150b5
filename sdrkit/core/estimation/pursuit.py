"""Orthogonal matching pursuit: explaining observations by a few columns of a dictionary."""

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.estimation.beamspace import Sensing
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray, IntArray

# A column whose new part is smaller than this share repeats those already chosen.
_DEPENDENT = 1e-6
_MOST_WAVES = 12


def omp(sensing: Sensing, observed: ComplexArray, noise: float) -> ComplexArray:
    """Return the beamspace channel from one frame's blocks, with each subcarrier on its own.

    It stops when what is left is no more than the noise, or half the observations are spent.
    """
    if observed[:, 0].size < 2:
        raise InputError("OMP needs at least two observations. Use more blocks or more chains.")
    pairs = zip(sensing.right.swapaxes(0, 1), observed.swapaxes(0, 1), strict=True)
    return np.stack([_one_subcarrier(sensing.left, *pair, noise) for pair in pairs])


def simultaneous_omp(
    dictionary: ComplexArray, targets: ComplexArray, most: int, least_gain: float = 0.0
) -> IntArray:
    """Choose up to `most` of the dictionary's unit columns to span all of (antennas, targets).

    Each is the column that explains the most, given those before it. The choice ends when that
    energy is below `least_gain`.
    """
    remaining = dictionary.astype(complex)
    chosen = []
    for _ in range(most):
        sizes = np.sum(np.abs(remaining) ** 2, axis=0)
        matched = np.sum(np.abs(hermitian(remaining) @ targets) ** 2, axis=1)
        gains = np.where(sizes > _DEPENDENT, matched / np.maximum(sizes, _DEPENDENT), -1)
        best = int(np.argmax(gains))
        if gains[best] < least_gain:
            break
        chosen.append(best)
        direction = remaining[:, best] / np.sqrt(sizes[best])
        remaining -= np.outer(direction, direction.conj() @ remaining)
    return np.array(chosen, int)


def plane_waves(snapshots: ComplexArray, dictionary: ComplexArray) -> IntArray:
    """Return the columns that stand out from the unit noise in (count, antennas).

    What a column explains of noise is a sum of `count` exponential draws, and the search has a
    few independent tries to a beamwidth.
    """
    count, antennas = snapshots.shape
    tail = np.log(4 * antennas)
    chance = count + np.sqrt(2 * count * tail) + 2 * tail / 3
    return simultaneous_omp(dictionary, snapshots.T, _MOST_WAVES, chance)


def _one_subcarrier(
    left: ComplexArray, right: ComplexArray, observed: ComplexArray, noise: float
) -> ComplexArray:
    sizes = np.sum(np.abs(left) ** 2, axis=1).T @ np.abs(right) ** 2 + 1e-30
    residual = observed.ravel().astype(complex)
    spanned = np.empty((observed.size, 0), complex)
    support: list[np.intp] = []
    columns = []
    while len(support) < observed.size // 2:
        if np.vdot(residual, residual).real <= noise * observed.size:
            break
        arriving = np.einsum("bor,bo->rb", left.conj(), residual.reshape(observed.shape))
        matched = np.abs(arriving @ right.conj()) ** 2 / sizes
        row, column = np.unravel_index(np.argmax(matched), matched.shape)
        atom = (left[..., row] * right[:, column, None]).ravel()
        fresh = atom - spanned @ (hermitian(spanned) @ atom)
        if np.vdot(fresh, fresh).real <= _DEPENDENT * sizes[row, column]:
            break
        fresh /= np.linalg.norm(fresh)
        residual -= fresh * np.vdot(fresh, residual)
        spanned = np.column_stack([spanned, fresh])
        support.append(row * sizes.shape[1] + column)
        columns.append(atom)
    estimate = np.zeros(sizes.shape, np.complex64)
    if support:
        estimate.flat[support] = np.linalg.lstsq(np.transpose(columns), observed.ravel(), None)[0]
    return estimate
