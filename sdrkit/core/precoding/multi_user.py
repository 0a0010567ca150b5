"""Precoders for several users. Equations are those of Khorsandmanesh et al."""

from collections.abc import Sequence

import numpy as np

from sdrkit.core.combining.eigenbeams import strongest_modes, unit_columns, water_filled
from sdrkit.core.combining.two_stage import lmmse_second_stage
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray, RealArray


def regularised_beams(
    channels: Sequence[ComplexArray], streams: int, loading: float
) -> list[tuple[ComplexArray, RealArray]]:
    """Return each user's unit beams, and their ratios of signal to leakage plus `loading`.

    Channels are (..., receivers, antennas). This is eq. 41 with every user's channel inside the
    inverse, cut to the `streams` beams of the highest ratio.
    """
    channels = [_at_most_square(channel.astype(complex, copy=False)) for channel in channels]
    inverse = _regularised_inverse(np.concatenate(channels, axis=-2), loading)
    edges = np.cumsum([channel.shape[-2] for channel in channels])[:-1]
    users = []
    for channel, own in zip(channels, np.split(inverse, edges, axis=-1), strict=True):
        shares, mixes = (each[..., ::-1][..., :streams] for each in np.linalg.eigh(channel @ own))
        shares = np.clip(shares, 0, 1 - 1e-15)
        users.append((unit_columns(own @ mixes), shares / (1 - shares)))
    return users


def regularised_precoder(
    channels: Sequence[ComplexArray], streams: int, noise: float
) -> ComplexArray:
    """Return flat beams of unit norm that avoid the other users, as (..., antennas, all streams).

    Channels are (..., subcarriers, receivers, antennas), and `noise` is a variance for streams of
    unit power. Flat beams leave the precoded channel as smooth in frequency as the channel.
    """
    rows = [subband_rows(channel, 1)[..., 0, :, :] for channel in channels]
    least = 1e-10 * max(float(np.sum(np.abs(each) ** 2)) for each in rows) + 1e-60
    users = regularised_beams(rows, streams, max(noise, least))
    return np.concatenate([beams for beams, _ in users], axis=-1)


def joint_precoder(channels: ComplexArray, streams: int, power: float) -> ComplexArray:
    """Return regularised beams, water-filled within each user's equal share of `power`.

    `channels` is (users, ..., receivers, antennas) in unit noise, and the result is
    (users, ..., antennas, streams). For one user this is the SVD precoder.
    """
    share = power / len(channels)
    users = regularised_beams(list(channels), streams, 1 / share)
    return np.stack([water_filled(beams, ratios / share, share) for beams, ratios in users])


def printed_mmse_precoder(channels: ComplexArray, streams: int, power: float) -> ComplexArray:
    """Return eqs. 41 and 45, shaped as `joint_precoder`. Each user's inverse ignores the others.

    As printed the matrix has a column for each receiver. This keeps its strongest `streams` modes.
    """
    share = power / len(channels)
    beams, gains = strongest_modes(channels, streams)
    weights = np.sqrt(gains) / (gains + 1 / share)
    weights /= np.maximum(np.linalg.norm(weights, axis=-1, keepdims=True), 1e-100)
    return np.sqrt(share) * beams * weights[..., None, :]


def subband_rows(channel: ComplexArray, subbands: int) -> ComplexArray:
    """Stack the subcarriers of each subband as rows, whose Gram matrix is the subband's mean."""
    *batch, subcarriers, _, antennas = channel.shape
    return channel.reshape(*batch, subbands, -1, antennas) / np.sqrt(subcarriers // subbands)


def _at_most_square(rows: ComplexArray) -> ComplexArray:
    """Only the Gram matrix counts, and a triangular factor has the same one."""
    return np.asarray(np.linalg.qr(rows, mode="r")) if rows.shape[-2] > rows.shape[-1] else rows


def _regularised_inverse(rows: ComplexArray, loading: float) -> ComplexArray:
    """Return (G^H G + loading I)^-1 G^H, by way of the smaller Gram matrix."""
    if rows.shape[-2] < rows.shape[-1]:
        return lmmse_second_stage(hermitian(rows), loading)
    return hermitian(lmmse_second_stage(rows, loading))
