"""What changes during a recording: phase jumps, slips of samples, drift and lost signal."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sdrkit.calibration.phases import wrapped
from sdrkit.calibration.survey.gathering import Survey
from sdrkit.calibration.survey.timeline import Timeline, runs_of
from sdrkit.core.types import BoolArray, ComplexArray, IntArray, RealArray

_LEAST_SEGMENTS = 6
_LEAST_JUMP = np.radians(5)
_LEAST_DRIFT = np.radians(10)
_LEAST_SLIP = 0.4
_LEAST_GAIN_STEP = np.log(10 ** (0.5 / 20))
_MOST_JUMPS = 4
# In standard deviations of the noise.
_SIGNIFICANT = 6
_DEVIATION_PER_MEDIAN = 1.48

_Kind = Literal["jump", "slip", "drift", "loss", "gain"]


@dataclass(frozen=True, eq=False)
class Change:
    """Something that happens to `channel` somewhere within the segments `first` to `last`.

    `size` is in radians for a jump or a drift, and in samples, positive when later, for a slip.
    For a step of gain it is in nepers, and a loss counts as half a turn.
    `spoiled` marks the segments that a calibration must leave out.
    """

    channel: int
    kind: _Kind
    size: float
    first: int
    last: int
    spoiled: BoolArray


class _Step(NamedTuple):
    """The last index before a step and the first after it, among the values that were searched."""

    first: int
    last: int
    size: float


def find_changes(timeline: Timeline, survey: Survey, channels: IntArray) -> list[Change]:
    """Return the changes on a timeline that covers these `channels` of the survey."""
    if len(timeline.counts) < _LEAST_SEGMENTS:
        return []
    changes = []
    for index in np.delete(np.arange(len(channels)), timeline.steady[0]).tolist():
        pair = int(channels[index]), int(channels[timeline.partners[index]])
        found = _slip_or_loss(timeline, index, survey, pair)
        changes += found or _jumps_or_drift(timeline, index, pair[0])
    return changes


def find_gain_steps(timeline: Timeline, channels: IntArray) -> list[Change]:
    """Return the steps of each channel's gain, given one still source."""
    if len(timeline.counts) < _LEAST_SEGMENTS:
        return []
    return [
        change
        for index in np.delete(np.arange(len(channels)), timeline.steady[0]).tolist()
        for change in _gain_steps(timeline, index, int(channels[index]))
    ]


def slip_between(
    survey: Survey, pair: tuple[int, int], before: IntArray, after: IntArray
) -> float | None:
    """Return by how much the pair's lag differs between two sets of segments, if it does."""
    if survey.alignment.is_tone:
        return None
    early, late = (
        survey.match_during(*pair, survey.spectra.spans[part]) for part in (before, after)
    )
    both_clear = min(early.strength, late.strength) > 0.3 * max(early.strength, late.strength)
    slip = late.lag - early.lag
    period = survey.alignment.period
    is_same = abs(slip) < 0.5 or (period and abs(abs(slip) - period) < 0.75)
    return slip if both_clear and not is_same else None


def _slip_or_loss(
    timeline: Timeline, index: int, survey: Survey, pair: tuple[int, int]
) -> list[Change]:
    """Return a slip or a loss of signal, either of which makes the phase meaningless."""
    clear, lost = np.flatnonzero(timeline.is_clear(index)), timeline.is_lost(index)
    if lost.any():
        gone = np.flatnonzero(lost)
        before, after = (clear, gone) if clear.mean() < gone.mean() else (gone, clear)
        slip = slip_between(survey, pair, before, after)
        # The segments at the edge of the loss are part good and part bad.
        spoiled = np.convolve(lost, np.ones(3), "same") > 0
        # A slip that is small for this bandwidth cannot be what ended the coherence.
        if slip is None or abs(slip) * timeline.bandwidth < 0.1:
            loss = Change(pair[0], "loss", np.pi, gone[0], gone[-1], spoiled)
            return [loss] if len(gone) > 1 else []
        last = after[after > before[0]].min(initial=after[-1])
        first = before[before < last].max(initial=0)
        return [Change(pair[0], "slip", slip, max(first - 1, 0), last, spoiled)]
    noise = timeline.phase_noise(index)[clear] / (2 * np.pi * timeline.bandwidth)
    steps = _steps(timeline.delays[clear, index], timeline.midpoints[clear], noise, _LEAST_SLIP)
    for first, last, _ in steps[:_MOST_JUMPS]:
        slip = slip_between(survey, pair, clear[: first + 1], clear[last:])
        if slip is not None:
            return [_change_between(pair[0], "slip", slip, clear[first], clear[last], len(lost))]
    return []


def _jumps_or_drift(timeline: Timeline, index: int, channel: int) -> list[Change]:
    """Return the jumps of a channel's phase, or else its drift."""
    is_clear = timeline.is_clear(index)
    clear = np.flatnonzero(is_clear)
    if len(clear) < 2:
        return []
    midpoints = timeline.midpoints[clear]
    phases = _unwrapped(timeline.coherence[clear, index], midpoints)
    noise = timeline.phase_noise(index)[clear]
    noise = np.maximum(noise, np.median(noise))
    steps = _steps(phases, midpoints, noise, _LEAST_JUMP)
    steps = [step for step in steps if abs(wrapped(step.size)) > _LEAST_JUMP]
    if 0 < len(steps) <= _MOST_JUMPS:
        return [
            _change_between(
                channel, "jump", float(wrapped(size)), clear[first], clear[last], len(is_clear)
            )
            for first, last, size in steps
        ]
    window = np.ones(max(len(clear) // 8, 1))
    trust = np.convolve(1 / (noise**2 + 1e-12), window, "valid")
    smooth = np.convolve(phases / (noise**2 + 1e-12), window, "valid") / trust
    margin = 4 / np.sqrt(trust)
    if (smooth - margin).max() - (smooth + margin).min() < _LEAST_DRIFT:
        return []
    size = np.ptp(smooth) * len(clear) / len(smooth)
    return [Change(channel, "drift", float(size), clear[0], clear[-1], np.zeros_like(is_clear))]


def _gain_steps(timeline: Timeline, index: int, channel: int) -> list[Change]:
    """Noise on either channel biases one of two estimates of gain, so both must step alike."""
    clear = np.flatnonzero(timeline.is_clear(index))
    powers = timeline.powers[clear]
    ratios = np.log(powers[:, index] / powers[:, timeline.partners[index]]) / 2
    doubts = np.log(np.abs(timeline.coherence[clear, index]))
    low, high = (
        _steps(
            gains, timeline.midpoints[clear], timeline.phase_noise(index)[clear], _LEAST_GAIN_STEP
        )
        for gains in (ratios + doubts, ratios - doubts)
    )
    return [
        _change_between(
            channel, "gain", (size + other) / 2, clear[first], clear[last], len(timeline.counts)
        )
        for first, last, size in low[:_MOST_JUMPS]
        for begin, end, other in high
        if begin < last and first < end and size * other > 0
    ]


def _unwrapped(values: ComplexArray, midpoints: RealArray) -> RealArray:
    """Unwrap across silences too, at the rate that neighbouring segments show."""
    waits, moves = np.diff(midpoints), np.angle(values[1:] * values[:-1].conj())
    rates = (moves / waits)[waits < 1.5 * waits.min()]
    rate = np.median(rates)
    is_real = len(rates) > 3 and abs(rate) > 2 * np.median(np.abs(rates - rate))
    trend = rate * is_real * (midpoints - midpoints[0])
    return np.unwrap(np.angle(values) - trend) + trend


def _steps(values: RealArray, midpoints: RealArray, noise: RealArray, least: float) -> list[_Step]:
    """Return the steps larger than `least` that neither noise nor a steady drift explains.

    A step within a segment gives that segment a value in between, so each test skips one.
    """
    if len(values) < 4:
        return []
    waits = np.diff(midpoints)
    rates = np.diff(values) / waits
    # The longer the wait, the better it shows a drift. The cap leaves no single one in charge.
    votes = np.minimum(waits / np.median(waits), len(waits) / 6 + 1).round().astype(int)
    level = np.pad(values - np.median(np.repeat(rates, votes)) * midpoints, 1, "edge")
    noise = np.pad(noise, 1, "edge")
    leaps = level[2:] - level[:-2]
    scatter = _DEVIATION_PER_MEDIAN * np.median(np.abs(level[3:-1] - level[1:-3]))
    limits = _SIGNIFICANT * np.maximum(np.hypot(noise[2:], noise[:-2]), scatter)
    steps = []
    for run in runs_of(np.abs(leaps) > np.maximum(limits, least)):
        first, last = max(run[0] - 1, 0), min(run[-1] + 1, len(values) - 1)
        size = float(level[last + 1] - level[first + 1])
        if abs(size) > least:
            steps.append(_Step(first, last, size))
    return steps


def _change_between(
    channel: int, kind: _Kind, size: float, first: int, last: int, segments: int
) -> Change:
    first, last = (first + 1, last - 1) if last - first > 1 else (first, last)
    between = (np.arange(segments) >= first) & (np.arange(segments) <= last)
    return Change(channel, kind, size, first, last, between)
