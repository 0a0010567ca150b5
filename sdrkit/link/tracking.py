"""Decoding frames at predicted positions, from the first stage's Nc outputs alone."""

from dataclasses import replace
from enum import Enum, auto
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.link.acquisition import Acquired, Decoder
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.first_stage import RENEW_BELOW
from sdrkit.link.frames import Frame
from sdrkit.link.kernels.demodulator import Demodulated, Demodulator
from sdrkit.link.sounding import Sounding
from sdrkit.link.threads import Team

# Phase noise makes the residual wander by up to this share of the signal, which is no fault.
_HARMLESS_RESIDUAL = 5e-4
# A frame counts as lost below this part of the first one's signal, or above this times its noise.
_LOST_SIGNAL, _LOST_NOISE = 0.4, 2.0


class Health(Enum):
    GOOD = auto()
    DOUBTFUL = auto()  # the frame is there, but Q or its windows may not fit: look at every antenna
    LOST = auto()  # the frame is missing, has moved or is drowned: search again


class Tracked(NamedTuple):
    frame: Frame
    health: Health
    timing_error: float
    offset: float


class Tracker:
    """Holds what an acquired frame taught, and decodes the frames after it."""

    def __init__(
        self, decoder: Decoder, acquired: Acquired, buffer: SampleBuffer, team: Team
    ) -> None:
        sounding = acquired.sounding
        self._decoder, self._team, self._lateness = decoder, team, sounding.lateness
        weights = 1 / sounding.noise.diagonal().real
        # One more basis function leaves room for the error of the predicted timing.
        windows = [replace(window, rank=window.rank + 1) for window in sounding.windows]
        self._demodulate = Demodulator(
            decoder.waveform,
            decoder.alignment,
            acquired.combiner,
            sounding.dc,
            weights,
            windows,
            decoder.payload,
        )
        start = np.array([acquired.frame.start], np.int64)
        self._first = self._demodulate(buffer, start, np.zeros(1), acquired.offset, team)
        self._first_share = decoder.first_stage.share
        self._arriving, deviation = _signal_energy(sounding, weights)
        # Under a jammer, the energy ahead of Q says nothing about the signal.
        self._sees_arriving = deviation < 0.03
        doubt = 3 * deviation if self._sees_arriving else 0.1
        self._least_share = RENEW_BELOW * decoder.first_stage.share_at_renewal - doubt
        chance = 6 / np.sqrt(self._demodulate.plan.fit.freedom * acquired.combiner.shape[-1])
        harmless = _HARMLESS_RESIDUAL * self._first.signal
        self._most_noise = self._first.noise * (1.25 + chance) + harmless

    def decode(self, buffer: SampleBuffer, positions: RealArray, offset: float) -> list[Tracked]:
        rate, modulation = self._decoder.sample_rate, self._decoder.waveform.modulation
        starts = np.rint(positions).astype(np.int64)
        shifts = positions - starts - self._lateness
        batch = self._demodulate(buffer, starts, shifts, offset, self._team)
        offsets, timing_errors = offset + batch.offset, batch.delay - shifts - self._first.delay
        shares, health = self._assess(batch)
        frames = map(
            Frame,
            starts.tolist(),
            (starts / rate).tolist(),
            batch.symbols,
            batch.labels,
            repeat(modulation),
            batch.error_power,
            batch.bit_errors if self._decoder.payload else repeat(None),
            (offsets * rate).tolist(),
            np.minimum(shares, 1).tolist(),
        )
        return list(map(Tracked, frames, health, timing_errors.tolist(), offsets.tolist()))

    def _assess(self, batch: Demodulated) -> tuple[RealArray, list[Health]]:
        """Follow Q's share from two cheap numbers: the training's energy after Q, and before it."""
        passing = batch.signal / np.maximum(self._first.signal, 1e-9)
        arriving = 1 + self._sees_arriving * (batch.energy - self._first.energy) / self._arriving
        shares = self._first_share * passing / np.maximum(arriving, 1e-3)
        present = (passing > _LOST_SIGNAL) & (batch.noise < _LOST_NOISE * self._most_noise)
        doubtful = (shares < self._least_share) | (batch.noise > self._most_noise)
        health = [
            Health.LOST if not seen else Health.DOUBTFUL if doubt else Health.GOOD
            for seen, doubt in zip(present.tolist(), doubtful.tolist(), strict=True)
        ]
        return shares, health


def _signal_energy(sounding: Sounding, weights: RealArray) -> tuple[float, float]:
    """Return the training's weighted energy on all antennas, and noise's relative effect on it."""
    waveform = sounding.waveform
    sent = waveform.training.repeats * waveform.training.energies
    energy = float(weights @ np.mean(np.abs(sounding.channel) ** 2, axis=0) @ sent) + 1e-20
    noise = weights @ np.abs(sounding.noise) ** 2 @ weights
    samples = waveform.training_starts.size * waveform.fft_size
    return energy, float(np.sqrt(2 * (samples * noise + 2 * energy))) / energy
