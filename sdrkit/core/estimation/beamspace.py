"""A channel on a grid of angles, and what pilots reveal of it: section II-B of Srivastava et al.

A beamspace channel is (..., subcarriers, receive grid, transmit grid).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from sdrkit.core.angles.path_fitting import aperture_of
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray, line_array
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray, RealArray

GridKind = Literal["sine", "angle"]

_MOST_ENTRIES = 2**21


def grid_azimuths(points: int, kind: GridKind = "sine") -> RealArray:
    """The paper's grid is uniform in angle. It crowds at the ends, where LMS then stalls."""
    steps = 1 - 2 * np.arange(points) / points
    return np.arcsin(steps) if kind == "sine" else np.pi / 2 * steps


def line_dictionary(antennas: int, azimuths: RealArray) -> ComplexArray:
    """Return unit responses of a half-wavelength line, as (antennas, azimuths): eq. 9."""
    return (line_array(antennas).steering(azimuths).T / np.sqrt(antennas)).astype(np.complex64)


@lru_cache(maxsize=8)
def array_dictionary(array: AntennaArray, oversampling: int) -> ComplexArray:
    """Return unit responses of any array, as (antennas, directions).

    The directions are uniform in their cosines, `oversampling` to a beamwidth, or fewer on an
    array so large that they would take too much memory and time.
    """
    along = aperture_of(array).positions
    if not along.size:
        return np.ones((array.elements, 1), complex) / np.sqrt(array.elements)
    beams = np.round(2 * np.ptp(along, axis=0) + 1)
    affordable = (_MOST_ENTRIES / (array.elements * beams.prod())) ** (1 / len(beams))
    if affordable < 1:
        raise InputError(
            f"the array has {array.elements} elements and resolves {beams.prod():.0f} directions, "
            "too many to search. Check the unit of its positions, or use the estimator mmse."
        )
    counts = (beams * min(oversampling, int(affordable))).astype(int)
    steps = [np.linspace(-1, 1, count + 1) for count in counts]
    cosines = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, len(steps))
    visible = np.linalg.norm(cosines, axis=-1) <= 1 + 1 / counts.min()
    return np.exp(2j * np.pi * along @ cosines[visible].T) / np.sqrt(array.elements)


@dataclass(frozen=True, eq=False)
class Sensing:
    """The sensing matrix of eq. 16 as its two Kronecker factors: y = left H right.

    `left` is (..., outputs, receive grid) and `right` is (..., subcarriers, transmit grid). Their
    leading axis, if any, counts blocks. Observations are (..., subcarriers, outputs).
    """

    left: ComplexArray
    right: ComplexArray

    def __iter__(self) -> Iterator["Sensing"]:
        return map(Sensing, self.left, self.right)

    def observe(self, channel: ComplexArray) -> ComplexArray:
        return (channel @ self.right[..., None])[..., 0] @ self.left.swapaxes(-1, -2)

    def correlate(self, observed: ComplexArray) -> ComplexArray:
        """Apply the adjoint."""
        return (observed @ self.left.conj())[..., None] * self.right.conj()[..., None, :]

    def largest_step(self) -> float:
        """Return the step at which LMS on blocks like these diverges in the mean square.

        This is 2 tr E[P] / tr E[P^2] with P = Psi^H Psi, and is exact where E[P] is white.
        """
        energies = np.sum(np.abs(self.right) ** 2, axis=-1)
        gram = self.left @ hermitian(self.left)
        first = energies.mean(axis=-1) * np.trace(gram, axis1=-2, axis2=-1).real
        second = np.mean(energies**2, axis=-1) * np.sum(np.abs(gram) ** 2, axis=(-2, -1))
        return float(2 * first.sum() / second.sum())


@dataclass(frozen=True, eq=False)
class Beamspace:
    """Dictionaries of (antennas, grid) at both ends, and how strongly random pilots excite them.

    The paper's R = E[Psi^H Psi] is `excitation` times the Kronecker product of their Gram matrices.
    """

    receive: ComplexArray
    transmit: ComplexArray
    excitation: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.receive.shape[1], self.transmit.shape[1]

    @property
    def trace(self) -> float:
        """The trace of R."""
        return self.excitation * self.shape[0] * self.shape[1]

    def channel(self, beamspace: ComplexArray) -> ComplexArray:
        """Return the channel between antennas: eq. 23."""
        return self.receive @ beamspace @ hermitian(self.transmit)

    def correlated(self, beamspace: ComplexArray) -> ComplexArray:
        """Multiply by R."""
        return self.excitation * hermitian(self.receive) @ self.channel(beamspace) @ self.transmit

    def modes(self) -> tuple[ComplexArray, RealArray, ComplexArray]:
        """Return R's eigenvalues as (receivers, senders), between their vectors on the antennas."""
        (left, receive), (right, transmit) = (
            np.linalg.svd(each.astype(complex), full_matrices=False)[:2]
            for each in (self.receive, self.transmit)
        )
        return left, self.excitation * np.outer(receive, transmit) ** 2, right
