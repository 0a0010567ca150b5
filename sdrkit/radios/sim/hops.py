"""One direction of a link, and the array that listens at its end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.fft

from sdrkit.core.errors import InputError
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.radios.sim.air import Air
from sdrkit.radios.sim.chains import Chains, Converter, clipped
from sdrkit.radios.sim.signals import Signal, fade_edges, once, repeating

# Windows overlap by a margin that is thrown away: a fade, and room for the delays to settle.
FADE = 32
SETTLE = 32
_WINDOW = 8192
# A capture of a burst holds at least this many samples on each side of it.
LEAD = 96


@dataclass
class Clock:
    """Simulated time, in samples. It moves only when samples are taken or skipped."""

    sample_rate: float
    now: int = 0

    def skip_to(self, time: float | None) -> int:
        self.now = max(self.now, round((time or 0.0) * self.sample_rate))
        return self.now

    def take(self, count: int) -> int:
        """Return the index of the first of the next `count` samples."""
        self.now += count
        return self.now - count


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

    def burst(self, samples: ComplexArray, start: int, listener: "Station") -> tuple[Signal, int]:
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
        shape = np.shape(samples)
        if len(shape) != 2 or shape[0] != self.chains.count or not shape[1]:
            raise InputError(
                f"the simulated array sends on {self.chains.count} channels, but the samples have "
                f"shape {shape}. Give (channels, samples), with one row for each."
            )
        sent = clipped(samples)
        if np.isnan(sent.sum()):
            raise InputError("the samples to send hold NaN. Send finite values.")
        return sent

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
        sent = self.chains.apply(fade_edges(signal(first - whole, count), FADE))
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
        step = 8
        indices, turns = self._phase_noise
        fresh = np.arange(max(indices[-1] + step, first), first + count + step, step)
        variances = np.diff(fresh, prepend=indices[-1]) * self.offsets.linewidth / self.sample_rate
        walk = np.cumsum(np.sqrt(variances / (2 * np.pi)) * self.rng.standard_normal(len(fresh)))
        kept = min(np.searchsorted(indices, first - step), len(indices) - 1)
        indices, turns = np.append(indices[kept:], fresh), np.append(turns[kept:], turns[-1] + walk)
        self._phase_noise = indices, turns
        return np.interp(first + np.arange(count), indices, turns)


@dataclass(frozen=True, eq=False)
class Station:
    """One array's hardware."""

    transmit: Chains
    receive: Chains
    converter: Converter
    sample_rate: float
    rng: np.random.Generator

    def capture(self, inputs: Sequence[Signal], start: int, count: int, reach: int = 0) -> Block:
        """Digitise the sum of the signals at the antennas. A single row reaches all of them."""
        margin = self._margin(reach)
        pieces = [
            self._digitise(inputs, first, length, margin)
            for first, length in _split(start, count, 2 * self.block_length(reach))
        ]
        return Block(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1), start)

    def block_length(self, reach: int = 0) -> int:
        """The number of samples that is cheapest to capture at once."""
        margin = self._margin(reach)
        return max(_WINDOW, 1 << (8 * margin).bit_length()) - 2 * margin

    def _margin(self, reach: int) -> int:
        return FADE + SETTLE + reach + self.receive.reach

    def _digitise(
        self, inputs: Sequence[Signal], start: int, count: int, margin: int
    ) -> ComplexArray:
        first, size = start - margin, scipy.fft.next_fast_len(count + 2 * margin, real=True)
        window = np.zeros((1, size), np.complex64)
        for signal in inputs:
            window = window + signal(first, size)
        output = self.receive.apply(
            fade_edges(window, FADE), first / self.sample_rate, self.sample_rate
        )
        return self.converter.digitise(output[:, margin : margin + count], self.rng)


def _split(start: int, count: int, most: int) -> Iterator[tuple[int, int]]:
    for first in range(start, start + count, most):
        yield first, min(most, start + count - first)
