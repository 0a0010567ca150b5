"""How much signal each pair of channels shares, and which channels belong together."""

import numpy as np

from sdrkit.calibration.survey.cross_spectra import CrossSpectra
from sdrkit.core.types import ComplexArray, IntArray, RealArray

# A squared coherence of 0.005 is an SNR of -11 dB on both channels.
_LEAST_COHERENCE = 0.005
# In standard deviations of the coherence that noise alone gives.
_SIGNIFICANT = 12
# A pair under this share of the typical coherence is linked by leakage only.
_LEAKAGE_SHARE = 0.05


def powers_of(covariance: ComplexArray) -> RealArray:
    return np.einsum("...kk->...k", covariance).real


def normalised(covariance: ComplexArray) -> ComplexArray:
    """Return the complex coherence, which is zero for a silent channel."""
    amplitudes = np.sqrt(np.maximum(powers_of(covariance), 1e-150))
    return covariance / (amplitudes[..., :, None] * amplitudes[..., None, :])


def band_shares(by_band: ComplexArray) -> RealArray:
    """Return the share of a typical channel's power that lies in each band."""
    powers = powers_of(by_band)
    shares = np.median(powers / np.maximum(powers.sum(axis=0), 1e-300), axis=1) + 1e-30
    return shares / shares.sum()


def pair_coherence(spectra: CrossSpectra) -> RealArray:
    """Return the squared coherence of each pair over the bands, or 0 where it could be chance."""
    by_band = spectra.by_band
    shares, chance = band_shares(by_band), 1 / np.maximum(spectra.counts * _duty(spectra), 2)
    weights = shares / (1 - chance)
    coherence = np.tensordot(weights, np.abs(normalised(by_band)) ** 2, 1) - weights @ chance
    least = np.clip(_SIGNIFICANT * np.linalg.norm(weights * chance), _LEAST_COHERENCE, 0.9)
    coherence[(coherence < least) | (spectra.tiles.sum() < 2)] = 0
    np.fill_diagonal(coherence, 0)
    return np.minimum(coherence, 1)


def _duty(spectra: CrossSpectra) -> float:
    """Return the share of the time that counts: bursts leave fewer values to average."""
    energy = powers_of(spectra.sums).sum(axis=1, dtype=float)
    shares = np.mean(energy / np.maximum(energy.sum(axis=0), 1e-300), axis=1)
    crowding = spectra.tiles.sum() * np.sum(shares**2 / spectra.tiles)
    return float(shares.sum() ** 2 / crowding) if crowding else 1.0


def best_coherence(spectra: CrossSpectra) -> RealArray:
    """Return `pair_coherence` over the whole or its best quarter, which a jump cannot cancel."""
    segments = len(spectra.tiles)
    whole = pair_coherence(spectra)
    if segments < 8:
        return whole
    quarters = [slice(part * segments // 4, (part + 1) * segments // 4) for part in range(4)]
    best = np.max([pair_coherence(spectra.during(part)) for part in quarters], axis=0)
    return np.where(best > 2 * whole, best, whole)


def coherent_group(coherence: RealArray) -> IntArray:
    """Return the largest set of channels that a shared signal links, or none."""
    best = coherence.max(axis=1)
    if not best.any():
        return np.zeros(0, int)
    linked = coherence > _LEAKAGE_SHARE * np.median(best[best > 0])
    np.fill_diagonal(linked, True)
    # Each squaring doubles the length of the chains of links that are followed.
    for _ in range(len(best).bit_length()):
        linked = linked @ linked
    return np.flatnonzero(linked[linked.sum(axis=1).argmax()])
