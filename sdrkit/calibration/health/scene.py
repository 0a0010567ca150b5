"""Telling a fault of the rig from what sources on the air do: move, take turns, and interfere."""

import numpy as np

from sdrkit.calibration.health.changes import Change
from sdrkit.calibration.survey.timeline import LONGEST_TURN_SAMPLES, Timeline
from sdrkit.core.metrics import decibels
from sdrkit.core.types import IntArray, RealArray

_NEARLY_HALF_A_TURN = np.radians(150)
# A change of the rig stands this far above the wandering of the steady channels.
_ABOVE_UNREST = 8
# How well one new direction must explain a set of jumps, from 0 to 1.
_FITS_A_DIRECTION = 0.97


def changes_of_the_rig(changes: list[Change], timeline: Timeline, group: IntArray) -> list[Change]:
    """Keep the changes that moving or taking turns among sources would not explain.

    A source moves every phase. A fault leaves half of the channels or more as they were, or else
    turns them all at one instant, by angles that no direction gives, with their powers unchanged.
    """
    moved = {change.channel for change in changes}
    is_alone = len(moved) == 1 and len(group) > 3
    changes = [
        change
        for change in changes
        if not _is_users_taking_turns(
            change, timeline, int(np.searchsorted(group, change.channel)), is_alone
        )
    ]
    if not changes:
        return []
    if len(group) == 2:
        # Two antennas have no third to show whether it is the source that moves.
        changes = [each for each in changes if each.kind != "drift" or each.size > np.pi / 4]
        return changes if _keeps_balance(timeline) and len(changes) <= 2 else []
    if _is_every_other(np.array(sorted(moved)), group.max() + 1) and not _is_abrupt(changes):
        return []
    if len(moved) > len(group) // 2:
        return changes if _is_retune(changes, group) and _keeps_balance(timeline) else []
    unrest = max(_unrest(timeline, index) for index in timeline.steady[1:])
    return [
        each for each in changes if each.kind == "slip" or abs(each.size) > _ABOVE_UNREST * unrest
    ]


def is_two_sources(outsiders: IntArray, coherence: RealArray) -> bool:
    """Equal sources at +30 and -30 degrees cancel between neighbours half a wavelength apart."""
    among_themselves = coherence[np.ix_(outsiders, outsiders)].any(axis=1).all()
    return bool(_is_every_other(outsiders, len(coherence)) and among_themselves)


def _is_every_other(channels: IntArray, count: int) -> bool:
    return len(channels) > 1 and np.array_equal(channels, np.arange(channels[0] % 2, count, 2))


def _is_abrupt(changes: list[Change]) -> bool:
    """Sources can turn every second channel by half a turn, but by no other step."""
    return all(
        each.kind == "slip" or (each.kind == "jump" and abs(each.size) < _NEARLY_HALF_A_TURN)
        for each in changes
    )


def _is_users_taking_turns(change: Change, timeline: Timeline, index: int, is_alone: bool) -> bool:
    """Return whether users who train in turn, and then send together, would explain a change."""
    if change.kind == "jump":
        return not _is_lasting(change, timeline, index, is_alone)
    if change.kind != "loss":
        return False
    # One user alone is coherent on any two antennas. Several may not be, but are no weaker.
    clear, lost = timeline.is_clear(index), timeline.is_lost(index)
    powers = timeline.powers[:, index]
    is_brief = (
        clear.mean() * np.ptp(timeline.midpoints) < LONGEST_TURN_SAMPLES and clear.mean() < 0.3
    )
    return bool(is_brief and np.median(powers[lost]) > 1.1 * np.median(powers[clear]))


def _is_lasting(jump: Change, timeline: Timeline, index: int, is_alone: bool) -> bool:
    """Users who train in turn make steps too, but brief ones that change the level as well.

    A channel that `is_alone` in moving may change its level, or else be half as brief.
    """
    clear = np.flatnonzero(timeline.is_clear(index))
    sides = clear[clear < jump.first], clear[clear > jump.last]
    span = np.ptp(timeline.midpoints)
    shortest = min(map(len, sides)) * span / len(timeline.midpoints)
    is_long = shortest >= min(LONGEST_TURN_SAMPLES, 0.15 * span)
    if not shortest:
        return False
    partner = timeline.powers[:, timeline.partners[index]] + 1e-300
    levels = decibels(timeline.powers[:, index] / partner)
    sizes = np.abs(timeline.coherence[:, index])
    before, after = (np.median([levels[side], sizes[side]], axis=1) for side in sides)
    keeps_level, keeps_coherence = np.abs(after - before) < (1.0, 0.1)
    if is_alone:
        return bool(is_long or (keeps_level and shortest >= LONGEST_TURN_SAMPLES / 2))
    return bool(is_long and keeps_level and keeps_coherence)


def _unrest(timeline: Timeline, index: int) -> float:
    """Return how far a channel's phase moves beyond its noise, as an RMS in radians."""
    values, noise = timeline.coherence[:, index], timeline.phase_noise(index)
    phases = np.angle(values * values.sum().conj())
    excess = np.average(phases**2 - 2 * noise**2, weights=1 / (noise**2 + 1e-4))
    return float(np.sqrt(max(excess, 0)))


def _keeps_balance(timeline: Timeline) -> bool:
    """Return whether the channels' powers keep their ratios while they are coherent."""
    clear = timeline.is_clear(1 if timeline.steady[0] == 0 else 0)
    levels = decibels(timeline.powers[clear] / timeline.powers.max())
    if len(levels) < 2:
        return False
    low, high = np.quantile(levels - levels.mean(axis=1, keepdims=True), [0.1, 0.9], axis=0)
    return bool(np.median(high - low) < 1.5)


def _is_retune(changes: list[Change], group: IntArray) -> bool:
    at_once = max(each.first for each in changes) <= min(each.last for each in changes) + 1
    if not at_once or any(each.kind != "jump" for each in changes):
        return False
    phasors = np.ones(group.max() + 1, complex) * np.isin(np.arange(group.max() + 1), group)
    phasors[[each.channel for each in changes]] = np.exp([1j * each.size for each in changes])
    # A new direction turns the phases in even steps along the rows and columns of an array.
    shapes = [rows for rows in range(1, len(phasors)) if len(phasors) % rows == 0]
    best = max(np.abs(np.fft.fft2(phasors.reshape(rows, -1), (256, 256))).max() for rows in shapes)
    return bool(best < _FITS_A_DIRECTION * len(group))
