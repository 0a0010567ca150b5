"""Precoders: from an estimate of the downlink channel to the weights of each stream.

A channel is (..., subcarriers, receivers, antennas). A precoder returns (..., antennas, streams),
or (..., subcarriers, antennas, streams) if it varies over the band. Columns have unit norm: a link
with fixed QAM cannot let water-filling starve a stream.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sdrkit.core.combining.eigenbeams import strongest_modes
from sdrkit.core.combining.two_stage import wideband_first_stage
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray


class Precoder(Protocol):
    def __call__(self, channel: ComplexArray, streams: int) -> ComplexArray: ...


class JointPrecoder(Protocol):
    """Takes one channel per user and the streams of each. Its columns go user by user."""

    def __call__(
        self, channels: Sequence[ComplexArray], streams: int, noise: float
    ) -> ComplexArray: ...


def each_alone(precoder: Precoder) -> JointPrecoder:
    """Serve every user with `precoder`, as if the others were not there."""
    return lambda channels, streams, noise: np.concatenate(
        [precoder(channel, streams) for channel in channels], axis=-1
    )


def wideband_precoder(channel: ComplexArray, streams: int) -> ComplexArray:
    """Return the flat beams that deliver the most energy over the whole band."""
    return wideband_first_stage(hermitian(channel), streams)


def subcarrier_precoder(channel: ComplexArray, streams: int) -> ComplexArray:
    """Return each subcarrier's leading right singular vectors, at equal power.

    This is eq. 31 of Khorsandmanesh et al. without water-filling. Each vector is turned to agree
    in phase with its wideband beam, so that the precoded channel stays smooth in frequency.
    """
    beams = strongest_modes(channel, streams)[0]
    flat = wideband_precoder(channel, streams)[..., None, :, :]
    agreement = np.sum(flat.conj() * beams, axis=-2, keepdims=True)
    return beams * np.exp(-1j * np.angle(agreement))


def _no_precoder(channel: ComplexArray, streams: int) -> ComplexArray:
    """Send stream i from antenna i."""
    selection = np.eye(channel.shape[-1], streams)
    return np.broadcast_to(selection, (*channel.shape[:-3], *selection.shape))


PRECODERS: dict[str, Precoder] = {
    "wideband": wideband_precoder,
    "subcarrier": subcarrier_precoder,
    "none": _no_precoder,
}
