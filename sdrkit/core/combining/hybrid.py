"""Hybrid combiners: first stages that are flat over the band and made of phase shifters alone.

Each takes a channel in unit noise, (subcarriers, antennas, streams), and returns
(antennas, outputs) with entries of unit modulus.
"""

import numpy as np

from sdrkit.core.combining.eigenbeams import svd_second_stage
from sdrkit.core.combining.two_stage import FirstStage, wideband_covariance, wideband_first_stage
from sdrkit.core.linalg import hermitian, leading_eigenvectors
from sdrkit.core.types import ComplexArray

_MOST_ROUNDS = 200
_SETTLED = 1e-5


def lsaa_first_stage(channel: ComplexArray, outputs: int) -> ComplexArray:
    """Raise log det(I + Q^H R Q / antennas) one phase at a time, R being the band's mean of B B^H.

    From Sohrabi and Yu, Hybrid Analog and Digital Beamforming for mmWave OFDM Large-Scale
    Antenna Arrays. It starts from the phases of R's leading eigenvectors.
    """
    subcarriers, antennas, _ = channel.shape
    covariance = wideband_covariance(channel.astype(complex)) / (subcarriers * antennas)
    analog = _phases(leading_eigenvectors(covariance, outputs))
    reached = -np.inf
    for _ in range(_MOST_ROUNDS):
        for column in range(outputs):
            others = np.delete(analog, column, axis=1)
            seen = covariance @ others
            gram = np.eye(outputs - 1) + hermitian(others) @ seen
            unexplained = covariance - seen @ np.linalg.solve(gram, hermitian(seen))
            np.fill_diagonal(unexplained, 0)
            for antenna, row in enumerate(unexplained):
                pull = row @ analog[:, column]
                analog[antenna, column] = pull / abs(pull) if pull else 1
        before = reached
        reached = np.linalg.slogdet(np.eye(outputs) + hermitian(analog) @ covariance @ analog)[1]
        if reached - before <= _SETTLED * reached:
            break
    return analog


def pe_altmin_first_stage(channel: ComplexArray, outputs: int) -> ComplexArray:
    """Approach each subcarrier's best combiner, by turns a semi-unitary fit and phase extraction.

    From Yu, Shen, Zhang and Letaief, Alternating Minimization Algorithms for Hybrid Precoding in
    Millimeter Wave MIMO Systems. It starts from eigenvector phases in place of random ones.
    """
    best = svd_second_stage(channel)
    analog = _phases(wideband_first_stage(best, outputs))
    reached = 0.0
    for _ in range(_MOST_ROUNDS):
        digital = svd_second_stage(hermitian(analog) @ best)
        pull = np.sum(best @ hermitian(digital), axis=0)
        analog = _phases(pull)
        before, reached = reached, float(np.abs(pull).sum())
        if reached - before <= _SETTLED * reached:
            break
    return analog


def ss_svd_first_stage(channel: ComplexArray, outputs: int) -> ComplexArray:
    """Give each chain the phases of the strongest mode that the chains before it left over.

    This stands for Tsai, Chiu and Chao, Sub-System SVD Hybrid Beamforming Design for Millimeter
    Wave Multi-Carrier Systems. It is a reading of that title, not checked against the paper.
    """
    covariance = wideband_covariance(channel.astype(complex))
    analog = np.empty((len(covariance), 0), complex)
    for _ in range(outputs):
        outside = np.eye(len(covariance)) - analog @ np.linalg.pinv(analog)
        strongest = leading_eigenvectors(outside @ covariance @ outside, 1)
        analog = np.hstack([analog, _phases(strongest)])
    return analog


def _phases(matrix: ComplexArray) -> ComplexArray:
    return np.exp(1j * np.angle(matrix))


HYBRID_FIRST_STAGES: dict[str, FirstStage] = {
    "lsaa": lsaa_first_stage,
    "pe-altmin": pe_altmin_first_stage,
    "ss-svd": ss_svd_first_stage,
}
