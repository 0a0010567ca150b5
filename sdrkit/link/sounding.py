"""What one frame's training shows on every antenna: the channel, the noise and the DC."""

from dataclasses import dataclass

import numpy as np

from sdrkit.core.combining.two_stage import wideband_covariance, wideband_first_stage
from sdrkit.core.estimation.delay import (
    ChannelFit,
    DelayWindow,
    find_windows,
    fit_channel,
    middle_delay,
    widest_window,
)
from sdrkit.core.estimation.noise import noise_covariance
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import hermitian, inverse_square_root
from sdrkit.core.signals.ofdm import symbol_spectra, training_observations
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray


@dataclass(frozen=True, eq=False)
class Sounding:
    """One look at the whole array, after calibration.

    `channel` is the delay-domain estimate, (subcarriers, antennas, streams), with an error
    covariance of `error_gain * noise` on each subcarrier. `observations` holds each stream's plain
    least squares, (antennas, repeats, subcarriers of its comb). Delays count from the FFT window.
    """

    waveform: Waveform
    array: AntennaArray | None
    observations: list[ComplexArray]
    windows: tuple[DelayWindow, ...]
    channel: ComplexArray
    error_gain: float
    noise: ComplexArray
    dc: ComplexArray

    @property
    def lateness(self) -> float:
        """How much later the frame should be taken to start, to centre its paths in the prefix."""
        return middle_delay(self.windows) - self.waveform.backoff

    def without_interference(self, channel: ComplexArray) -> ComplexArray:
        """Shrink an estimate where its error is large, so a jammer does not pass for a path."""
        error = self.error_gain * self.noise / (np.mean(np.abs(channel) ** 2, dtype=float) + 1e-60)
        return np.linalg.inv(np.eye(len(error)) + error) @ channel


def sound(
    frame: ComplexArray, waveform: Waveform, offset: float, array: AntennaArray | None = None
) -> Sounding:
    """Measure (antennas, samples) of a frame with this frequency offset, in cycles per sample."""
    starts = waveform.training_window_starts
    mean = frame.mean(axis=-1)
    preamble = frame[:, : waveform.preamble_length] - mean[:, None]
    # The last row shows what a DC of one looks like, once the offset has moved it into the band.
    rows = np.concatenate([preamble, np.ones_like(preamble[:1])])
    observations = training_observations(
        symbol_spectra(rows, starts, waveform.fft_size, offset), waveform
    )
    widest = widest_window(waveform, waveform.backoff)
    dc = _remaining_dc(fit_channel(observations, waveform, widest), waveform)
    observations = [each[:-1] - dc[:, None, None] * each[-1] for each in observations]

    rough = fit_channel(observations, waveform, widest)
    whitener = inverse_square_root(_noise(rough))
    strongest = whitener @ wideband_first_stage(whitener @ rough.channel, waveform.streams + 1)
    reduced = [np.tensordot(hermitian(strongest), each, axes=1) for each in observations]
    windows = find_windows(reduced, waveform, waveform.backoff)

    fit = fit_channel(observations, waveform, windows)
    return Sounding(
        waveform, array, observations, windows, fit.channel, fit.error_gain, _noise(fit), mean + dc
    )


def _remaining_dc(fit: ChannelFit, waveform: Waveform) -> ComplexArray:
    """The frame's mean holds some signal too. The training's residual holds none."""
    signature = fit.residual[-1]
    # DC on an empty subcarrier cannot be measured here, and does no harm.
    ridge = 0.02 * waveform.training_starts.size * waveform.fft_size
    dc = fit.residual[:-1] @ signature.conj() / (np.vdot(signature, signature).real + ridge)
    return dc.astype(np.complex64)


def _noise(fit: ChannelFit) -> ComplexArray:
    signal = wideband_covariance(fit.channel) / len(fit.channel)
    return noise_covariance(fit.residual, fit.freedom, signal)
