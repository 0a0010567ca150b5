"""Fitting one gain and one delay per channel to the covariance of a common signal.

The model of band b is s_b a a^H plus noise, with a_k = g_k exp(-2 pi j f_b d_k). Only products of
different channels enter the fit, so a channel's own noise is never taken for signal. The weights
are those of maximum likelihood for a Gaussian source.
"""

from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.survey.coherence import band_shares, normalised, powers_of
from sdrkit.calibration.survey.cross_spectra import CrossSpectra
from sdrkit.core.linalg import leading_eigenvectors
from sdrkit.core.types import ComplexArray, RealArray

# Sums in single precision hide noise below this share of the signal.
_ROUNDING = 1e-7
# The weights depend on the signal and the noise, which depend on the fit.
_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class ChainFit:
    """`gains` at the frequency `centre`, and `delays` beyond those that the spectra have removed.

    `flattened` is each band's mean covariance with the fit divided out, so that it is `signal`
    everywhere plus noise on the diagonal. `weights` apply to a band's sum. `spread` is the variance
    of the signal's frequencies.
    """

    gains: ComplexArray
    delays: RealArray
    centre: float
    spread: float
    flattened: ComplexArray
    signal: RealArray
    noise: RealArray
    weights: RealArray

    def difference_power(self, reference: int) -> RealArray:
        """Return the noise of each channel plus that of the reference, as (bands, channels)."""
        return _difference_powers(self.flattened, self.signal)[:, reference]


def fit_chains(spectra: CrossSpectra, *, with_delays: bool) -> ChainFit:
    by_band, counts, frequencies = spectra.by_band, spectra.counts, spectra.frequencies
    channels = by_band.shape[-1]
    coherence = np.abs(normalised(by_band)) ** 2
    shared = (coherence.sum(axis=(1, 2)) - channels) / (channels * (channels - 1))
    shared = np.maximum(shared - 1 / counts, 1e-12)
    density = band_shares(by_band) * np.sqrt(shared) / spectra.bins
    if with_delays:
        limits = _spur_limits(density, shared * counts > 10, spectra)
    else:
        # A tone's image and harmonics have other phases than the tone.
        limits = np.abs(frequencies - frequencies[density.argmax()]) < 4 / spectra.bins.sum()
    weights, signal, delays = limits * np.sqrt(shared), density, np.zeros(channels)
    noise, trust = np.ones(channels), 1 / powers_of(by_band).sum(axis=0)
    for _ in range(_REWEIGHTINGS):
        information = weights * counts * signal / (weights * counts @ signal)
        centre = float(information @ frequencies)
        offsets = frequencies - centre
        spread = float(information @ offsets**2)
        if with_delays and spectra.shows_delay(spread):
            delays = _refine_delays(by_band * weights[:, None, None], offsets, delays, trust)
        turned = _divide(by_band, np.exp(-2j * np.pi * offsets[:, None] * delays))
        gains = common_factor(np.tensordot(weights, turned, 1), 1 / noise)
        flattened = _divide(turned, gains) / counts[:, None, None]
        signal, noise, band_noise = _signal_and_noise(flattened, weights * counts, noise)
        ratio = signal / band_noise * np.sum(noise.mean() / noise)
        weights = limits * ratio / (1 + ratio) / band_noise
        trust = 1 / (noise * np.abs(gains) ** 2)
    return ChainFit(gains, delays, centre, spread, flattened, signal, noise, weights)


def common_factor(covariance: ComplexArray, trust: RealArray) -> ComplexArray:
    """Return g such that g g^H fits (..., channels, channels) off the diagonal.

    `trust` weighs the channels. Two channels cannot tell their gains from their noise, and get
    gains in proportion to their amplitudes.
    """
    amplitudes = np.sqrt(np.maximum(powers_of(covariance), 1e-300))
    cross = normalised(covariance) * (1 - np.eye(len(trust)))
    factor = leading_eigenvectors(cross, 1)[..., 0]
    for _ in range(200):
        weighted = trust * factor
        energy = (weighted * factor.conj()).real
        others = np.maximum(energy.sum(axis=-1, keepdims=True) - energy, 1e-30)
        step = (cross @ weighted[..., None])[..., 0] / others - factor
        factor = factor + step / 2
        if np.abs(step).max() < 1e-8:
            break
    return np.where(np.abs(factor) > 1e-6, factor, 1e-6) * amplitudes


def _divide(by_band: ComplexArray, responses: ComplexArray) -> ComplexArray:
    return by_band / (responses[..., :, None] * responses[..., None, :].conj())


def _spur_limits(density: RealArray, coherent: RealArray, spectra: CrossSpectra) -> RealArray:
    """Return weights that keep a spur, which may come by another way, from outvoting a band."""
    occupied = coherent & (density > 1e-3 * (density @ spectra.bins) / spectra.bins.sum())
    if spectra.bins @ occupied < spectra.bins.sum() / 3:
        return np.ones(len(density))
    typical = np.quantile(np.repeat(density[occupied], spectra.bins[occupied]), 0.8)
    return np.minimum(4 * typical / density, 1) ** 2


def _refine_delays(
    weighted: ComplexArray, offsets: RealArray, delays: RealArray, trust: RealArray
) -> RealArray:
    """Newton's method on the sum over pairs of each pair's correlation peak."""
    radians = 2 * np.pi * offsets
    for _ in range(12):
        turned = _divide(weighted, np.exp(-1j * radians[:, None] * delays))
        total = turned.sum(axis=0)
        pairs = total.conj() * np.outer(trust, trust) * (1 - np.eye(len(trust)))
        gradient = -(np.tensordot(radians, turned, 1) * pairs).imag.sum(axis=1)
        stiffness = np.tensordot(radians**2, np.abs(turned), 1) * np.abs(pairs)
        laplacian = np.diag(stiffness.sum(axis=1)) - stiffness
        step = np.linalg.lstsq(laplacian, gradient, rcond=1e-10)[0]
        delays = delays + step
        if np.abs(step).max() < 1e-5:
            break
    return delays


def _difference_powers(flattened: ComplexArray, signal: RealArray) -> RealArray:
    powers = powers_of(flattened)
    differences = powers[:, :, None] + powers[:, None, :] - 2 * flattened.real
    return np.maximum(differences, _ROUNDING * signal[:, None, None])


def _signal_and_noise(
    flattened: ComplexArray, weights: RealArray, noise: RealArray
) -> tuple[RealArray, RealArray, RealArray]:
    """Return the signal in each band, the noise of each channel, and the noise in each band."""
    channels = len(noise)
    pairs = (1 - np.eye(channels)) / np.outer(noise, noise)
    signal = np.tensordot(flattened.real, pairs / pairs.sum(), 2)
    signal = np.maximum(signal, 1e-12 * np.abs(signal).max() + 1e-300)
    differences = _difference_powers(flattened, signal)
    shares = weights * signal / (weights @ signal)
    sums = np.tensordot(shares, differences, 1).sum(axis=1)
    mean = sums.sum() / (2 * channels * (channels - 1))
    noise = (sums - channels * mean) / (channels - 2) if channels > 2 else np.full(2, mean)
    noise = np.maximum(noise, 0.1 * np.median(noise.clip(1e-3 * mean)))
    band_noise = differences.sum(axis=(1, 2)) / (2 * channels * (channels - 1))
    # Bands count alike unless one is clearly worse, so that chance does not set their weights.
    return signal, noise, np.maximum(band_noise / 1.5, shares @ band_noise)
