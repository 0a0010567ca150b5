"""The block LMS of Srivastava et al., with each sounding as one block.

A digital array sees all its antennas in every block, so the step is simply the share of the new
sounding that is taken in. It follows the error: near one after a change, and small while the
channel holds still.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from sdrkit.core.estimation.beamspace import Sensing, array_dictionary
from sdrkit.core.estimation.lms import L0, L1, Penalty
from sdrkit.core.estimation.pursuit import plane_waves
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.peaks import interpolated_peak
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray
from sdrkit.link.sounding import Sounding
from sdrkit.link.spatial.looks import (
    StreamLook,
    array_of,
    excess_share,
    guarded,
    look_at,
    too_few_antennas,
    too_few_soundings,
)

_LEAST_STEP = 1 / 8
_OVERSAMPLING = 8
_PASSES = 24
_DELAY_STEPS = 16
# Both penalties then hold at zero what noise alone would seldom pass.
_JITTER_IN_DEVIATIONS = 0.6


@dataclass(frozen=True, eq=False)
class _Average:
    """What one stream has shown so far, and the variance of its snapshots' error."""

    look: StreamLook
    variance: float


class Fblms:
    needs_geometry = False

    def __init__(self) -> None:
        self._averages: list[_Average] = []
        self._soundings = 0

    def __call__(self, sounding: Sounding) -> ComplexArray:
        whole = look_at(sounding, keep_geometry=True)
        if self._averages:
            pairs = zip(self._averages, whole.streams, strict=True)
            self._averages = [_stepped(past, look, sounding.waveform) for past, look in pairs]
        else:
            self._averages = [_Average(look, 1.0) for look in whole.streams]
        self._soundings += 1
        return whole.channel([self._estimate(each, array_of(sounding)) for each in self._averages])

    @property
    def warnings(self) -> list[str]:
        return too_few_soundings(self._soundings)

    def _estimate(self, average: _Average, array: AntennaArray) -> ComplexArray:
        return average.look.snapshots


class SfblmsL0(Fblms):
    """Soundings are too rare for one pull each to settle, so eq. 42 is repeated on the average."""

    needs_geometry = True
    penalty = L0

    @property
    def warnings(self) -> list[str]:
        averages = self._averages
        return too_few_antennas(averages[0].look.snapshots.shape[-1]) if averages else []

    def _estimate(self, average: _Average, array: AntennaArray) -> ComplexArray:
        deviation = np.sqrt(average.variance)
        snapshots = average.look.snapshots / deviation
        return deviation * _sparse(snapshots, array_dictionary(array, _OVERSAMPLING), self.penalty)


class SfblmsL1(SfblmsL0):
    penalty = L1


def _stepped(past: _Average, look: StreamLook, waveform: Waveform) -> _Average:
    """Eq. 21, with the step of a Kalman filter."""
    predicted = _prediction(past.look, look, waveform)
    error = look.snapshots - predicted
    step = max(excess_share(error), past.variance / (1 + past.variance), _LEAST_STEP)
    return _Average(StreamLook(predicted + step * error, look.responses), step)


def _prediction(past: StreamLook, look: StreamLook, waveform: Waveform) -> ComplexArray:
    """Return the earlier channel as snapshots, at the timing, phase and gain of this sounding."""
    before, now = (each.responses.T @ each.snapshots for each in (past, look))
    frequencies = waveform.subcarriers / waveform.fft_size
    delay = _best_delay(np.sum(before.conj() * now, axis=1), waveform)
    moved = before * np.exp(-2j * np.pi * frequencies * delay)[:, None]
    predicted = np.linalg.lstsq(look.responses.T, moved, rcond=None)[0]
    return _gain(predicted, look.snapshots) * predicted


def _best_delay(cross: ComplexArray, waveform: Waveform) -> float:
    """Return the delay, in samples, at the peak of a cross spectrum's correlation."""
    padded = np.zeros(_DELAY_STEPS * waveform.fft_size, complex)
    padded[waveform.subcarriers] = cross
    return float(interpolated_peak(np.abs(scipy.fft.ifft(padded)))) / _DELAY_STEPS


def _sparse(snapshots: ComplexArray, dictionary: ComplexArray, penalty: Penalty) -> ComplexArray:
    """Start from OMP and apply eq. 42. The pull stops at zero, which so large a step can cross."""
    count, chosen = len(snapshots), plane_waves(snapshots, dictionary)
    estimate = np.zeros((count, dictionary.shape[1], 1), complex)
    estimate[:, chosen, 0] = snapshots @ np.linalg.pinv(dictionary[:, chosen]).T
    sensing = Sensing(dictionary, np.ones((count, 1)))
    rate = 1 / np.linalg.eigvalsh(dictionary @ dictionary.conj().T)[-1]
    for _ in range(_PASSES):
        estimate += sensing.correlate(rate * (snapshots - sensing.observe(estimate)))
        magnitudes = np.abs(estimate) + 1e-30
        estimate *= np.maximum(
            1 - rate * penalty.pull(magnitudes, _JITTER_IN_DEVIATIONS) / magnitudes, 0
        )
    # The pull also shrinks the paths that stay, which would leave the symbols too large.
    fitted = sensing.observe(estimate)
    return guarded(_gain(fitted, snapshots) * fitted, snapshots, len(chosen))


def _gain(model: ComplexArray, observed: ComplexArray) -> complex:
    return complex(np.vdot(model, observed) / (np.vdot(model, model).real + 1e-30))
