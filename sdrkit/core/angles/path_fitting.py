"""Explaining signals on an array as a few plane waves, added one by one and refined together.

This is subspace fitting (Viberg and Ottersten, "Sensor array processing based on subspace
fitting"). It holds for coherent paths, and a path's sidelobes leave with the path.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray, RealArray

_MAX_GRID_POINTS = 20_000
# An array thinner than this along some axis is taken as flat there.
_FLAT_WAVELENGTHS = 0.02


@dataclass(frozen=True, eq=False)
class Aperture:
    """An array in the 0 to 3 dimensions that it spans, where phase is linear in direction cosines.

    `axes` is (dimensions, 3), `positions` is (elements, dimensions), and `grid` holds the cosines
    that a search starts from. `period` is the distance between grating lobes, if there is one.
    """

    axes: RealArray
    positions: RealArray
    grid: RealArray
    grid_steering: ComplexArray
    period: float | None

    def steering(self, cosines: RealArray) -> ComplexArray:
        """Return the responses as columns."""
        return np.exp(2j * np.pi * self.positions @ cosines.T)

    def angles(self, cosines: RealArray) -> tuple[RealArray, RealArray]:
        """Return azimuths and elevations. Of directions that look alike, choose the frontmost."""
        if self.period:
            cosines = (cosines + self.period / 2) % self.period - self.period / 2
        unseen = np.eye(3) - self.axes.T @ self.axes
        front = next((axis for axis in unseen if axis @ axis > 1e-3), np.zeros(3))
        rest = np.sqrt(np.maximum(1 - np.sum(cosines**2, axis=1, keepdims=True), 0))
        x, y, z = (cosines @ self.axes + rest * front / (np.linalg.norm(front) or 1)).T
        return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


@dataclass(frozen=True, eq=False)
class PathFit:
    """Paths at `cosines`, and the part of the signals that they leave unexplained."""

    cosines: RealArray
    steering: ComplexArray
    inverse: ComplexArray
    residual: ComplexArray

    @property
    def unexplained(self) -> float:
        return float(np.vdot(self.residual, self.residual).real)


@lru_cache(maxsize=8)
def aperture_of(array: AntennaArray) -> Aperture:
    centred = array.positions - array.positions.mean(axis=0)
    axes = np.eye(3)[np.ptp(centred, axis=0) > 1e-9]
    principal = np.linalg.eigh(centred.T @ centred)[1].T
    principal = principal[np.ptp(centred @ principal.T, axis=0) > _FLAT_WAVELENGTHS]
    if len(principal) < len(axes):
        axes = principal
    positions = centred @ axes.T
    grid = _search_grid(np.ptp(positions, axis=0))
    steering = np.exp(2j * np.pi * positions @ grid.T)
    period = 1 / array.positions[1].max() if array.grid and array.elements > 1 else None
    return Aperture(axes, positions, grid, steering, period)


def successive_fits(signals: ComplexArray, aperture: Aperture) -> Iterator[PathFit]:
    """Yield the best fit to (elements, signals) with one path, then with two, and so on."""
    elements, grid = len(signals), aperture.grid_steering
    cosines, residual, room = aperture.grid[:0], signals, np.full(grid.shape[1], float(elements))
    while len(cosines) < elements - 1:
        gains = np.sum(np.abs(hermitian(residual) @ grid) ** 2, axis=0) / room
        start = np.vstack([cosines, aperture.grid[gains.argmax()]])
        fit = _refine(_fit_at(start, signals, aperture), signals, aperture)
        yield fit
        cosines, residual = fit.cosines, fit.residual
        taken = np.sum((hermitian(fit.steering) @ grid).conj() * (fit.inverse @ grid), axis=0)
        room = np.maximum(elements - taken.real, 1e-3 * elements)


def _search_grid(extents: RealArray) -> RealArray:
    """Return direction cosines about a quarter of a beamwidth apart."""
    if len(extents) == 3:
        # A Fibonacci lattice, which covers the sphere evenly.
        count = int(min(200 * (extents.max() + 1) ** 2, _MAX_GRID_POINTS))
        height = np.linspace(-1, 1, count)
        ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
        return np.stack([ring.real, ring.imag, height], axis=-1)
    if len(extents) == 0:
        return np.zeros((1, 0))
    most = _MAX_GRID_POINTS ** (1 / len(extents)) / 2
    sides = [np.linspace(-1, 1, 2 * int(min(4 * extent + 5, most)) + 1) for extent in extents]
    points = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, len(extents))
    return points[np.sum(points**2, axis=1) <= 1.05]


def _fit_at(cosines: RealArray, signals: ComplexArray, aperture: Aperture) -> PathFit:
    steering = aperture.steering(cosines)
    gram = hermitian(steering) @ steering + 1e-9 * np.eye(len(cosines))
    inverse = np.linalg.solve(gram, hermitian(steering))
    return PathFit(cosines, steering, inverse, signals - steering @ (inverse @ signals))


def _refine(fit: PathFit, signals: ComplexArray, aperture: Aperture) -> PathFit:
    """Move all paths together by damped Gauss-Newton steps, with the amplitudes projected out."""
    elements, dimensions = aperture.positions.shape
    damping = 1e-6
    for _ in range(25):
        amplitudes = np.repeat(fit.inverse @ signals, dimensions, axis=0)
        slopes = 2j * np.pi * fit.steering[:, :, None] * aperture.positions[:, None, :]
        slopes = slopes.reshape(elements, -1)
        slopes = slopes - fit.steering @ (fit.inverse @ slopes)
        gradient = np.sum((hermitian(slopes) @ fit.residual) * amplitudes.conj(), axis=1).real
        curvature = ((hermitian(slopes) @ slopes) * (amplitudes.conj() @ amplitudes.T)).real
        curvature += np.diag(damping * np.diag(curvature) + 1e-12 * curvature.max() + 1e-300)
        step = np.linalg.solve(curvature, gradient)
        moved = _fit_at(fit.cosines + step.reshape(fit.cosines.shape), signals, aperture)
        improved = moved.unexplained < fit.unexplained
        if improved:
            fit = moved
        if step @ gradient <= 1e-5 * fit.unexplained or np.abs(step).max() < 1e-7:
            break
        damping = damping / 10 if improved else max(10 * damping, 0.1)
    return fit
