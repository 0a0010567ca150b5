"""One reading of the chains' phases, from a window with a calibration burst or a reference tone."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from sdrkit.calibration.correction import undo_mixers
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.survey.coherence import normalised
from sdrkit.calibration.survey.cross_spectra import flat_top_window
from sdrkit.core.linalg import leading_eigenvectors
from sdrkit.core.types import ComplexArray, RealArray

# How far from its stated frequency the tone is looked for, in cycles per sample.
_TONE_SEARCH = 0.008
_LEAST_TONE_SNR = 20.0
# In multiples of the squared coherence that noise alone gives.
_LEAST_BURST_COHERENCE = 25
# A variance that makes a reading count for nothing.
_UNKNOWN = 1e6


@dataclass(frozen=True, eq=False)
class Reading:
    """Phases against the reference, beyond those of the calibration, in radians."""

    phases: RealArray
    variances: RealArray


class PhaseReader:
    """`span` is how many samples longer than its window a stretch must be, to line channels up."""

    def __init__(self, calibration: Calibration) -> None:
        whole = np.rint(calibration.delays).astype(int)
        self._offsets = whole - whole.min()
        self.span = int(self._offsets.max())
        self._rest = replace(calibration, delays=calibration.delays - whole)

    def of_burst(self, samples: ComplexArray) -> Reading | None:
        spectra = scipy.fft.fft(self._aligned(samples))[:, 1:]
        spectra /= self._rest.response(np.fft.fftfreq(spectra.shape[1] + 1)[1:])
        coherence = normalised((spectra @ spectra.conj().T).astype(complex))
        np.fill_diagonal(coherence, 0)
        best = np.abs(coherence).max(axis=1) ** 2
        count = spectra.shape[1]
        variances = (1 - np.sqrt(best)) / (2 * count * np.sqrt(best) + 1e-30)
        common = leading_eigenvectors(coherence, 1)[:, 0]
        is_heard = best * count > _LEAST_BURST_COHERENCE
        return self._reading(common, np.where(is_heard, variances, _UNKNOWN))

    def of_tone(self, samples: ComplexArray, frequency: float) -> Reading | None:
        """`frequency` is in cycles per sample."""
        window = self._aligned(samples)
        size = window.shape[1]
        window *= flat_top_window(size).astype(np.float32)
        reach = max(round(_TONE_SEARCH * size), 5)
        bins = round(frequency * size) + np.arange(-reach, reach + 1)
        near = scipy.fft.fft(window, overwrite_x=True).take(bins, axis=1, mode="wrap")
        powers = np.abs(near).astype(float) ** 2
        # The median of exponential noise is log(2) times its mean, and the tone barely moves it.
        noise = np.median(powers, axis=1) / np.log(2) + 1e-12 * powers.max() + 1e-300
        peak = np.sum(powers / noise[:, None], axis=0)[1:-1].argmax() + 1
        # The tone falls between bins, and spreads over its neighbours alike on every channel.
        line = near[:, peak - 1 : peak + 2] / np.sqrt(noise)[:, None]
        amplitudes = line @ np.linalg.svd(line, full_matrices=False)[2][0].conj()
        snr = np.abs(amplitudes) ** 2
        common = amplitudes / self._rest.response(bins[[peak]] / size)[:, 0]
        return self._reading(common, np.where(snr > _LEAST_TONE_SNR, 0.5 / (snr + 1), _UNKNOWN))

    def _aligned(self, samples: ComplexArray) -> ComplexArray:
        size = samples.shape[1] - self.span
        rows = [
            row[first : first + size] for row, first in zip(samples, self._offsets, strict=True)
        ]
        window = undo_mixers(np.array(rows), self._rest)
        return window if np.isfinite(window).all() else np.zeros_like(window)

    def _reading(self, common: ComplexArray, variances: RealArray) -> Reading | None:
        reference = self._rest.reference
        if variances[reference] >= _UNKNOWN or np.sum(variances < _UNKNOWN) < 2:
            return None
        phases = np.angle(common * common[reference].conj()) * (variances < _UNKNOWN)
        phases[reference] = 0
        return Reading(phases.astype(float), np.maximum(variances + variances[reference], 1e-8))
