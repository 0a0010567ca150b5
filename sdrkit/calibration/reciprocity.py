"""Transmit chains, from pilots sent both ways between an array and a reference antenna.

The air between antenna k and the reference is the same in both directions. So the ratio of the two
measurements is chain k's transmit response over its receive response, times one factor that all
antennas share.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np
import scipy.fft

from sdrkit.calibration.correction import corrected_blocks, undo_mixers
from sdrkit.calibration.model import Calibration, Reciprocity
from sdrkit.core.errors import NothingFoundError
from sdrkit.core.signals.comb_pilots import CombSounding
from sdrkit.core.signals.peaks import interpolated_peak
from sdrkit.core.signals.shifts import delayed, phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray

# Each antenna sounds for this many samples, in at most this many symbols.
_PILOT_SAMPLES, _MOST_REPEATS = 2048, 16
_DELAY_STEP = 1 / 16
_LEAST_COHERENCE = 0.5


class ReferenceAntenna(Protocol):
    """One antenna that stands still beside an array, and shares its oscillator."""

    def from_array(self, burst: ComplexArray) -> Block:
        """Send (antennas, samples) from the array, and return what the reference captures."""

    def to_array(self, burst: ComplexArray) -> Block:
        """Send (1, samples) from the reference, and return what the array captures."""


def calibrate_reciprocity(
    reference: ReferenceAntenna, calibration: Calibration, waveform: Waveform
) -> Calibration:
    """Return a calibration of the receive chains with its `reciprocity` measured.

    The pilots take the symbol size and the band of `waveform`.
    """
    antennas = calibration.channels
    repeats = min(-(-_PILOT_SAMPLES // waveform.fft_size), _MOST_REPEATS)
    outward, inward = (
        CombSounding(waveform, antennas, repeats),
        CombSounding(waveform, 1, repeats),
    )
    sent = outward.estimate(reference.from_array(outward.burst(np.eye(antennas))).samples)[0]
    capture = reference.to_array(inward.burst(np.eye(1)))
    heard = inward.estimate(corrected_samples(capture, calibration))[0]
    # The receive chains are already out of `heard`, so the ratio is the transmit chains alone.
    gains, delays = _fit_ratio(sent[:, 0, :].T, heard[:, :, 0].T, waveform)
    first = calibration.reference
    ratio = Reciprocity(
        gains / gains[first] / calibration.gains, delays - delays[first] - calibration.delays
    )
    return replace(calibration, reciprocity=ratio)


def transmit_correction(calibration: Calibration, waveform: Waveform) -> ComplexArray:
    """Return the weights, as (subcarriers, antennas), that make all transmit chains alike.

    Without `reciprocity`, each antenna is taken to err on transmit as it does on receive. The
    weights have unit mean power, so correcting changes the total power sent very little.
    """
    gains, delays = calibration.gains, calibration.delays
    if calibration.reciprocity:
        gains = gains * calibration.reciprocity.gains
        delays = delays + calibration.reciprocity.delays
    turns = np.outer(waveform.subcarriers / waveform.fft_size, delays - np.median(delays))
    weights = phasor(turns) / gains
    return weights / np.sqrt(np.mean(np.abs(weights) ** 2))


def corrected_samples(block: Block, calibration: Calibration | None) -> ComplexArray:
    """Return one whole capture without its receive chains' errors."""
    if calibration is None:
        return block.samples
    if calibration.ripple:
        return np.hstack([part.samples for part in corrected_blocks([block], calibration)])
    # A capture has quiet ends, so one circular shift of all channels serves, at far less cost.
    size = scipy.fft.next_fast_len(block.length)
    samples = np.pad(undo_mixers(block.samples, calibration), ((0, 0), (0, size - block.length)))
    return delayed(samples, -calibration.delays) / calibration.gains.astype(np.complex64)[:, None]


def _fit_ratio(
    sent: ComplexArray, heard: ComplexArray, waveform: Waveform
) -> tuple[ComplexArray, RealArray]:
    """Fit sent = gain * exp(-2j pi f delay) * heard, for each row of (antennas, subcarriers)."""
    frequencies = waveform.subcarriers / waveform.fft_size
    cross = sent * heard.conj()
    candidates = np.arange(-waveform.prefix / 2, waveform.prefix / 2, _DELAY_STEP)
    power = np.abs(cross @ phasor(np.outer(frequencies, candidates))) ** 2
    delays = candidates[0] + _DELAY_STEP * interpolated_peak(power)
    aligned = np.sum(cross * phasor(np.outer(delays, frequencies)), axis=1)
    sizes = np.linalg.norm(sent, axis=1), np.linalg.norm(heard, axis=1)
    weak = np.flatnonzero(~(np.abs(aligned) > _LEAST_COHERENCE * sizes[0] * sizes[1]))
    if len(weak):
        raise NothingFoundError(
            f"the pilots to and from the reference antenna do not agree on channel {weak[0]}. "
            "Check that this chain both transmits and receives, and that the pilots stand well "
            "above the noise."
        )
    return aligned / sizes[1] ** 2, delays
