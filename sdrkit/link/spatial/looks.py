"""From a sounding to snapshots across the array in unit noise, and back to a channel.

The delay-domain estimate of a stream has only a few coefficients on each antenna. Each is an
observation in the sense of Bacci et al., and its noise is independent of the others'.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sdrkit.core.estimation.delay import comb_basis
from sdrkit.core.geometry import AntennaArray, line_array
from sdrkit.core.linalg import hermitian
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray
from sdrkit.link.sounding import Sounding

# Noise within this factor of the median counts as white.
_NOISE_SPAN = 2.0
# A stream lost in noise must keep some channel, since the second stage divides by it.
_LEAST_KEPT = 0.1
_SOUNDINGS_TO_LEARN = 3

_assumed_line = lru_cache(maxsize=8)(line_array)


@dataclass(frozen=True, eq=False)
class StreamLook:
    """One stream: its channel is about `responses.T @ snapshots`.

    `snapshots` is (coefficients, antennas), in unit noise, and `responses` is
    (coefficients, subcarriers).
    """

    snapshots: ComplexArray
    responses: ComplexArray


@dataclass(frozen=True, eq=False)
class ArrayLook:
    """All streams. `outward` takes a change of the snapshots back to the antennas."""

    sounding: Sounding
    streams: list[StreamLook]
    outward: ComplexArray

    def channel(self, estimates: list[ComplexArray]) -> ComplexArray:
        """Return the sounding's channel, with each stream's snapshots replaced by its estimate."""
        changes = [
            look.responses.T @ ((estimate - look.snapshots) @ self.outward.T)
            for look, estimate in zip(self.streams, estimates, strict=True)
        ]
        return (self.sounding.channel + np.stack(changes, axis=-1)).astype(np.complex64)


def look_at(sounding: Sounding, keep_geometry: bool) -> ArrayLook:
    """Whitening would bend plane waves. To keep them, only a jammer or a dead chain is set aside.

    The channel along such a direction then stays that of the delay-domain estimate.
    """
    values, vectors = np.linalg.eigh(sounding.noise)
    values = np.maximum(values, 1e-12 * values[-1])
    inward, outward = 1 / np.sqrt(values), np.sqrt(values)
    if keep_geometry:
        relative = values / np.median(values)
        passed = np.minimum(_NOISE_SPAN / relative, 1)
        level = np.sqrt(np.mean(values * passed**2))
        inward, outward = passed / level, np.minimum(_NOISE_SPAN * relative, 1) * level
    into, back = ((vectors * gains) @ hermitian(vectors) for gains in (inward, outward))
    streams = [_look(sounding, stream, into) for stream in range(sounding.waveform.streams)]
    return ArrayLook(sounding, streams, back)


def array_of(sounding: Sounding) -> AntennaArray:
    """An unknown array is taken to be a half-wavelength line. The receiver warns of it."""
    return sounding.array or _assumed_line(sounding.channel.shape[1])


def excess_share(residual: ComplexArray, fitted: float = 0.0) -> float:
    """Return the share of a residual that is not unit noise, after `fitted` terms to a snapshot."""
    noise = max(residual.size - fitted * len(residual), 1e-30)
    return 1 - noise / max(float(np.vdot(residual, residual).real), noise)


def guarded(estimate: ComplexArray, snapshots: ComplexArray, fitted: float) -> ComplexArray:
    """Give back what a model removed beyond the noise, after James and Stein.

    A model that does not fit then costs little or nothing against no model at all.
    """
    removed = snapshots - estimate
    return estimate + max(excess_share(removed, fitted), _LEAST_KEPT) * removed


def too_few_soundings(count: int) -> list[str]:
    if not 0 < count < _SOUNDINGS_TO_LEARN:
        return []
    return [
        f"The estimator learns from earlier looks at the whole array, but had only {count}, so it "
        f"gained little over 'delay'. It needs {_SOUNDINGS_TO_LEARN} or more: give more frames, or "
        "shorten --beam-interval. On a calibrated array, 'omp' gains from the first frame."
    ]


def too_few_antennas(count: int) -> list[str]:
    if count > 1:
        return []
    return ["The estimator works across antennas, but there is only one. Use 'delay'."]


def _look(sounding: Sounding, stream: int, inward: ComplexArray) -> StreamLook:
    waveform, window = sounding.waveform, sounding.windows[stream]
    comb = waveform.training.combs[stream]
    analysis, synthesis = comb_basis(waveform, stream, window.width)
    ramp = phasor(-window.centre * waveform.subcarriers / waveform.fft_size)
    centred = sounding.channel[comb, :, stream] * ramp[comb, None].conj()
    gain = np.sqrt(waveform.training.repeats * waveform.training.energies[stream] / len(comb))
    snapshots = gain * analysis[:, : window.rank].T @ centred @ inward.T
    return StreamLook(snapshots, synthesis[: window.rank] * ramp / gain)
