"""Decisions and error counts. The plain twin is `scoring.score`."""

from typing import NamedTuple

import numpy as np

from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.types import IntArray, RealArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.scoring import SIGNATURE_LIMIT, SIGNATURE_SYMBOLS, KnownPayload


class Scoring(NamedTuple):
    """The constellation, and the cycle of sent payloads, which is empty if it is not known."""

    spacing: np.float32
    real_levels: np.int32
    imag_levels: np.int32
    sent_levels: IntArray  # (payloads, streams, I and Q in turn)
    sent_labels: IntArray


def plan_scoring(modulation: Modulation, payload: KnownPayload | None) -> Scoring:
    real_levels, imag_levels = modulation.levels
    grid = np.float32(modulation.step), np.int32(real_levels), np.int32(imag_levels)
    if payload is None:
        return Scoring(*grid, np.empty((0, 0, 0), np.int8), np.empty((0, 0, 0), np.uint8))
    shape = (*payload.labels.shape[:2], -1)
    return Scoring(*grid, payload.levels.reshape(shape), payload.labels.reshape(shape))


@step
def score_frame(
    plan: Scoring,
    symbols: RealArray,
    labels: IntArray,
    error_power: RealArray,
    bit_errors: IntArray,
) -> None:
    """Score (streams, I and Q in turn) into the other arrays."""
    streams, count = labels.shape
    sent = _identify(symbols, plan.sent_levels)
    for stream in range(streams):
        error = _decide(symbols[stream], plan, labels[stream])
        if len(plan.sent_levels):
            error = _distance(symbols[stream], plan.sent_levels[sent, stream], plan.spacing)
            bit_errors[stream] = _wrong_bits(labels[stream], plan.sent_labels[sent, stream])
        error_power[stream] = error / count


@step
def _identify(symbols: RealArray, candidates: IntArray) -> int:
    best, best_match, limit = 0, np.float32(0), np.float32(SIGNATURE_LIMIT)
    for candidate in range(len(candidates)):
        match = np.float32(0)
        for stream in range(len(symbols)):
            for n in range(min(2 * SIGNATURE_SYMBOLS, symbols.shape[1])):
                clipped = min(max(symbols[stream, n], -limit), limit)
                match += clipped * np.float32(candidates[candidate, stream, n])
        if candidate == 0 or match > best_match:
            best, best_match = candidate, match
    return best


@step
def _decide(symbols: RealArray, plan: Scoring, labels: IntArray) -> float:
    """Fill `labels`, and return the squared distance to the decided points."""
    scale, error = np.float32(1) / plan.spacing, np.float32(0)
    # Both levels become Gray codes in one step, but no bit may pass from the one to the other.
    within = np.uint8(~(plan.imag_levels >> 1))
    for n in range(len(labels)):
        i, i_error = _nearest(symbols[np.uint64(2 * n)] * scale, plan.real_levels)
        q, q_error = _nearest(symbols[np.uint64(2 * n + 1)] * scale, plan.imag_levels)
        # numba widens integers to 64 bits, and only such casts let the compiler narrow them again.
        levels = np.uint8(np.int32(i * np.float32(plan.imag_levels) + q))
        labels[n] = levels ^ (levels >> 1 & within)
        error += i_error * i_error + q_error * q_error
    return float(error * plan.spacing * plan.spacing)


@step
def _nearest(value: np.float32, levels: np.int32) -> tuple[np.float32, np.float32]:
    """Return the level nearest to a value in spacings, counted from 0, and the distance to it."""
    half, count = np.float32(0.5), np.float32(levels)
    value += half * count
    level = np.floor(np.minimum(np.maximum(value, half), count - half))
    return level, value - level - half


@step
def _distance(symbols: RealArray, levels: IntArray, spacing: float) -> float:
    unit, error = np.float32(0.5) * spacing, np.float32(0)
    for n in range(len(symbols)):
        difference = symbols[n] - unit * np.float32(levels[n])
        error += difference * difference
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
