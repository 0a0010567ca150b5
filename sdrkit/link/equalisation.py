"""Both stages on one frame, in plain NumPy. `kernels` holds the tuned twins."""

import numpy as np

from sdrkit.core.combining.two_stage import SecondStage, stream_sinr, unbiased
from sdrkit.core.linalg import hermitian
from sdrkit.core.method_results import checked_call
from sdrkit.core.signals.ofdm import symbol_spectra
from sdrkit.core.signals.phase_tracking import Drift, measure_drift, remove_drift
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray


def combined_spectra(
    frame: ComplexArray, waveform: Waveform, combiner: ComplexArray, dc: ComplexArray, offset: float
) -> ComplexArray:
    """Apply the first stage and the FFT. Result: (subcarriers, outputs, symbols).

    A flat combiner goes first, so that only its outputs are transformed.
    """
    weights = hermitian(combiner).astype(np.complex64)
    is_flat = weights.ndim == 2
    signal = weights @ frame - (weights @ dc)[:, None] if is_flat else frame - dc[:, None]
    spectra = symbol_spectra(signal, waveform.window_starts, waveform.fft_size, offset)
    used = np.moveaxis(spectra[..., waveform.subcarriers], -1, 0)
    return used if is_flat else weights @ used


def equalise(
    spectra: ComplexArray,
    channel: ComplexArray,
    noise_variance: float,
    waveform: Waveform,
    method: SecondStage,
) -> tuple[ComplexArray, Drift]:
    """Apply the second stage and follow the pilots.

    spectra: from `combined_spectra`. channel: (subcarriers, outputs, streams).
    The symbols are (streams, data symbols, data subcarriers).
    """
    arguments = {"channel": channel, "noise_variance": noise_variance}
    weights = checked_call("second stage", method, arguments, channel.shape)
    weights = unbiased(weights, channel).astype(np.complex64)
    streams = np.moveaxis(hermitian(weights) @ spectra[..., -waveform.data_symbols :], 0, -1)
    sinr = stream_sinr(weights[waveform.pilots], channel[waveform.pilots], noise_variance)
    drift = measure_drift(streams[..., waveform.pilots], sinr.T, waveform)
    return remove_drift(streams.take(waveform.data_positions, axis=-1), drift, waveform), drift
