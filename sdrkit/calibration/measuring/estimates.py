"""From a fit to each chain's error relative to a reference, with its 95% interval."""

from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.measuring.fitting import ChainFit, common_factor
from sdrkit.calibration.model import Ripple, Uncertainty
from sdrkit.calibration.survey.coherence import normalised, powers_of
from sdrkit.calibration.survey.cross_spectra import FRESH_SHARE, CrossSpectra
from sdrkit.core.linalg import leading_eigenvectors
from sdrkit.core.types import ComplexArray, RealArray

_Z95 = 1.96
_DB_PER_NEPER = 20 / np.log(10)
_HIGHEST_RIPPLE_ORDER = 20
# How well the correlation peak places a signal that is too narrow to refine.
_ROUGH_DELAY_SAMPLES = 30.0


@dataclass(frozen=True, eq=False)
class ChainEstimates:
    gains: ComplexArray
    delays: RealArray
    uncertainty: Uncertainty


def relative_estimates(
    fit: ChainFit, spectra: CrossSpectra, rough_delays: RealArray | None, reference: int
) -> ChainEstimates:
    """Return gains at 0 Hz and delays, or for a tone (no `rough_delays`) gains at the tone."""
    gains = fit.gains / fit.gains[reference]
    phase_variance, gain_variance, slope_variance = _variances(fit, spectra, reference)
    if len(gains) == 2:
        factor, variance = _two_channel_gain(fit, spectra, reference)
        gains[1 - reference] *= factor
        gain_variance = phase_variance + variance
    delays, delay_variance = np.zeros(len(gains)), np.full(len(gains), np.nan)
    if rough_delays is not None:
        extra, delay_variance = _unblurred(fit, spectra, rough_delays, slope_variance)
        gains = gains * np.exp(2j * np.pi * fit.centre * (extra - extra[reference]))
        delays = rough_delays + extra - (rough_delays + extra)[reference]
        phase_variance = phase_variance + (2 * np.pi * fit.centre) ** 2 * delay_variance
    gains[reference] = 1
    others = _Z95 * (np.arange(len(gains)) != reference)
    uncertainty = Uncertainty(
        others * np.degrees(np.sqrt(phase_variance)),
        others * _DB_PER_NEPER * np.sqrt(gain_variance),
        others * np.sqrt(delay_variance),
    )
    return ChainEstimates(gains, delays, uncertainty)


def unexplained_shares(fit: ChainFit, spectra: CrossSpectra) -> tuple[float, float]:
    """Return the squared misfit beyond chance, over the signal's: on the whole, and band by band.

    A second source shows in the first. Ripple and echoes show only in the second.
    """
    powers, counts = powers_of(fit.flattened), spectra.counts
    signal, weights = fit.signal[:, None, None], fit.weights * counts
    chance = np.abs(powers[:, :, None] * powers[:, None, :] - signal**2) / counts[:, None, None]
    misfit = fit.flattened - signal
    whole = np.abs(np.tensordot(weights, misfit, 1)) ** 2 - 5 * np.tensordot(weights**2, chance, 1)
    by_band = np.tensordot(weights, np.abs(misfit) ** 2 - 2 * chance, 1)
    pairs = ~np.eye(powers.shape[1], dtype=bool)
    return (
        whole[pairs].mean() / (weights @ fit.signal) ** 2,
        by_band[pairs].mean() / (weights @ fit.signal**2),
    )


def fit_ripple(fit: ChainFit, spectra: CrossSpectra, reference: int) -> Ripple | None:
    """Return the smoothest curves that explain each band's departure from the fit."""
    counts = spectra.counts
    variances = fit.difference_power(reference) / (counts * fit.signal)[:, None]
    clear = (np.median(variances, axis=1) < 0.01) & (fit.signal > 0.01 * _typical_signal(fit))
    if clear.sum() < 6:
        return None
    frequencies = spectra.frequencies[clear]
    factors = common_factor(fit.flattened[clear], 1 / fit.noise)
    ratios = factors / factors[:, reference, None]
    logs = np.log(np.abs(ratios)) + 1j * np.unwrap(np.angle(ratios), axis=0)
    weights = np.sqrt(counts[clear] * np.minimum(fit.signal[clear], _typical_signal(fit)))
    curves = [_smooth(frequencies, log, weights) for log in logs.T]
    return Ripple(frequencies, np.exp(curves))


def _unblurred(
    fit: ChainFit, spectra: CrossSpectra, rough_delays: RealArray, slope_variance: RealArray
) -> tuple[RealArray, RealArray]:
    """Return what to add to the rough delays, and its variance.

    The window smears each frequency over its neighbours, which flattens the slope of the phase.
    """
    if not spectra.shows_delay(fit.spread):
        return fit.delays, np.full(len(fit.delays), _ROUGH_DELAY_SAMPLES**2)
    stretch = 1 / (1 - spectra.blur / fit.spread)
    mended = (stretch - 1) * (rough_delays - np.rint(rough_delays) + fit.delays)
    # The nearer the signal comes to the window's width, the more of the rough error stays.
    doubt = _ROUGH_DELAY_SAMPLES * (2 * spectra.blur / fit.spread) ** 2
    return fit.delays + mended, slope_variance * (stretch / (2 * np.pi)) ** 2 + doubt**2


def _typical_signal(fit: ChainFit) -> float:
    return float(np.average(fit.signal, weights=fit.weights * fit.signal))


def _smooth(frequencies: RealArray, values: ComplexArray, weights: RealArray) -> ComplexArray:
    """Fit the polynomial whose order the Bayesian information criterion prefers."""
    count = len(values)
    positions = np.interp(frequencies, frequencies[[0, -1]], [-1, 1])
    basis = np.polynomial.legendre.legvander(positions, min(_HIGHEST_RIPPLE_ORDER, count // 2))
    orthogonal = np.linalg.qr(basis * weights[:, None])[0]
    curves = np.cumsum(orthogonal * (orthogonal.T @ (values * weights)), axis=1) / weights[:, None]
    misfit = weights**2 @ np.abs(curves - values[:, None]) ** 2 + 1e-30
    return curves[:, np.argmin(count * np.log(misfit) + np.log(2 * count) * np.arange(len(misfit)))]


def _variances(
    fit: ChainFit, spectra: CrossSpectra, reference: int
) -> tuple[RealArray, RealArray, RealArray]:
    """Return the variances of the phase at the centre, the log gain and the phase's slope."""
    weights, counts = fit.weights, spectra.counts
    offsets = spectra.frequencies - fit.centre
    differences = fit.difference_power(reference)
    # Each channel is compared with a beam of the others, which has noise of its own.
    trust = 1 / fit.noise
    level = differences / (fit.noise + fit.noise[reference])
    third_parties = np.maximum(trust.sum() - trust - trust[reference], trust.min())

    def variance(lever: RealArray, beam_trust: RealArray) -> RealArray:
        scatter = differences * (fit.signal[:, None] + level / beam_trust)
        total = (weights * counts * lever) @ fit.signal
        return (weights**2 * counts * lever) @ scatter / max(2 * FRESH_SHARE * total**2, 1e-300)

    flat = np.ones(len(offsets))
    return (
        variance(flat, trust.sum()),
        variance(flat, third_parties),
        variance(offsets**2, trust.sum()),
    )


def _two_channel_gain(fit: ChainFit, spectra: CrossSpectra, reference: int) -> tuple[float, float]:
    """Return a correction to the gain of a pair, and the variance that it adds to the log gain.

    Bands and times without signal show the ratio of the two noise powers. Without any, the gain
    may lie anywhere between all noise on one channel and all on the other.
    """
    total = np.tensordot(fit.weights * spectra.counts, fit.flattened, 1)
    coherence = min(abs(normalised(total)[0, 1]), 1.0)
    by_time = spectra.sums.sum(axis=1, dtype=np.complex128)
    cells = np.concatenate([spectra.by_band, by_time])
    counts = np.concatenate([spectra.counts, spectra.tiles * spectra.bins.sum()])
    squared = np.abs(normalised(cells)[:, 0, 1]) ** 2
    quiet = squared < np.minimum(0.01 * coherence**2 + 4 / counts, 0.25 * coherence**2)
    noise = powers_of(cells[quiet]).sum(axis=0) / np.abs(fit.gains) ** 2
    if counts[quiet].sum() < 200 or not noise.all():
        return 1.0, (np.log(coherence) / _Z95) ** 2
    other = 1 - reference
    scale = np.sqrt(noise)
    vector = np.abs(leading_eigenvectors(total / np.outer(scale, scale), 1)[:, 0]) * scale
    return vector[other] / vector[reference], 0.5 * np.log(coherence) ** 2 / counts[quiet].sum()
