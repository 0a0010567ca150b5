"""Antenna arrays and their response to a wave."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.errors import InputError
from sdrkit.core.types import ComplexArray, RealArray

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """Element positions in wavelengths, of shape (elements, 3).

    x is broadside, y is the horizontal axis of the array, and z is up. `grid` is (rows, columns)
    for a uniform line or plane, whose elements are numbered along each row in turn.
    """

    positions: RealArray
    grid: tuple[int, int] | None = None

    @property
    def elements(self) -> int:
        return len(self.positions)

    def require_channels(
        self, channels: int, source: str = "the signal", other_fix: str = "check --channels"
    ) -> None:
        """Refuse a `source` that has not one channel for each element."""
        if self.elements != channels:
            raise InputError(
                f"the array has {self.elements} elements, but {source} has {channels} channels. "
                f"Give one element for each channel, as in --array ula:{channels}:0.5, or "
                f"{other_fix}."
            )

    def steering(self, azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> ComplexArray:
        """Return the response to plane waves from these angles, of shape (..., elements)."""
        return np.exp(2j * np.pi * direction(azimuth, elevation) @ self.positions.T)


def direction(azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> RealArray:
    """Return unit vectors towards these angles, of shape (..., 3)."""
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def planar_array(rows: int, columns: int, spacing: float = 0.5) -> AntennaArray:
    row, column = np.divmod(np.arange(rows * columns), columns)
    return AntennaArray(spacing * np.stack([0.0 * row, column, row], axis=-1), (rows, columns))


def line_array(elements: int, spacing: float = 0.5) -> AntennaArray:
    return planar_array(1, elements, spacing)
