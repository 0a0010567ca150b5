"""The two stages of Khorsandmanesh, Björnson, Jaldén and Lindoff. Both act as `matrix^H y`."""

from typing import Protocol

import numpy as np

from sdrkit.core.linalg import hermitian, inverse_square_root, leading_eigenvectors
from sdrkit.core.types import ComplexArray, RealArray


class FirstStage(Protocol):
    def __call__(self, channel: ComplexArray, outputs: int, /) -> ComplexArray:
        """Choose Q for a channel in white noise, of shape (..., subcarriers, antennas, streams).

        Result: (..., antennas, outputs) if flat, else (..., subcarriers, antennas, outputs).
        """


class SecondStage(Protocol):
    def __call__(self, channel: ComplexArray, noise_variance: float, /) -> ComplexArray:
        """Choose W for (..., outputs, streams) in white noise. The result has the same shape."""


def wideband_covariance(channel: ComplexArray) -> ComplexArray:
    """Return the sum over subcarriers of B B^H, as (..., antennas, antennas)."""
    columns = channel.swapaxes(-3, -2).reshape(*channel.shape[:-3], channel.shape[-2], -1)
    return columns @ hermitian(columns)


def wideband_first_stage(channel: ComplexArray, outputs: int) -> ComplexArray:
    """Return the flat combiner that keeps the most channel energy. It can run before the FFT."""
    return leading_eigenvectors(wideband_covariance(channel), outputs)


def per_subcarrier_first_stage(channel: ComplexArray, outputs: int) -> ComplexArray:
    """Return the paper's Q (eq. 32). Its columns past the number of streams are arbitrary."""
    return np.linalg.svd(channel)[0][..., :outputs]


def whitened_first_stage(
    method: FirstStage, channel: ComplexArray, noise: ComplexArray, outputs: int
) -> ComplexArray:
    """Run `method` on the whitened channel, so that Q turns away from interference.

    `noise` is (antennas, antennas). The result has orthonormal columns.
    """
    whitener = inverse_square_root(noise)
    first_stage = whitener @ method(whitener @ channel, outputs)
    return first_stage @ inverse_square_root(hermitian(first_stage) @ first_stage)


def with_white_outputs(first_stage: ComplexArray, noise: ComplexArray) -> ComplexArray:
    """Return a combiner of the same span whose outputs carry white noise of unit variance."""
    return first_stage @ inverse_square_root(hermitian(first_stage) @ noise @ first_stage)


def outputs_needed(eigenvalues: RealArray, streams: int, leak: float = 0.05) -> int:
    """Return the least Nc that leaves out under `leak` of the weakest stream's energy.

    `eigenvalues` are those of the wideband covariance, in any order.
    """
    ordered = np.sort(np.maximum(eigenvalues, 0))[::-1]
    left_out = ordered.sum() - np.cumsum(ordered)
    enough = left_out <= leak * ordered[streams - 1] + 1e-9 * ordered[0]
    return max(streams, int(np.argmax(enough)) + 1)


def lmmse_second_stage(channel: ComplexArray, noise_variance: float) -> ComplexArray:
    """Return the linear MMSE combiner for streams of unit power."""
    gram = hermitian(channel) @ channel
    loading = noise_variance * np.eye(channel.shape[-1])
    return hermitian(np.linalg.solve(gram + loading, hermitian(channel)))


def zero_forcing_second_stage(channel: ComplexArray, noise_variance: float) -> ComplexArray:
    return hermitian(np.linalg.pinv(channel))


def unbiased(second_stage: ComplexArray, channel: ComplexArray) -> ComplexArray:
    """Scale each column so that its own stream passes with a gain of one."""
    gain = np.sum(second_stage * channel.conj(), axis=-2, keepdims=True)
    return second_stage / np.where(gain == 0, 1, gain)


def stream_sinr(
    second_stage: ComplexArray, channel: ComplexArray, noise_variance: float
) -> RealArray:
    """Return each stream's signal to interference and noise ratio, as (..., streams)."""
    power = np.abs(hermitian(second_stage) @ channel) ** 2
    own = np.eye(power.shape[-1], dtype=bool)
    noise = noise_variance * np.sum(np.abs(second_stage) ** 2, axis=-2)
    return power[..., own] / np.maximum(np.sum(power * ~own, axis=-1) + noise, 1e-30)


FIRST_STAGES: dict[str, FirstStage] = {
    "wideband": wideband_first_stage,
    "per-subcarrier": per_subcarrier_first_stage,
}
SECOND_STAGES: dict[str, SecondStage] = {
    "lmmse": lmmse_second_stage,
    "zero-forcing": zero_forcing_second_stage,
}
