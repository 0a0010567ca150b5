"""Conversion, calibration, Q, DC and frequency offset in one pass over a symbol's samples.

The plain twin is `Alignment.read` followed by `combined_spectra`, short of its FFT.
"""

from typing import NamedTuple

import numpy as np

from sdrkit.core.linalg import hermitian
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.alignment import TAPS, Alignment
from sdrkit.link.kernels.compiler import REGISTER, step
from sdrkit.link.kernels.lanes import (
    LANES,
    Lanes,
    Planes,
    add_product,
    conjugate,
    empty_planes,
    item,
    load,
    splat,
    store,
    times_real,
    to_planes,
    total,
)
from sdrkit.link.kernels.transposes import INT16_SCALE, load_complex, load_int16, prefetch, spread
from sdrkit.link.kernels.turns import ramp

# Outputs whose sums stay in registers together.
OUTPUT_BLOCK = REGISTER // 4
# Neighbouring chains whose skews differ by less than this are read together.
_SHARED_SKEW = 32
# Reading runs up to this many samples past those that a frame uses.
MARGIN = _SHARED_SKEW + 4 * LANES
# How far ahead to ask for memory, in samples. The processor alone stops at each page.
_PREFETCH = 128
# Samples are converted this far ahead of their use, so that reading them waits for no store.
_LEAD = 2 * LANES


class FrontEnd(NamedTuple):
    """Q and the calibration. The outputs are padded to a whole block.

    Each read converts 16 neighbouring chains into lines. A chain finds its own window in line
    `rows`, `lags` samples in.
    """

    weights: Planes  # (chains, outputs)
    dc: ComplexArray
    reads: IntArray  # for each read, its first chain and its first sample
    rows: IntArray
    lags: IntArray
    reach: int  # how far the lines run past the window
    filtered: IntArray
    taps: RealArray
    energy_weights: RealArray
    window_starts: IntArray
    size: int
    lowest_subcarrier: int


class Samples(NamedTuple):
    """Raw samples as 32-bit words. Either the chains or the instants lie side by side."""

    words: IntArray
    is_int16: bool
    chain_step: int
    sample_step: int


def plan_front_end(
    waveform: Waveform,
    alignment: Alignment,
    combiner: ComplexArray,
    dc: ComplexArray,
    energy_weights: RealArray,
) -> FrontEnd:
    weights = hermitian(combiner) / np.sqrt(waveform.fft_size)
    weights = np.pad(weights, ((0, -len(weights) % OUTPUT_BLOCK), (0, 0)))
    firsts = alignment.shifts + alignment.before - alignment.filtered * (TAPS // 2)
    reads, rows, lags = _plan_reads(firsts)
    return FrontEnd(
        weights=to_planes((weights * alignment.weights).T),
        dc=(weights @ dc).astype(np.complex64),
        reads=reads,
        rows=rows,
        lags=lags,
        reach=int(np.max(lags + alignment.filtered * (TAPS - 1))),
        filtered=np.flatnonzero(alignment.filtered),
        taps=alignment.taps,
        energy_weights=(energy_weights * np.abs(alignment.weights) ** 2).astype(np.float32),
        window_starts=waveform.window_starts.astype(np.int64),
        size=waveform.fft_size,
        lowest_subcarrier=int(waveform.subcarriers[0]),
    )


def _plan_reads(firsts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    reads: list[tuple[int, int]] = []
    rows, lags = np.empty_like(firsts), np.empty_like(firsts)
    for group in range(0, len(firsts), LANES):
        begin = None
        for chain in group + np.argsort(firsts[group : group + LANES]):
            if begin is None or firsts[chain] - begin >= _SHARED_SKEW:
                begin = int(firsts[chain])
                reads.append((group, begin))
            rows[chain] = (len(reads) - 1) * LANES + chain - group
            lags[chain] = firsts[chain] - begin
    return np.array(reads, np.int64), rows, lags


def empty_lines(plan: FrontEnd) -> Planes:
    # An odd number of lanes keeps the lines from falling into the same sets of the cache.
    blocks = ((plan.size + plan.reach) // LANES + 2) | 1
    return empty_planes(len(plan.reads) * LANES, blocks * LANES)


def as_samples(raw: ComplexArray | IntArray) -> Samples:
    """Return a block's data without a copy, unless its order is an unusual one."""
    is_int16 = raw.dtype == np.int16
    if is_int16:
        raw = (raw if raw.strides[2] == 2 else np.ascontiguousarray(raw)).view(np.int32)[..., 0]
    if raw.itemsize not in raw.strides or min(raw.strides) <= 0 or not raw.flags.aligned:
        raw = raw.copy()
    chain_step, sample_step = (stride // 4 for stride in raw.strides)
    first = raw[:1, :1].reshape(1).view(np.int32)
    extent = (len(raw) - 1) * chain_step + (raw.shape[1] - 1) * sample_step + len(first)
    words = np.lib.stride_tricks.as_strided(first, (extent,), (4,), writeable=False)
    return Samples(words, is_int16, chain_step, sample_step)


@step
def combine(
    samples: Samples,
    frame_start: int,
    symbol: int,
    offset: float,
    plan: FrontEnd,
    lines: Planes,
    windows: Planes,
) -> None:
    """Fill `windows` with each output in turn, a row for every 16 samples.

    The lowest subcarrier is moved to 0 Hz along with the offset, so the FFT begins with it.
    """
    start, rows = plan.window_starts[symbol], plan.size // LANES
    shift = offset + plan.lowest_subcarrier / plan.size
    turns, stride = ramp(-2 * np.pi * offset * start, -2 * np.pi * shift)
    scale = splat(_scale(samples))
    converted = 0
    for at in range(0, plan.size, LANES):
        while converted < min(at + _LEAD, plan.size) + plan.reach:
            _convert(samples, frame_start + start + converted, plan, lines, converted)
            converted += LANES
        _prefetch(samples, frame_start + start + at + _PREFETCH, len(plan.rows))
        for chain in plan.filtered:
            _filter(lines, plan, chain, at)
        for first in range(0, len(plan.dc), OUTPUT_BLOCK):
            for member, value in enumerate(_sum_chains(lines, plan, at, first)[:OUTPUT_BLOCK]):
                level = times_real(value, scale) - splat(plan.dc[first + member])
                store(windows, (first + member) * rows + at // LANES, 0, level * turns)
        turns = turns * stride


@step
def window_energy(samples: Samples, plan: FrontEnd, lines: Planes) -> float:
    """Return the weighted energy ahead of Q, of the window that `combine` last took."""
    energy, scale = splat(0), _scale(samples)
    for chain in range(len(plan.rows)):
        weight = splat(plan.energy_weights[chain] * scale)
        for at in range(plan.lags[chain], plan.lags[chain] + plan.size, LANES):
            value = load(lines, plan.rows[chain], at)
            energy = energy + value * times_real(conjugate(value), weight)
    return np.float64(total(energy).real) * scale


@step
def _scale(samples: Samples) -> float:
    return 1 / INT16_SCALE if samples.is_int16 else 1.0


@step
def _convert(samples: Samples, n: int, plan: FrontEnd, lines: Planes, to: int) -> None:
    """Put the 16 instants from `n` on into the lines."""
    words, width = samples.words, 1 if samples.is_int16 else 2
    for read in range(len(plan.reads)):
        first, row = plan.reads[read, 0], read * LANES
        at = first * samples.chain_step + (n + plan.reads[read, 1]) * samples.sample_step
        if samples.sample_step != width:
            spread(words, at, samples.sample_step, samples.is_int16, lines, row, to)
            continue
        for member in range(min(LANES, len(plan.rows) - first)):
            own = at + member * samples.chain_step
            value = load_int16(words, own) if samples.is_int16 else load_complex(words, own)
            store(lines, row + member, to, value)


@step
def _prefetch(samples: Samples, n: int, chains: int) -> None:
    """Ask for the 16 instants from `n` on, in lines of the cache that hold 16 words."""
    width = 1 if samples.is_int16 else 2
    apart = samples.chain_step if samples.sample_step == width else LANES * width
    for chain in range(chains):
        prefetch(samples.words, n * samples.sample_step + chain * apart)
        if not samples.is_int16:
            prefetch(samples.words, n * samples.sample_step + chain * apart + LANES)


@step
def _filter(lines: Planes, plan: FrontEnd, chain: int, at: int) -> None:
    """Delay 16 samples by a fraction. Each result replaces its oldest input, which is now spent."""
    row, oldest = plan.rows[chain], at + plan.lags[chain]
    value = splat(0)
    for tap in range(TAPS):
        value = value + times_real(load(lines, row, oldest + tap), splat(plan.taps[chain, tap]))
    store(lines, row, oldest, value)


@step
def _sum_chains(lines: Planes, plan: FrontEnd, at: int, first: int) -> tuple[Lanes, ...]:
    a = b = c = d = splat(0)
    for chain in range(len(plan.rows)):
        value = load(lines, plan.rows[chain], at + plan.lags[chain])
        a = add_product(a, value, splat(item(plan.weights, chain, first)))
        b = add_product(b, value, splat(item(plan.weights, chain, first + 1)))
        if OUTPUT_BLOCK == 4:
            c = add_product(c, value, splat(item(plan.weights, chain, first + 2)))
            d = add_product(d, value, splat(item(plan.weights, chain, first + 3)))
    return a, b, c, d
