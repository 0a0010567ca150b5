"""Slips so near an end of the recording that they spoil too little of any segment to show."""

import numpy as np

from sdrkit.calibration.health.changes import Change
from sdrkit.calibration.survey.correlation import match, signature
from sdrkit.calibration.survey.gathering import Survey
from sdrkit.calibration.survey.timeline import Timeline
from sdrkit.core.signals.shifts import delayed
from sdrkit.core.types import ComplexArray, IntArray, RealArray

# A window shows a slip that most of it lies beyond, and that is much shorter than itself.
_WINDOWS = (256, 1024, 4096)
# Further in than this, the timeline shows a slip.
_OUTER_SEGMENTS = 3


def find_slips_at_ends(timeline: Timeline, survey: Survey, channels: IntArray) -> list[Change]:
    """Return the slips near either end of a timeline that covers these `channels`."""
    segments = np.arange(len(timeline.counts))
    if survey.alignment.is_tone or len(segments) < 4 * _OUTER_SEGMENTS:
        return []
    reached = np.searchsorted(survey.spectra.spans[:, 0], survey.excerpts[-1].stop)
    ends = {True: segments[:_OUTER_SEGMENTS], False: segments[:reached][-_OUTER_SEGMENTS:]}
    changes = []
    for is_start, outer in ends.items():
        lags = _lags_at_end(timeline, survey, channels, is_start)
        # If most channels seem to have slipped, it was the anchor that did.
        lags -= sorted(lags, key=abs)[(len(lags) - 1) // 2]
        slips, spoiled = -lags if is_start else lags, np.isin(segments, outer)
        changes += [
            Change(int(channel), "slip", slip, outer[0], outer[-1], spoiled)
            for channel, slip in zip(channels, slips.tolist(), strict=True)
            if abs(slip) > 0.5
        ]
    return changes


def _lags_at_end(
    timeline: Timeline, survey: Survey, channels: IntArray, is_start: bool
) -> RealArray:
    """Return how much later than elsewhere each channel is there, against the anchor."""
    anchor = timeline.steady[0]
    rows = survey.aligned_end(channels, _WINDOWS[-1], is_start)
    if rows.shape[1] < _WINDOWS[0]:
        return np.zeros(len(channels))
    fractions = survey.alignment.delays - np.rint(survey.alignment.delays)
    rows = delayed(rows, fractions[channels[anchor]] - fractions[channels])
    usual = np.median(np.abs(timeline.coherence), axis=0)
    lags = np.zeros(len(channels))
    for size in _WINDOWS:
        windows = rows[:, :size] if is_start else rows[:, -size:]
        for index in np.flatnonzero(lags == 0):
            lags[index] = _new_lag(windows[index], windows[anchor], usual[index])
    return lags


def _new_lag(window: ComplexArray, anchor: ComplexArray, usual: float) -> float:
    """Return the lag to which the pair's `usual` coherence has moved, or 0 if it has not."""
    in_place = abs(np.vdot(anchor, window))
    if in_place >= 0.5 * usual * np.linalg.norm(window) * np.linalg.norm(anchor):
        return 0.0
    found = match(signature(window), signature(anchor))
    # A narrow signal in noise peaks at a stray lag, but fits about as well at the old one.
    fits_better = abs(np.vdot(anchor, delayed(window, -found.lag))) > 2 * in_place
    # One user alone, of several, has a lag of its own but is more coherent than they are together.
    return found.lag if fits_better and 0.4 * usual < found.strength < 1.2 * usual else 0.0
