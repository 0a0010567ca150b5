"""Hybrid training on samples. A digital array emulates the subarrays by sending their output.

A burst holds the training symbols between two soundings of every antenna, and a silent symbol.
The soundings give the channel's statistics, and the reference that an estimate is scored against.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdrkit.core.signals.comb_pilots import CombSounding
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.training.wiener import (
    Statistics,
    TrainingSymbol,
    WienerEstimator,
    measure_statistics,
)
from sdrkit.core.types import ComplexArray
from sdrkit.link.bursts import BurstFormat

_TRAINING_SYMBOLS = 2
# The share of the channels' energy that their statistics may leave out.
_LEFT_OUT = 1e-4


@dataclass(frozen=True, eq=False)
class Look:
    """One user's view of a burst.

    `channel` is the sounded one, (subcarriers, user antennas, base antennas), and `channel_noise`
    the variance of the noise in each entry. `heard` is (training symbols, subcarriers, user
    antennas), with a variance of `noise`.
    """

    channel: ComplexArray
    channel_noise: float
    heard: ComplexArray
    noise: float
    offset: float


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the soundings taught about one user. Its statistics are in units of its noise."""

    statistics: Statistics
    noise: float

    @property
    def snr(self) -> float:
        """At one antenna, for a subcarrier of unit power sent without a beam."""
        return self.statistics.energy / np.prod(self.statistics.shape[1:])

    def estimate(self, estimator: WienerEstimator, heard: ComplexArray) -> ComplexArray:
        """Return the channel from one training symbol, as (subcarriers, user antennas)."""
        return self.statistics.response(estimator.taps(heard[estimator.training.positions]))


def learn(looks: Sequence[Look]) -> Knowledge:
    # A link without noise still has rounding.
    level = np.mean([np.mean(np.abs(look.channel) ** 2) for look in looks])
    noise = max(float(np.mean([look.noise for look in looks])), 1e-10 * float(level))
    channels = np.array([look.channel for look in looks]) / np.sqrt(noise)
    return Knowledge(measure_statistics(channels, _LEFT_OUT), noise)


class TrainingLink:
    """Both ends of the link. A training at full level has a power of one for each subcarrier."""

    def __init__(self, waveform: Waveform, antennas: int) -> None:
        self.waveform, self.antennas = waveform, antennas
        self._sounding = CombSounding(waveform, antennas)
        self._format = BurstFormat(waveform, 2 * self._sounding.slots + _TRAINING_SYMBOLS + 1)

    def burst(self, trainings: Sequence[TrainingSymbol] = ()) -> ComplexArray:
        """Return (antennas, samples). Mirrored soundings average to the channel between them."""
        sounding = self._sounding.grid[:, 1:]
        middle = self._grid(trainings, _TRAINING_SYMBOLS)
        parts = sounding, middle, sounding[:, ::-1], self._grid((), 1)
        return self._format.burst(np.concatenate(parts, axis=1))

    def symbol(self, training: TrainingSymbol) -> ComplexArray:
        """Return one training symbol alone, with its prefix, as (antennas, samples)."""
        return self._format.symbols(self._grid([training], 1))

    def look(self, capture: ComplexArray) -> Look | None:
        burst = self._format.receive(capture)
        if burst is None:
            return None
        slots = self._sounding.slots
        before, heard, after, silence = np.split(burst.grid, [slots, -slots - 1, -1], axis=1)
        channel = self._sounding.fit((before + after[:, ::-1]) / 2)[0]
        of_noise = self._sounding.fit(np.repeat(silence, slots, axis=1))[0]
        channel_noise, noise = (float(np.mean(np.abs(x) ** 2)) for x in (of_noise, silence))
        return Look(channel, channel_noise / 2, heard.transpose(1, 2, 0), noise, burst.offset)

    def _grid(self, trainings: Sequence[TrainingSymbol], symbols: int) -> ComplexArray:
        grid = np.zeros((self.antennas, symbols, len(self.waveform.subcarriers)), np.complex64)
        for index, training in enumerate(trainings):
            grid[:, index, training.positions] = training.sent.T
        return grid
