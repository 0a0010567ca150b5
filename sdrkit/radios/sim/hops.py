"""One direction of a simulated link."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.radios.base import within_full_scale
from sdrkit.radios.sim.air import Air
from sdrkit.radios.sim.chains import Chains
from sdrkit.radios.sim.signals import Signal, fade_edges, once, repeating
from sdrkit.radios.sim.station import Station

# A capture of a burst holds at least this many samples on each side of it.
LEAD = 96


@dataclass(frozen=True)
class Offsets:
    """How the sender's oscillator differs from the listener's. `clock` is a ratio less one."""

    frequency: float = 0.0
    clock: float = 0.0
    linewidth: float = 0.0

    def reversed(self) -> "Offsets":
        return Offsets(-self.frequency, 1 / (1 + self.clock) - 1, self.linewidth)


@dataclass(eq=False)
class Hop:
    """Transmit chains and the air, up to the listener's antennas and on the listener's clock."""

    chains: Chains
    air: Air
    offsets: Offsets
    gain: float
    sample_rate: float
    rng: np.random.Generator
    is_uplink: bool = False
    _phase_noise: tuple[RealArray, RealArray] = field(
        default_factory=lambda: (np.zeros(1), np.zeros(1)), init=False
    )

    @cached_property
    def reach(self) -> int:
        """The furthest that a sample strays from the first path, with room for the user to move."""
        spread = np.ptp(self.air.routes(0.0).delays) * self.sample_rate
        return self.chains.reach + int(np.ceil(1.5 * spread))

    def burst(self, samples: ComplexArray, start: int, listener: Station) -> tuple[Signal, int]:
        """Return one burst as it arrives, and how many samples from `start` will hold it."""
        sent, lead = self._checked(samples), LEAD + listener.receive.reach
        flight = self.air.routes(start / self.sample_rate).delays.min() * self.sample_rate
        origin = self._senders_index(start + lead) - int(flight)
        slip = int(abs(self.offsets.clock) * sent.shape[1])
        return self._arrival(once(sent, origin)), sent.shape[1] + 2 * lead + self.reach + slip

    def cycle(self, samples: ComplexArray, start: int) -> Signal:
        """Return samples as they arrive when they are sent over and over from `start`."""
        return self._arrival(repeating(self._checked(samples), self._senders_index(start)))

    def _checked(self, samples: ComplexArray) -> ComplexArray:
        return within_full_scale(samples, self.chains.count, "the simulated array")

    def _senders_index(self, index: int) -> int:
        return round(index * (1 + self.offsets.clock))

    def _arrival(self, signal: Signal) -> Signal:
        return lambda first, count: self._carry(signal, first, count)

    def _carry(self, signal: Signal, first: int, count: int) -> ComplexArray:
        middle = first + count / 2
        time = middle / self.sample_rate
        routes = self.air.routes(time)
        routes = routes.reversed() if self.is_uplink else routes
        # Whole samples of flight and of clock slip only move the place where the signal is read.
        delays = routes.delays * self.sample_rate - middle * self.offsets.clock
        whole = int(np.floor(delays.min()))
        sent = self.chains.apply(fade_edges(signal(first - whole, count)))
        routes = replace(
            routes,
            spread=routes.spread * (self.gain * phasor(self.offsets.frequency * time)),
            delays=(delays - whole) / self.sample_rate,
            dopplers=routes.dopplers + self.offsets.frequency,
        )
        arrived = routes.carry(sent, self.sample_rate, self.offsets.clock)
        if self.offsets.linewidth:
            arrived *= phasor(self._wiener_turns(first, count))
        return arrived

    def _wiener_turns(self, first: int, count: int) -> RealArray:
        """Walk the oscillator's phase on, keeping the part that the last window has seen."""
        step = 8  # Samples between the points of the walk, which are joined by lines.
        indices, turns = self._phase_noise
        fresh = np.arange(max(indices[-1] + step, first), first + count + step, step)
        variances = np.diff(fresh, prepend=indices[-1]) * self.offsets.linewidth / self.sample_rate
        walk = np.cumsum(np.sqrt(variances / (2 * np.pi)) * self.rng.standard_normal(len(fresh)))
        kept = min(np.searchsorted(indices, first - step), len(indices) - 1)
        indices, turns = np.append(indices[kept:], fresh), np.append(turns[kept:], turns[-1] + walk)
        self._phase_noise = indices, turns
        return np.interp(first + np.arange(count), indices, turns)
