"""The calibration hardware beside a simulated array: a reference antenna and a common source."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.sim.air import StillAir
from sdrkit.radios.sim.hops import Offsets
from sdrkit.radios.sim.station import Clock, Station
from sdrkit.radios.sim.world import RECEIVE_RMS, World

# The reference stands this many wavelengths in front of the array's centre, plus its width.
_DISTANCE = 10.0
_COUPLING_DB = -8.0


@dataclass(frozen=True, eq=False)
class SimReference:
    """An antenna with imperfect chains of its own, on the same oscillator as `station`."""

    name: str
    world: World
    station: Station
    array: AntennaArray
    clock: Clock

    def from_array(self, burst: ComplexArray) -> Block:
        return self._send(burst, self.station, self._coupling[None], self._antenna)

    def to_array(self, burst: ComplexArray) -> Block:
        return self._send(burst, self._antenna, self._coupling[:, None], self.station)

    def common_source(self, samples: int) -> Block:
        """Capture with all of the array's inputs switched to the calibration source."""
        return self.station.capture([self.world.source], self.clock.take(samples), samples)

    def _send(
        self, burst: ComplexArray, sender: Station, coupling: ComplexArray, listener: Station
    ) -> Block:
        hop = self.world.hop(sender, StillAir(coupling), Offsets(), self.name)
        # The reference stands close by, so it is strong even when the link is weak.
        hop.gain = RECEIVE_RMS / TRANSMIT_RMS
        signal, count = hop.burst(burst, self.clock.now, listener)
        return listener.capture([signal], self.clock.take(count), count, hop.reach)

    @cached_property
    def _antenna(self) -> Station:
        return self.world.station(f"{self.name} reference", 1)

    @cached_property
    def _coupling(self) -> ComplexArray:
        positions = self.array.positions
        place = positions.mean(axis=0) + np.array([_DISTANCE + np.ptp(positions), 0, 0])
        distances = np.linalg.norm(positions - place, axis=1)
        nearness = distances.min() / distances
        return 10 ** (_COUPLING_DB / 20) * nearness * np.exp(-2j * np.pi * distances)
