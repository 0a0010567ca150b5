"""Precoders that seek the highest sum rate of single-antenna devices.

A channel is (devices, antennas) in unit noise, and a precoder (antennas, devices). The iterative
ones yield each precoder with its sum rate, for `iteration.settled`.
"""

from collections.abc import Iterator

import numpy as np

from sdrkit.core.combining.eigenbeams import unit_columns
from sdrkit.core.combining.two_stage import lmmse_second_stage, stream_sinr
from sdrkit.core.iteration import best_within_power
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray


def sum_rate(channel: ComplexArray, precoder: ComplexArray) -> float:
    """Return bit/s/Hz, with each device taking the others' signals as noise."""
    sinrs = stream_sinr(np.eye(len(channel)), channel @ precoder, 1.0)
    return float(np.sum(np.log2(1 + sinrs)))


def mrt_precoder(channel: ComplexArray, power: float) -> ComplexArray:
    return _equal_powers(hermitian(channel), power)


def zf_precoder(channel: ComplexArray, power: float) -> ComplexArray:
    return _equal_powers(np.linalg.pinv(channel), power)


def wmmse_steps(channel: ComplexArray, power: float) -> Iterator[tuple[ComplexArray, float]]:
    """Weighted MMSE: by turns the devices' gains and weights, and the precoder. No rate is lost."""
    precoder = _regularised_zf(channel, power)
    while True:
        yield precoder, sum_rate(channel, precoder)
        effective = channel @ precoder
        own, total = effective.diagonal(), np.sum(np.abs(effective) ** 2, axis=1) + 1
        gains, weights = own / total, total / (total - np.abs(own) ** 2)
        curvature = (hermitian(channel) * (weights * np.abs(gains) ** 2)) @ channel
        precoder = best_within_power(curvature, hermitian(channel) * (weights * gains), power)


def gpip_steps(rows: ComplexArray, power: float) -> Iterator[tuple[ComplexArray, float]]:
    """Generalised power iteration on the product of the devices' 1 + SINR. A step may lose rate.

    `rows` is (devices, rank, antennas), and their Gram matrix is what the transmitter expects of
    a device's h h^H. For a known channel that is its one row. Else the rate is an expectation.
    """
    devices, rank, antennas = rows.shape
    stacked = rows.reshape(-1, antennas)
    precoder = _regularised_zf(rows[:, 0], power)

    def weighted_gram(weights: ComplexArray) -> ComplexArray:
        gram = (hermitian(stacked) * np.repeat(weights, rank)) @ stacked
        return gram + weights.sum() / power * np.eye(antennas)

    while True:
        received = np.sum(np.abs(stacked @ precoder).reshape(devices, rank, -1) ** 2, axis=1)
        total = received.sum(axis=1) + 1
        unwanted = total - received.diagonal()
        yield precoder, float(np.sum(np.log2(total / unwanted)))
        # Each device's matrix is one shared matrix less its own term, so one inverse serves all.
        inverse = np.linalg.inv(weighted_gram(1 / unwanted))
        shared = (inverse @ weighted_gram(1 / total) @ precoder).T[..., None]
        own = hermitian((stacked @ inverse).reshape(rows.shape))
        inner = unwanted[:, None, None] * np.eye(rank) - rows @ own
        precoder = (shared + own @ np.linalg.solve(inner, rows @ shared))[..., 0].T
        precoder *= np.sqrt(power) / np.linalg.norm(precoder)


def _regularised_zf(channel: ComplexArray, power: float) -> ComplexArray:
    return _equal_powers(lmmse_second_stage(hermitian(channel), len(channel) / power), power)


def _equal_powers(beams: ComplexArray, power: float) -> ComplexArray:
    return unit_columns(beams) * np.sqrt(power / beams.shape[-1])
