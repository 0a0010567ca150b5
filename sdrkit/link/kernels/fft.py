"""An FFT for powers of two from 16 up. A library's FFT cannot be called from a kernel.

A window is a matrix with 16 samples in each row. It is transformed down its columns, transposed,
multiplied by twiddle factors and transformed down its columns again.
"""

from typing import NamedTuple

import numpy as np

from sdrkit.core.signals.shifts import phasor
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import (
    LANES,
    Lanes,
    Planes,
    load,
    splat,
    store,
    times_minus_j,
    to_planes,
)
from sdrkit.link.kernels.transposes import transpose

_SIXTEENTHS = phasor(-np.arange(LANES) / LANES)


class Transform(NamedTuple):
    """Rows are transposed in blocks of 16, which hold several windows if these are short."""

    windows: int
    column_twiddles: ComplexArray
    blocks: IntArray  # the rows of each block, in the order of their frequencies
    twiddles: Planes  # 16 rows for each block of one window
    bins: int  # how many of the first bins are kept


def plan_transform(size: int, windows: int, bins: int) -> Transform:
    height = size // LANES
    window, frequency = np.divmod(np.arange(-(-windows * height // LANES) * LANES), height)
    places = np.arange(height.bit_length() - 1)
    bit_reversed = (frequency[:, None] >> places & 1) @ (1 << places[::-1])
    cycles = (
        frequency[: max(height, LANES)].reshape(-1, 1, LANES) * np.arange(LANES)[:, None] / size
    )
    return Transform(
        windows,
        phasor(-np.arange(height) / height),
        (window * height + bit_reversed).reshape(-1, LANES).astype(np.int64),
        to_planes(phasor(-cycles)),
        bins,
    )


@step
def transform(plan: Transform, rows: Planes, tile: Planes, spectra: Planes, first: int) -> None:
    """Put the spectra of the windows in `rows` into `spectra`, from row `first` on.

    `rows` is spent. `tile` needs 17 rows, and `spectra` a spare block of lanes.
    """
    height = len(plan.column_twiddles)
    _transform_columns(rows, plan.windows * height, plan.column_twiddles)
    for block in range(len(plan.blocks)):
        transpose(rows, plan.blocks[block], tile)
        _transform_tile(tile, plan.twiddles, block * LANES % len(plan.twiddles))
        for lane in range(0, LANES, height):
            window, begin = divmod(block * LANES + lane, height)
            if window < plan.windows:
                # Where a row holds fewer than 16 bins of a window, the next store covers the rest.
                for k, at in enumerate(range(begin, plan.bins, height)):
                    store(spectra, first + window, at, load(tile, k % 4 * 4 + k // 4, lane))


@step
def _transform_columns(rows: Planes, count: int, twiddles: ComplexArray) -> None:
    """Transform each `len(twiddles)` rows by decimation in frequency, into bit-reversed order."""
    length, stride = len(twiddles), 1
    while length >= 4:
        quarter = length // 4
        for k in range(quarter):
            once, twice = splat(twiddles[k * stride]), splat(twiddles[2 * k * stride])
            thrice = splat(twiddles[3 * k * stride])
            row = k
            while row < count:
                a, b = load(rows, row, 0), load(rows, row + quarter, 0)
                c, d = load(rows, row + 2 * quarter, 0), load(rows, row + 3 * quarter, 0)
                a, b, c, d = _transform_four(a, b, c, d)
                store(rows, row, 0, a)
                store(rows, row + quarter, 0, c * twice)
                store(rows, row + 2 * quarter, 0, b * once)
                store(rows, row + 3 * quarter, 0, d * thrice)
                row += length
        length, stride = quarter, 4 * stride
    if length == 2:
        for row in range(0, count, 2):
            a, b = load(rows, row, 0), load(rows, row + 1, 0)
            store(rows, row, 0, a + b)
            store(rows, row + 1, 0, a - b)


@step
def _transform_tile(tile: Planes, twiddles: Planes, first: int) -> None:
    """Twiddle and transform 16 rows. Frequency 4 i + k ends in row 4 k + i."""
    for n in range(4):
        a = load(tile, n, 0) * load(twiddles, first + n, 0)
        b = load(tile, n + 4, 0) * load(twiddles, first + n + 4, 0)
        c = load(tile, n + 8, 0) * load(twiddles, first + n + 8, 0)
        d = load(tile, n + 12, 0) * load(twiddles, first + n + 12, 0)
        for k, value in enumerate(_transform_four(a, b, c, d)):
            store(tile, 4 * k + n, 0, value * splat(_SIXTEENTHS[k * n]))
    for row in range(0, LANES, 4):
        a, b = load(tile, row, 0), load(tile, row + 1, 0)
        c, d = load(tile, row + 2, 0), load(tile, row + 3, 0)
        for i, value in enumerate(_transform_four(a, b, c, d)):
            store(tile, row + i, 0, value)


@step
def _transform_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, ...]:
    even, odd = a - c, times_minus_j(b - d)
    return (a + c) + (b + d), even + odd, (a + c) - (b + d), even - odd
