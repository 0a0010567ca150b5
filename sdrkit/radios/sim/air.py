"""What lies between two arrays, applied path by path."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from sdrkit.core.channels.scene import Scene
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.shifts import delayed, phasor
from sdrkit.core.types import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Routes:
    """A channel around one instant: `gather` is (paths, senders), `spread` (receivers, paths)."""

    gather: ComplexArray
    spread: ComplexArray
    delays: RealArray
    dopplers: RealArray

    def reversed(self) -> "Routes":
        return replace(self, gather=self.spread.T, spread=self.gather.T)

    def carry(self, window: ComplexArray, sample_rate: float, stretch: float = 0.0) -> ComplexArray:
        """Return what arrives for a circular window whose middle is this instant."""
        size = window.shape[-1]
        signals = self.gather.astype(np.complex64) @ window
        signals = delayed(signals, self.delays * sample_rate, stretch)
        signals *= phasor(np.outer(self.dopplers / sample_rate, np.arange(size) - size / 2))
        return self.spread.astype(np.complex64) @ signals


class Air(Protocol):
    def routes(self, time: float) -> Routes:
        """Return the downlink channel at this time."""


@dataclass(frozen=True, eq=False)
class MovingAir:
    """A scene between two arrays.

    It is scaled so that a unit-norm beam along the line of sight reaches each of the user's
    antennas with unit gain at time zero. Path loss acts from there on.
    """

    scene: Scene
    frequency: float
    base: AntennaArray
    user: AntennaArray

    @cached_property
    def _scale(self) -> float:
        direct = abs(self.scene.paths(0.0, self.frequency).gains[0])
        return float(1 / (direct * np.sqrt(self.base.elements)))

    def routes(self, time: float) -> Routes:
        paths = self.scene.paths(time, self.frequency)
        gather = _about_centre(self.base).steering(paths.departures)
        spread = _about_centre(self.user).steering(paths.arrivals).T * (self._scale * paths.gains)
        return Routes(gather, spread, paths.delays, paths.dopplers)


@dataclass(frozen=True, eq=False)
class StillAir:
    """A flat channel that never changes, of shape (receivers, senders)."""

    matrix: ComplexArray

    def routes(self, time: float) -> Routes:
        receivers, senders = self.matrix.shape
        paths = min(receivers, senders)
        if senders == paths:
            return Routes(np.eye(paths), self.matrix, np.zeros(paths), np.zeros(paths))
        return Routes(self.matrix, np.eye(paths), np.zeros(paths), np.zeros(paths))


@dataclass(frozen=True, eq=False)
class BeamedAir:
    """The air as seen from the inputs of fixed beams, of shape (antennas, beams)."""

    air: Air
    beams: ComplexArray

    def routes(self, time: float) -> Routes:
        routes = self.air.routes(time)
        return replace(routes, gather=routes.gather @ self.beams)


def cables(receivers: int, senders: int) -> StillAir:
    """Join output k to input k. Where inputs outnumber outputs, each output feeds several."""
    return StillAir(np.eye(senders)[np.arange(receivers) % senders])


def _about_centre(array: AntennaArray) -> AntennaArray:
    return AntennaArray(array.positions - array.positions.mean(axis=0))
