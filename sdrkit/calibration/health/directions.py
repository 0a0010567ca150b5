"""The sources in a covariance: their number, their angles, and three classic spectra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdrkit.core.angles.path_fitting import aperture_of
from sdrkit.core.angles.source_count import count_sources
from sdrkit.core.angles.spectra import (
    LEAST_EXPLAINED,
    Arrivals,
    bartlett_spectrum,
    find_arrivals,
    music_spectrum,
    mvdr_spectrum,
)
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.types import ComplexArray, IntArray, RealArray

_STEP_DEG = 0.1
# A source under this share of the strongest counts only if its arrivals explain nearly all of it.
_FAINT, _NEARLY_ALL = 0.02, 0.95
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Directions:
    """What `channels` of an array see. `sources` are independent; each may arrive by many paths.

    `spectra` run over `azimuths`, and give each method's highest value over the elevations of the
    arrivals. `has_elevation` is false for a line.
    """

    channels: IntArray
    covariance: ComplexArray
    sources: int
    arrivals: Arrivals
    has_elevation: bool
    azimuths: RealArray
    spectra: dict[str, RealArray]

    @property
    def fits_the_array(self) -> bool:
        return not self.sources or self.arrivals.explained >= LEAST_EXPLAINED

    def peaks(self, method: str) -> RealArray:
        """Return the azimuths of a spectrum's highest peaks, at most one for each arrival."""
        values = np.pad(self.spectra[method], 1)
        tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        highest = tops[np.argsort(-values[tops + 1])]
        return self.azimuths[highest[: len(self.arrivals.azimuths)]]


def find_directions(
    covariance: ComplexArray, snapshots: float, array: AntennaArray, channels: IntArray
) -> Directions:
    """Use only these `channels` of the covariance and the array."""
    if len(channels) < array.elements:
        array = AntennaArray(array.positions[channels])
    covariance = _above_rounding(covariance[np.ix_(channels, channels)])
    count = count_sources(covariance, snapshots, array)
    levelled = count.levelled(covariance)
    sources, arrivals = _plane_waves(levelled, array, count.sources)
    has_elevation = len(aperture_of(array).axes) > 1
    azimuths = _azimuths_seen_by(array)
    elevations = np.unique(arrivals.elevations) if len(arrivals.elevations) else np.zeros(1)
    methods: dict[str, Callable[..., RealArray]] = {
        "bartlett": bartlett_spectrum,
        "mvdr": mvdr_spectrum,
        "music": partial(music_spectrum, sources=sources),
    }
    spectra = {
        name: method(levelled, array, azimuths, elevations[:, None]).max(axis=0)
        for name, method in methods.items()
    }
    return Directions(channels, covariance, sources, arrivals, has_elevation, azimuths, spectra)


def _above_rounding(covariance: ComplexArray) -> ComplexArray:
    """With no noise, sums in single precision leave eigenvalues on both sides of zero."""
    values, vectors = np.linalg.eigh(covariance.astype(np.complex128))
    return (vectors * np.maximum(values, _ROUNDING * values[-1])) @ vectors.conj().T


def _plane_waves(covariance: ComplexArray, array: AntennaArray, most: int) -> tuple[int, Arrivals]:
    """Drop each faint source that is no plane wave: it is a strong one's trace in faulty chains."""
    values, vectors = np.linalg.eigh(covariance)
    excess = values - values[: len(values) - most].mean()
    for sources in range(most, 1, -1):
        arrivals = find_arrivals(covariance, array, sources)
        steering = array.steering(arrivals.azimuths, arrivals.elevations).T
        # A small singular value would let two near angles mimic any smooth error.
        spanned = steering @ np.linalg.pinv(steering, rcond=0.05) @ vectors[:, -sources]
        if excess[-sources] > _FAINT * excess[-1] or np.linalg.norm(spanned) ** 2 > _NEARLY_ALL:
            return sources, arrivals
    return min(most, 1), find_arrivals(covariance, array, min(most, 1))


def _azimuths_seen_by(array: AntennaArray) -> RealArray:
    """Return the whole circle, or the half in front of an array that cannot tell the halves."""
    aperture = aperture_of(array)
    if np.linalg.matrix_rank(aperture.axes[:, :2], tol=0.03) == 2:
        return np.radians(np.arange(-180, 180, _STEP_DEG))
    front = aperture.angles(np.zeros((1, len(aperture.axes))))[0][0]
    return front + np.radians(np.linspace(-90, 90, round(180 / _STEP_DEG) + 1))
