"""A base station, a moving user and clusters of scatterers, seen from above, in metres.

Both arrays lie along y. The base station faces +x and the user faces -x, so at either end an
azimuth is positive towards +y.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.channels.path_loss import umi_path_loss_db
from sdrkit.core.channels.paths import Paths
from sdrkit.core.geometry import SPEED_OF_LIGHT
from sdrkit.core.types import ComplexArray, RealArray

Point = tuple[float, float]

# A cluster is one specular ray and a few diffuse ones from points around it.
DIFFUSE_RAYS = 2
_DIFFUSE_SHARE = 0.02
_CLUSTER_RADIUS = 0.3


@dataclass(frozen=True)
class Trajectory:
    """A straight walk. After `length` metres the walker turns back, and so on for ever."""

    start: Point
    velocity: Point
    length: float | None = None

    def state(self, time: ArrayLike) -> tuple[RealArray, RealArray]:
        """Return the position and the velocity, each of shape (..., 2)."""
        elapsed = np.asarray(time, float)[..., None]
        heading = np.ones_like(elapsed)
        speed = np.hypot(*self.velocity)
        if self.length and speed:
            leg = self.length / speed
            to_turn = leg - elapsed % (2 * leg)
            elapsed, heading = leg - np.abs(to_turn), np.where(to_turn > 0, 1.0, -1.0)
        return self.start + elapsed * self.velocity, heading * self.velocity


@dataclass(frozen=True)
class Cluster:
    """A reflector, and what a wave loses there on top of the path loss."""

    position: Point
    loss_db: float


@dataclass(frozen=True, eq=False)
class Scatterers:
    """Points of shape (rays, 2), and the complex gain of the bounce off each."""

    positions: RealArray
    reflections: ComplexArray


def draw_scatterers(clusters: Sequence[Cluster], rng: np.random.Generator) -> Scatterers:
    """Split each cluster into rays of random phase, the specular one first."""
    shares = np.array([1 - _DIFFUSE_SHARE] + [_DIFFUSE_SHARE / DIFFUSE_RAYS] * DIFFUSE_RAYS)
    shape = (len(clusters), len(shares))
    offsets = rng.uniform(-_CLUSTER_RADIUS, _CLUSTER_RADIUS, (*shape, 2))
    offsets[:, 0] = 0
    centres = np.reshape([cluster.position for cluster in clusters], (-1, 1, 2))
    powers = np.outer([10 ** (-cluster.loss_db / 10) for cluster in clusters], shares)
    reflections = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(shape))
    return Scatterers((centres + offsets).reshape(-1, 2), reflections.ravel())


@dataclass(frozen=True, eq=False)
class Scene:
    base: Point
    user: Trajectory
    scatterers: Scatterers

    def paths(self, time: ArrayLike, frequency: float) -> Paths:
        """Return the line of sight and then one path per scatterer, at each time.

        Every path has the line-of-sight UMi loss of its whole length.
        """
        position, velocity = self.user.state(time)
        last_points = np.vstack([self.base, self.scatterers.positions])
        inward = last_points - position[..., None, :]
        outward = np.broadcast_to(last_points - self.base, inward.shape).copy()
        outward[..., 0, :] = position - self.base
        last_legs = np.maximum(np.linalg.norm(inward, axis=-1), 1e-9)
        lengths = last_legs + np.linalg.norm(last_points - self.base, axis=-1)
        wavelength = SPEED_OF_LIGHT / frequency
        amplitudes = 10 ** (-umi_path_loss_db(lengths, frequency) / 20)
        bounces = np.append(1.0, self.scatterers.reflections)
        return Paths(
            gains=amplitudes * bounces * np.exp(-2j * np.pi * lengths / wavelength),
            delays=lengths / SPEED_OF_LIGHT,
            dopplers=np.sum(inward * velocity[..., None, :], axis=-1) / last_legs / wavelength,
            departures=np.arctan2(outward[..., 1], outward[..., 0]),
            arrivals=np.arctan2(inward[..., 1], -inward[..., 0]),
        )
