"""Finding clipped samples at any level: a 12-bit converter in a 16-bit file never reaches 1.0."""

import numpy as np

from sdrkit.core.types import BoolArray, ComplexArray, RealArray

_LEAST_SAMPLES = 6
# A limit holds this many times the samples of its shoulder, the last 2% of the way to it.
_PILE_UP, _SHOULDER = 2.5, 0.02
# The samples that are looked at first, to spare sorting a whole channel.
_GLANCE = 256


def count_clipped(samples: ComplexArray) -> int:
    """Return how many of one channel's samples pile up at a limit of I, Q or the magnitude."""
    parts = samples.view(np.float32)
    rails = [parts == parts.max(), parts == parts.min()]
    if sum(map(np.count_nonzero, rails)) >= _LEAST_SAMPLES and _rails_are_limits(parts, rails):
        return int(np.count_nonzero((rails[0] | rails[1]).reshape(-1, 2).any(axis=1)))
    return _count_at_magnitude_limit(samples)


def squared_off(samples: ComplexArray) -> BoolArray:
    """Mark the channels whose I and Q never leave the rails, while another takes many values.

    On its own, such a channel cannot be told from clean QPSK with square pulses.
    """
    glances = samples[:, :_GLANCE].view(np.float32)
    levels = 1 + np.count_nonzero(np.diff(np.sort(glances)), axis=1)
    marked = (levels == 2) & (levels.max() > _GLANCE // 8)
    for channel in np.flatnonzero(marked):
        row = samples[channel]
        both_swing = np.ptp(row.real) and np.ptp(row.imag)
        marked[channel] = both_swing and len(np.unique(row.view(np.float32))) == 2
    return marked


def _rails_are_limits(parts: RealArray, rails: list[BoolArray]) -> bool:
    at_rail = rails[0] | rails[1]
    top, bottom = parts.max(), parts.min()
    inside = parts[~at_rail]
    if not len(inside):
        return False
    # A coarse converter has no level within the shoulder, so reach at least to the next one.
    width = _SHOULDER * (top - bottom) / 2
    shoulders = [
        np.count_nonzero(inside >= min(top - width, inside.max())),
        np.count_nonzero(inside <= max(bottom + width, inside.min())),
    ]
    counts = [np.count_nonzero(rail) for rail in rails]
    piles_up = any(
        count >= _LEAST_SAMPLES and count > _PILE_UP * shoulder
        for count, shoulder in zip(counts, shoulders, strict=True)
    )
    piles_up = piles_up or bool(sum(counts) > _PILE_UP * sum(shoulders))
    # I and Q alternate, so flipping the last bit of an index leads from one to the other.
    other_parts = (np.abs(parts[np.flatnonzero(rail) ^ 1]) / (top - bottom) for rail in rails)
    return piles_up and any(map(_varies, other_parts))


def _count_at_magnitude_limit(samples: ComplexArray) -> int:
    magnitudes = np.abs(samples)
    peak = magnitudes.max()
    at_limit = magnitudes > (1 - 2e-4) * peak
    count = int(np.count_nonzero(at_limit))
    if count < max(4 * _LEAST_SAMPLES, 0.002 * len(samples)):
        return 0
    shoulder = np.count_nonzero(magnitudes > (1 - _SHOULDER) * peak) - count
    below = np.count_nonzero(magnitudes > peak / 2) - count - shoulder
    # A clean tone has all of its samples at the peak, and none on the way up to it.
    is_limit = count > _PILE_UP * shoulder > 0 and below > 5 * shoulder
    return count if is_limit and _varies(np.angle(samples[at_limit])) else 0


def _varies(values: RealArray) -> bool:
    """Tell a limit, which many different samples hit, from the one peak of a repeating signal."""
    return len(np.unique(np.rint(1000 * values))) >= 4
