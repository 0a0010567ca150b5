"""Conversion, calibration, Q, DC and frequency offset in one pass over the samples.

The plain twin is `Alignment.read` followed by `combined_spectra`, short of its FFT.
"""

from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from sdrkit.core.linalg import hermitian
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.alignment import TAPS, Alignment
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import (
    LANES,
    Lanes,
    Planes,
    conjugate,
    item,
    load,
    splat,
    store,
    times_real,
    to_planes,
    total,
)
from sdrkit.link.kernels.transposes import SPREAD_FULL_SCALE, spread

# Outputs whose sums stay in registers together.
OUTPUT_BLOCK = 4
# Samples that the fractional-delay filter works on together.
_TILE = 4
# Neighbouring chains whose skews differ by less than this are read together.
_SHARED_SKEW = 14
# Reads run this far past what they use: the ring warms up, and a row of 16 chains may overhang.
MARGIN = 32


class FrontEnd(NamedTuple):
    """Q and the calibration. Outputs are padded to a whole block, and symbols to whole lanes.

    Each read puts 16 chains into a ring of the last `ring_slots` samples. A chain finds its own
    sample there in row `rows`, `lags` slots back.
    """

    weights: Planes  # (chains, outputs)
    dc: ComplexArray
    reads: IntArray  # for each read, its first chain and how far ahead in the raw samples it is
    rows: IntArray
    lags: IntArray
    ring_slots: int
    slot_rows: int
    warm_up: int
    filtered: IntArray
    taps: RealArray
    symbol_starts: IntArray
    energy_weights: RealArray


class Samples(NamedTuple):
    """Raw samples, chain by chain in each instant, as 32-bit words."""

    words: IntArray
    is_int16: bool
    chain_step: int
    sample_step: int
    symbol_offsets: IntArray  # (groups of symbols, lanes), in words
    sample_offsets: IntArray  # of 16 samples in a row


class Rotation(NamedTuple):
    """What removes the frequency offset: a turn for each symbol, times one for each sample."""

    symbols: Planes
    samples: ComplexArray


def plan_front_end(
    waveform: Waveform,
    alignment: Alignment,
    combiner: ComplexArray,
    dc: ComplexArray,
    energy_weights: RealArray,
) -> FrontEnd:
    weights = hermitian(combiner) / np.sqrt(waveform.fft_size)
    weights = np.pad(weights, ((0, -len(weights) % OUTPUT_BLOCK), (0, 0)))
    firsts = alignment.shifts + alignment.before
    reads, rows, lags = _plan_reads(firsts + alignment.filtered * (TAPS // 2))
    lags += alignment.filtered * (TAPS - 1)
    starts = waveform.window_starts
    return FrontEnd(
        weights=to_planes((weights * alignment.weights).T),
        dc=(weights @ dc).astype(np.complex64),
        reads=reads,
        rows=rows,
        lags=lags,
        ring_slots=1 << int(lags.max() + _TILE - 1).bit_length(),
        # The odd row keeps the slots from falling into the same sets of the cache.
        slot_rows=len(reads) * LANES + 1,
        warm_up=-int(-lags.max() // _TILE) * _TILE,
        filtered=np.flatnonzero(alignment.filtered),
        taps=alignment.taps,
        symbol_starts=np.pad(starts, (0, -len(starts) % LANES), "edge"),
        energy_weights=(energy_weights * np.abs(alignment.weights) ** 2).astype(np.float32),
    )


def _plan_reads(newest: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    reads: list[tuple[int, int]] = []
    rows, lags = np.empty_like(newest), np.empty_like(newest)
    for first in range(0, len(newest), LANES):
        ahead = None
        for chain in first + np.argsort(-newest[first : first + LANES]):
            if ahead is None or ahead - newest[chain] >= _SHARED_SKEW:
                ahead = int(newest[chain])
                reads.append((first, ahead))
            rows[chain], lags[chain] = (
                (len(reads) - 1) * LANES + chain - first,
                ahead - newest[chain],
            )
    return np.array(reads, np.int64), rows, lags


def plan_rotation(front_end: FrontEnd, fft_size: int, offset: float) -> Rotation:
    symbols = to_planes(phasor(-offset * front_end.symbol_starts))
    return Rotation(symbols, phasor(-offset * np.arange(fft_size)))


def as_samples(raw: ComplexArray | IntArray, front_end: FrontEnd) -> Samples:
    """`raw` must reach `MARGIN` samples further on both sides than the frames need."""
    is_int16 = raw.dtype == np.int16
    if is_int16:
        # Moving whole pairs is several times faster than moving I and Q.
        raw = (raw if raw.strides[2] == 2 else np.ascontiguousarray(raw)).view(np.int32)[..., 0]
    words = np.ascontiguousarray(raw.T).view(np.int32)
    words.flags.writeable = False
    chain_step, sample_step = 1 if is_int16 else 2, words.shape[1]
    symbols = (front_end.symbol_starts * sample_step).reshape(-1, LANES)
    samples = np.arange(LANES, dtype=np.int64) * sample_step
    return Samples(words.ravel(), is_int16, chain_step, sample_step, symbols, samples)


@step
def combine(
    samples: Samples,
    start: int,
    plan: FrontEnd,
    rotation: Rotation,
    group: int,
    ring: Planes,
    windows: Planes,
) -> None:
    """Fill `windows`, a row for each output and sample, from one group of a frame's symbols."""
    offsets = to_fixed_tuple(samples.symbol_offsets[group], LANES)
    size, outputs = len(rotation.samples), len(plan.dc)
    scale = splat(1 / SPREAD_FULL_SCALE if samples.is_int16 else 1.0)
    turns = load(rotation.symbols, 0, group * LANES)
    for tile in range(-plan.warm_up, size, _TILE):
        for n in range(tile, tile + _TILE):
            _read(samples, start + n, offsets, plan, ring, _ring_row(plan, n, 0))
        if tile < 0:
            continue
        for chain in plan.filtered:
            _filter(ring, plan, chain, tile - plan.lags[chain])
        for n in range(tile, tile + _TILE):
            turn = turns * splat(rotation.samples[n])
            for first in range(0, outputs, OUTPUT_BLOCK):
                for member, value in enumerate(_sum_chains(ring, plan, n, first)):
                    level = times_real(value, scale) - splat(plan.dc[first + member])
                    store(windows, (group * outputs + first + member) * size + n, 0, level * turn)


@step
def _read(
    samples: Samples, n: int, offsets: tuple[int, ...], plan: FrontEnd, ring: Planes, row: int
) -> None:
    for read in range(len(plan.reads)):
        first, ahead = plan.reads[read, 0], plan.reads[read, 1]
        at = first * samples.chain_step + (n + ahead) * samples.sample_step
        spread(samples.words, at, offsets, samples.is_int16, ring, row + read * LANES)


@step
def _ring_row(plan: FrontEnd, n: int, row: int) -> int:
    return (n & (plan.ring_slots - 1)) * plan.slot_rows + row


@step
def _filter(ring: Planes, plan: FrontEnd, chain: int, oldest: int) -> None:
    """Filter one tile of a chain. Each result replaces its oldest input, which is now spent."""
    row = plan.rows[chain]
    a = b = c = d = splat(0)
    x = load(ring, _ring_row(plan, oldest, row), 0)
    y = load(ring, _ring_row(plan, oldest + 1, row), 0)
    z = load(ring, _ring_row(plan, oldest + 2, row), 0)
    for tap in range(TAPS):
        weight = splat(plan.taps[chain, tap])
        w, x, y, z = x, y, z, load(ring, _ring_row(plan, oldest + tap + 3, row), 0)
        a, b = a + times_real(w, weight), b + times_real(x, weight)
        c, d = c + times_real(y, weight), d + times_real(z, weight)
    for member, value in enumerate((a, b, c, d)):
        store(ring, _ring_row(plan, oldest + member, row), 0, value)


@step
def _sum_chains(ring: Planes, plan: FrontEnd, n: int, first: int) -> tuple[Lanes, ...]:
    a = b = c = d = splat(0)
    for chain in range(len(plan.rows)):
        value = load(ring, _ring_row(plan, n - plan.lags[chain], plan.rows[chain]), 0)
        a = a + value * splat(item(plan.weights, chain, first))
        b = b + value * splat(item(plan.weights, chain, first + 1))
        c = c + value * splat(item(plan.weights, chain, first + 2))
        d = d + value * splat(item(plan.weights, chain, first + 3))
    return a, b, c, d


@step
def training_energy(
    samples: Samples, start: int, plan: FrontEnd, symbols: int, size: int, ring: Planes
) -> float:
    """Return the weighted energy of the first `symbols` windows, ahead of Q and of any filter."""
    offsets = to_fixed_tuple(samples.sample_offsets, LANES)
    energy, scale = splat(0), np.float32(1 / SPREAD_FULL_SCALE if samples.is_int16 else 1)
    for symbol in range(symbols):
        for n in range(plan.symbol_starts[symbol], plan.symbol_starts[symbol] + size, LANES):
            _read(samples, start + n, offsets, plan, ring, 0)
            for chain in range(len(plan.rows)):
                value = load(ring, plan.rows[chain], 0)
                weighted = times_real(conjugate(value), splat(plan.energy_weights[chain] * scale))
                energy = energy + value * weighted
    return np.float64(total(energy).real * scale)
