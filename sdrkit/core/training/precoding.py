"""Algorithms 2 and 3: the rate over all data subcarriers, with the estimate's error as noise.

Both maximise one form, so they share one iteration. For one user it is the downlink (eq. 101).
For several it is the dual uplink (eq. 108), whose rate the downlink reaches by dirty-paper coding.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdrkit.core.combining.eigenbeams import strongest_modes
from sdrkit.core.iteration import best_within_power
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.rates import log_det_rate
from sdrkit.core.types import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class RateProblem:
    """`channels` is (users, subcarriers, outputs, inputs), and precoders end in (inputs, streams).

    `errors`, (users, subcarriers), is the noise that each unit of a precoder's power adds.
    """

    channels: ComplexArray
    errors: RealArray
    streams: int
    power: float

    def rate(self, precoders: ComplexArray) -> float:
        """Return the sum over subcarriers in bit/s/Hz: eqs. 102 and 109."""
        return float(log_det_rate(self._whitened(precoders)[0]).sum())

    def random(self, rng: np.random.Generator) -> ComplexArray:
        shape = *self.errors.shape, self.channels.shape[-1], self.streams
        precoders = complex_normal(rng, shape).astype(complex)
        return precoders * np.sqrt(self.power) / np.linalg.norm(precoders)

    def eigenbeams(self) -> ComplexArray:
        """Return each channel's strongest modes at equal power: a far better start than chance."""
        beams = strongest_modes(self.channels, self.streams)[0]
        return beams * np.sqrt(self.power) / np.linalg.norm(beams)

    def steps(self, precoders: ComplexArray) -> Iterator[tuple[ComplexArray, float]]:
        """Yield each iteration's precoders and their rate, which never falls: eqs. 106 and 113."""
        channels, (outputs, inputs) = self.channels, self.channels.shape[-2:]
        while True:
            yield precoders, self.rate(precoders)
            signal, noise = self._whitened(precoders)
            identity = np.eye(outputs)
            weight = (identity - np.linalg.inv(identity + signal @ hermitian(signal))) / noise
            harm = self.errors * np.einsum("qii->q", weight).real
            curvature = hermitian(channels) @ weight @ channels
            curvature += harm[..., None, None] * np.eye(inputs)
            target = hermitian(channels) @ (channels @ precoders) / noise
            precoders = best_within_power(curvature, target, self.power)

    def _whitened(self, precoders: ComplexArray) -> tuple[ComplexArray, RealArray]:
        """Return every user's streams side by side in unit noise, and the noise that was there."""
        powers = np.sum(np.abs(precoders) ** 2, axis=(-2, -1))
        noise = 1 + np.sum(self.errors * powers, axis=0)[:, None, None]
        return np.concatenate(self.channels @ precoders, axis=-1) / np.sqrt(noise), noise


def rate_problem(estimates: ComplexArray, errors: RealArray, power: float) -> RateProblem:
    """Pose Algorithm 2 for one user, or 3 for several.

    `estimates` is (users, subcarriers, user antennas, chains), seen through orthonormal beams.
    """
    channels = estimates if len(estimates) == 1 else hermitian(estimates)
    errors = np.broadcast_to(errors, estimates.shape[:2])
    return RateProblem(channels, errors, min(estimates.shape[-2:]), power)
