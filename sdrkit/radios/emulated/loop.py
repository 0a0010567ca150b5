"""Sending signals through a radio's own loop, and removing what its chains did to them.

A lane is a transmit channel in use. One burst holds silence, a sounding of each lane in turn, and
then the slots, each with one signal on every lane.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from sdrkit.core.linalg import hermitian
from sdrkit.core.signals.shifts import delayed, phasor
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.radios.alignment import (
    find_lag,
    frequency_offset,
    padded_slice,
    phase_only,
    phase_track,
    residual_delay,
)
from sdrkit.radios.base import Radio

# Samples on each side of a signal, in which the filters settle.
GUARD = 96
# The share of the sampled band that every radio passes.
BAND = 0.82
_SILENCE = 512
_PERIOD = 512
_TURN = 2 * _PERIOD + 2 * GUARD
_TAPS = np.arange(-48, 49)
_PHASE_WINDOW = 256
# The equaliser does not lift what is further than this, in power, under the mean.
_WEAKEST_MODE = 1e-4
_WEAKEST_LANE_DB = -15.0
# The samples by which two clocks slip over a slot: less does no harm, and more is a bad estimate.
_LEAST_SLIP, _MOST_SLIP = 0.005, 4.0


@dataclass(frozen=True, eq=False)
class LoopPass:
    """One pass through the loop, with DC and the frequency offset removed.

    `taps` is (channels, lanes, taps), and `slots` is what followed, as (channels, samples).
    """

    taps: ComplexArray
    slots: ComplexArray

    def response(self, size: int) -> ComplexArray:
        """Return the loop at each bin of an FFT, as (bins, channels, lanes)."""
        impulses = np.zeros((*self.taps.shape[:2], size), np.complex64)
        impulses[..., _TAPS] = self.taps
        return scipy.fft.fft(impulses).transpose(2, 0, 1)

    @property
    def level(self) -> float:
        """The RMS on the loudest channel, when every lane sends."""
        return TRANSMIT_RMS * float(np.linalg.norm(self.taps, axis=(1, 2)).max())


def sound(radio: Radio, lanes: list[int], slots: ComplexArray | None = None) -> LoopPass | None:
    """Send (lanes, samples) after a sounding. None says that the radio did not hear it."""
    pilots = _pilots(len(lanes))
    parts = [np.zeros((len(lanes), _SILENCE)), pilots, *([] if slots is None else [slots])]
    burst = np.zeros((radio.tx_channels, sum(part.shape[1] for part in parts)), np.complex64)
    burst[lanes] = np.hstack(parts)
    capture = radio.downlink(burst).samples
    room = capture.shape[1] - burst.shape[1] + _SILENCE + pilots.shape[1] + GUARD
    lag = find_lag(capture[:, :room], pilots)
    if lag is None:
        return None
    heard = padded_slice(capture, lag - _SILENCE, burst.shape[1])
    dc = heard[:, GUARD : _SILENCE - GUARD].mean(axis=1, keepdims=True)
    heard = heard[:, _SILENCE:] - dc
    offset = _frequency_offset(heard[:, : pilots.shape[1]], pilots)
    heard *= phasor(-offset * np.arange(heard.shape[1]))
    return LoopPass(_taps(heard[:, : pilots.shape[1]], pilots), heard[:, pilots.shape[1] :])


def recover(sounding: LoopPass, sent: ComplexArray) -> ComplexArray:
    """Return the slots as they were before the loop. `sent` is (slots, lanes, samples).

    The sounding undoes each chain and any crosstalk. What was sent gives only each slot's timing
    and its slowly moving phase, so the loop's noise and distortion stay in the result.
    """
    count, lanes, size = sent.shape
    response = sounding.response(size)
    gram = hermitian(response) @ response
    # The edges that the radio's filters shut are left shut, not filled with amplified noise.
    beyond = np.clip((np.abs(scipy.fft.fftfreq(size)) - BAND / 2) / (0.5 - BAND / 2), 0, 1)
    floor = (_WEAKEST_MODE + beyond**2) * np.einsum("fll", gram).real.mean() / lanes
    loading = np.multiply.outer(floor, np.eye(lanes)).astype(np.float32)
    equaliser = np.linalg.solve(gram + loading, hermitian(response))
    spectra = scipy.fft.fft(sounding.slots.reshape(-1, count, size))
    slots = scipy.fft.ifft(np.einsum("flc,csf->slf", equaliser, spectra))
    delays, clock = _timing(slots, sent)
    slots = delayed(slots, -delays, clock)
    return np.stack([_rephased(heard, wanted) for heard, wanted in zip(slots, sent, strict=True)])


def separable_lanes(sounding: LoopPass) -> list[int]:
    """Return the lanes that can be told apart, and are not much weaker than the strongest."""
    response = sounding.response(_PERIOD)
    strengths = np.linalg.norm(sounding.taps, axis=(0, 2))
    least = 10 ** (_WEAKEST_LANE_DB / 20) * strengths.max()
    lanes: list[int] = []
    for lane in np.argsort(-strengths).tolist():
        if len(lanes) < response.shape[1]:
            weakest = np.linalg.svd(response[..., [*lanes, lane]], compute_uv=False)[:, -1]
            if not lanes or np.median(weakest) > least:
                lanes.append(lane)
    return sorted(lanes)


@cache
def _pilots(lanes: int) -> ComplexArray:
    """Each lane in turn repeats a sequence of its own, whose spectrum is flat."""
    turns = np.random.default_rng(lanes).random((lanes, _PERIOD))
    periods = TRANSMIT_RMS * scipy.fft.ifft(phasor(turns), norm="ortho")
    pilots = np.zeros((lanes, lanes, _TURN), np.complex64)
    pilots[range(lanes), range(lanes)] = periods[:, (np.arange(_TURN) - GUARD) % _PERIOD]
    return pilots.reshape(lanes, -1)


def _periods(samples: ComplexArray) -> ComplexArray:
    """Return the two whole periods of each lane's turn, as (rows, lanes, 2, period)."""
    turns = samples.reshape(len(samples), -1, _TURN)[..., GUARD:-GUARD]
    return turns.reshape(*turns.shape[:2], 2, _PERIOD)


def _frequency_offset(heard: ComplexArray, pilots: ComplexArray) -> float:
    """The pilots give it roughly. The repeated period gives it finely, whatever the filters do."""
    by_turn = heard.reshape(len(heard), -1, _TURN)
    rough = frequency_offset(by_turn, pilots.sum(axis=0).reshape(-1, _TURN))
    periods = _periods(heard)
    turned = np.vdot(periods[:, :, 0], periods[:, :, 1]) * np.exp(-2j * np.pi * rough * _PERIOD)
    return rough + float(np.angle(turned)) / (2 * np.pi * _PERIOD)


def _taps(heard: ComplexArray, pilots: ComplexArray) -> ComplexArray:
    periods = _periods(heard)
    known = scipy.fft.fft(_periods(pilots.sum(axis=0, keepdims=True))[:, :, 0])
    impulses = scipy.fft.ifft(scipy.fft.fft(periods.mean(axis=2)) / known)
    return impulses[..., _TAPS]


def _timing(heard: ComplexArray, sent: ComplexArray) -> tuple[RealArray, float]:
    """Return the delay of each slot and lane, and the offset between the two sample clocks.

    The equaliser leaves no delay at a lane's sounding, so what has built up since shows the offset.
    """
    count, lanes, size = sent.shape
    rows = zip(heard.reshape(-1, size), sent.reshape(-1, size), strict=True)
    delays = np.reshape([residual_delay(*row) for row in rows], (count, lanes))
    since = (np.arange(count)[:, None] + 0.5) * size + (lanes - np.arange(lanes) - 0.5) * _TURN
    slopes = (delays / since)[sent.any(axis=-1)]
    clock = float(np.median(slopes)) if len(slopes) else 0.0
    return delays, clock if _LEAST_SLIP < abs(clock) * size < _MOST_SLIP else 0.0


def _rephased(heard: ComplexArray, wanted: ComplexArray) -> ComplexArray:
    heard *= phase_only(np.sum(heard * wanted.conj(), axis=1, keepdims=True)).conj()
    return heard * phase_track(heard, wanted, _PHASE_WINDOW).conj()
