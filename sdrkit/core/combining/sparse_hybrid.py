"""Hybrid beams for a single carrier, chosen from a dictionary: section V of Srivastava et al.

A channel is (subcarriers, receivers, senders). Streams have unit power, and a precoder unit norm.
"""

import numpy as np

from sdrkit.core.combining.two_stage import lmmse_second_stage
from sdrkit.core.estimation.pursuit import simultaneous_omp
from sdrkit.core.linalg import hermitian
from sdrkit.core.rates import log_det_rate
from sdrkit.core.types import ComplexArray


def averaged_precoder(channel: ComplexArray, streams: int) -> ComplexArray:
    """Return the target of eq. 57 as printed: the mean of each subcarrier's singular vectors.

    Their phases are arbitrary, so they partly cancel. `wideband_precoder` is the sound target.
    """
    return hermitian(np.linalg.svd(channel)[2][:, :streams]).mean(axis=0)


def somp_precoder(
    target: ComplexArray, dictionary: ComplexArray, chains: int
) -> tuple[ComplexArray, ComplexArray]:
    """Split a flat (senders, streams) into its analog and its digital part: eq. 57."""
    analog = dictionary[:, simultaneous_omp(dictionary, target, chains)]
    digital = np.linalg.pinv(analog) @ target
    return analog, digital / max(float(np.linalg.norm(analog @ digital)), 1e-30)


def somp_combiner(
    precoded: ComplexArray, noise: float, dictionary: ComplexArray, chains: int
) -> tuple[ComplexArray, ComplexArray]:
    """Return a flat analog combiner, and a digital one for each subcarrier: eqs. 58-60.

    The digital part is MMSE on the analog outputs. The least-squares fit of eq. 60 would leave the
    streams mixed wherever the chains do not span every path.
    """
    best = lmmse_second_stage(precoded, noise)
    analog = dictionary[:, simultaneous_omp(dictionary, np.hstack(list(best)), chains)]
    span, triangle = np.linalg.qr(analog)
    return analog, np.linalg.solve(triangle, lmmse_second_stage(hermitian(span) @ precoded, noise))


def bandwidth_efficiency(precoded: ComplexArray, combiners: ComplexArray, noise: float) -> float:
    """Return eq. 64 per subcarrier, in bit/s/Hz. Only the span of each combiner counts."""
    spans, sizes, _ = np.linalg.svd(combiners, full_matrices=False)
    spans = spans * (sizes > 1e-6 * sizes.max())[:, None, :]
    return float(log_det_rate(hermitian(spans) @ precoded / np.sqrt(noise)).mean())
