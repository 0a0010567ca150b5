"""An FFT of 16 symbols at once, for sizes that are a power of two.

A library's FFT cannot be called from a kernel, and would need the samples reordered twice.
"""

import numpy as np

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import Planes, load, splat, store, times_minus_j

# Rows that fit the first-level cache.
_CACHED_ROWS = 128


def twiddle_factors(size: int) -> ComplexArray:
    return phasor(-np.arange(size) / size)


def output_rows(bins: IntArray, size: int) -> IntArray:
    """Return the row in which `transform` leaves each bin: its index with the bits reversed."""
    places = np.arange(size.bit_length() - 1)
    return ((bins[:, None] % size) >> places & 1) @ (1 << places[::-1])


@step
def transform(rows: Planes, first: int, twiddles: ComplexArray) -> None:
    """Transform `len(twiddles)` rows in place, by decimation in frequency."""
    size = length = len(twiddles)
    while length > _CACHED_ROWS:
        _radix_4(rows, first, first + size, length, twiddles)
        length //= 4
    for start in range(first, first + size, length):
        part = length
        while part >= 4:
            _radix_4(rows, start, start + length, part, twiddles)
            part //= 4
        if part == 2:
            for row in range(start, start + length, 2):
                a, b = load(rows, row, 0), load(rows, row + 1, 0)
                store(rows, row, 0, a + b)
                store(rows, row + 1, 0, a - b)


@step
def _radix_4(rows: Planes, start: int, stop: int, length: int, twiddles: ComplexArray) -> None:
    quarter, stride = length // 4, len(twiddles) // length
    for k in range(quarter):
        once, twice = splat(twiddles[k * stride]), splat(twiddles[2 * k * stride])
        thrice = splat(twiddles[3 * k * stride])
        row = start + k
        while row < stop:
            a, b = load(rows, row, 0), load(rows, row + quarter, 0)
            c, d = load(rows, row + 2 * quarter, 0), load(rows, row + 3 * quarter, 0)
            even, odd = a - c, times_minus_j(b - d)
            store(rows, row, 0, (a + c) + (b + d))
            store(rows, row + quarter, 0, ((a + c) - (b + d)) * twice)
            store(rows, row + 2 * quarter, 0, (even + odd) * once)
            store(rows, row + 3 * quarter, 0, (even - odd) * thrice)
            row += length
