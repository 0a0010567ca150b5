"""Decisions and error counts for a batch of frames. The plain twin is `scoring.score`."""

import numpy as np

from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.kernels.compiler import kernel, step
from sdrkit.link.scoring import SIGNATURE_LIMIT, SIGNATURE_SYMBOLS, KnownPayload


def score_frames(
    symbols: ComplexArray, modulation: Modulation, payload: KnownPayload | None
) -> tuple[IntArray, RealArray, IntArray | None]:
    """Return the labels of (frames, streams, symbols, subcarriers), error powers and bit errors."""
    labels = np.empty(symbols.shape, np.uint8)
    error_power, bit_errors = np.empty(symbols.shape[:2]), np.empty(symbols.shape[:2], np.int64)
    sent_symbols, sent_labels = (
        (payload.symbols, payload.labels) if payload else (symbols[:0], labels[:0])
    )
    _score(
        _rows(symbols).view(np.float32),
        (np.float32(modulation.step), *modulation.levels),
        _rows(sent_symbols).view(np.float32),
        _rows(sent_labels),
        _rows(labels),
        error_power,
        bit_errors,
    )
    return labels, error_power, bit_errors if payload else None


def _rows(values: ComplexArray | IntArray) -> ComplexArray | IntArray:
    return values.reshape(*values.shape[:2], values.shape[2] * values.shape[3])


@kernel
def _score(
    symbols: RealArray,
    grid: tuple[float, int, int],
    sent_symbols: RealArray,
    sent_labels: IntArray,
    labels: IntArray,
    error_power: RealArray,
    bit_errors: IntArray,
) -> None:
    """Symbols come as (frames, streams, I and Q in turn)."""
    frames, streams, count = labels.shape
    for frame in range(frames):
        sent = _identify(symbols[frame], sent_symbols)
        for stream in range(streams):
            error = _decide(symbols[frame, stream], grid, labels[frame, stream])
            if len(sent_symbols):
                error = _distance(symbols[frame, stream], sent_symbols[sent, stream])
                bit_errors[frame, stream] = _wrong_bits(
                    labels[frame, stream], sent_labels[sent, stream]
                )
            error_power[frame, stream] = error / count


@step
def _identify(symbols: RealArray, candidates: RealArray) -> int:
    best, best_match, limit = 0, np.float32(0), np.float32(SIGNATURE_LIMIT)
    for candidate in range(len(candidates)):
        match = np.float32(0)
        for stream in range(len(symbols)):
            for n in range(min(2 * SIGNATURE_SYMBOLS, symbols.shape[1])):
                match += (
                    min(max(symbols[stream, n], -limit), limit) * candidates[candidate, stream, n]
                )
        if candidate == 0 or match > best_match:
            best, best_match = candidate, match
    return best


@step
def _decide(symbols: RealArray, grid: tuple[float, int, int], labels: IntArray) -> float:
    """Fill `labels`, and return the squared distance to the decided points."""
    spacing, real_levels, imag_levels = grid
    scale, zero, half = np.float32(1) / spacing, np.float32(0), np.float32(0.5)
    real_middle, real_top = np.float32(real_levels / 2), np.float32(real_levels - 1)
    imag_middle, imag_top = np.float32(imag_levels / 2), np.float32(imag_levels - 1)
    error = zero
    for n in range(len(labels)):
        x = symbols[np.uint64(2 * n)] * scale + real_middle
        y = symbols[np.uint64(2 * n + 1)] * scale + imag_middle
        i, q = np.int32(min(max(x, zero), real_top)), np.int32(min(max(y, zero), imag_top))
        labels[n] = (i ^ (i >> 1)) * imag_levels + (q ^ (q >> 1))
        x, y = x - np.float32(i) - half, y - np.float32(q) - half
        error += x * x + y * y
    return float(error * spacing * spacing)


@step
def _distance(symbols: RealArray, sent: RealArray) -> float:
    error = np.float32(0)
    for n in range(len(symbols)):
        error += (symbols[n] - sent[n]) * (symbols[n] - sent[n])
    return float(error)


@step
def _wrong_bits(labels: IntArray, sent: IntArray) -> int:
    wrong = np.int32(0)
    for n in range(len(labels)):
        bits = np.uint8(labels[n] ^ sent[n])
        bits = np.uint8(bits - ((bits >> 1) & 0x55))
        bits = np.uint8((bits & 0x33) + ((bits >> 2) & 0x33))
        wrong = np.int32(wrong + (np.uint8(bits + (bits >> 4)) & 0x0F))
    return int(wrong)
