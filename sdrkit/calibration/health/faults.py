"""Naming the faulty channels of a recording, and the likely cause of each fault."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.health.changes import Change, find_changes, find_gain_steps, slip_between
from sdrkit.calibration.health.ends import find_slips_at_ends
from sdrkit.calibration.health.scene import changes_of_the_rig, is_two_sources
from sdrkit.calibration.survey.coherence import best_coherence, coherent_group
from sdrkit.calibration.survey.gathering import Survey
from sdrkit.calibration.survey.levels import Levels
from sdrkit.calibration.survey.timeline import timeline_of
from sdrkit.core.metrics import decibels
from sdrkit.core.types import IntArray, RealArray

_DEAD_BELOW_DB = 6.0
_WEAK_BELOW_DB = 20.0
_LEAST_CLIPPED_SHARE = 1e-4
_UNLOCKED_DRIFT = np.pi / 2


@dataclass(frozen=True)
class Fault:
    channel: int
    message: str


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """`usable` channels share a signal. `coherence` is the squared coherence of each pair."""

    usable: IntArray
    coherence: RealArray
    changes: list[Change]
    faults: list[Fault]

    def choose_reference(self, wanted: int) -> int:
        """Return `wanted` if it is sound, or else the first usable channel with fewest faults."""
        blamed = [fault.channel for fault in self.faults]
        return int(min(self.usable, key=lambda each: (blamed.count(each), each != wanted)))


def diagnose(levels: Levels, survey: Survey, *, one_source: bool) -> Diagnosis:
    """Find the faults. Without `one_source`, a change that most channels see is the scene's."""
    coherence = best_coherence(survey.spectra)
    group = coherent_group(coherence)
    changes = _changes(survey, group, one_source) if len(group) else []
    unlocked = [c.channel for c in changes if c.kind == "drift" and c.size > _UNLOCKED_DRIFT]
    usable = np.setdiff1d(group, unlocked)
    if not one_source and is_two_sources(np.setdiff1d(np.arange(len(coherence)), group), coherence):
        group = usable = np.arange(len(coherence))
    faults = [
        *_level_faults(levels, group),
        *_outsiders(levels, survey, group),
        *(_swap_fault(k, len(group)) for k in group if survey.alignment.swapped[k]),
        *(Fault(each.channel, _change_message(each, survey, len(group))) for each in changes),
    ]
    faults.sort(key=lambda fault: fault.channel)
    return Diagnosis(usable if len(usable) > 1 else usable[:0], coherence, changes, faults)


def _changes(survey: Survey, group: IntArray, one_source: bool) -> list[Change]:
    spectra = survey.spectra.among(group)
    timeline = timeline_of(spectra)
    changes = find_changes(timeline, survey, group)
    # A change anywhere else may be what the ends show.
    at_ends = [] if changes else find_slips_at_ends(timeline, survey, group)
    if one_source:
        changes += at_ends
        blamed = {change.channel for change in changes}
        return changes + [c for c in find_gain_steps(timeline, group) if c.channel not in blamed]
    if at_ends:
        return changes_of_the_rig(at_ends, timeline, group)
    changes = changes_of_the_rig(changes, timeline, group)
    if not changes:
        return []
    # A fault of the rig is still there without the spells in which users take turns.
    suspects = {change.channel for change in changes}
    timeline = timeline_of(spectra, skip_turns=True)
    confirmed = changes_of_the_rig(find_changes(timeline, survey, group), timeline, group)
    return [change for change in confirmed if change.channel in suspects]


def _level_faults(levels: Levels, group: IntArray) -> Iterator[Fault]:
    power = decibels(levels.varying_power)
    impropriety = np.abs(levels.impropriety)
    for k in range(levels.channels):
        share = levels.clipped[k] / levels.samples
        if share >= _LEAST_CLIPPED_SHARE:
            yield Fault(
                k,
                f"There is clipping on channel {k}, in {100 * share:.3g}% of its samples. "
                "Lower its gain, or the source's power.",
            )
        if levels.broken[k]:
            yield Fault(
                k,
                f"On channel {k}, {levels.broken[k]:,} of the samples are NaN, infinite or huge, "
                "and were left out. Check the sample format and the program that wrote them.",
            )
        # If other channels lie near a line too, it is the source that is real-valued.
        if impropriety[k] > 0.99 and np.sum(impropriety > 0.3) == 1 < len(group):
            yield Fault(
                k, f"Only one of I and Q carries a signal on channel {k}. Check its converter."
            )
        if k in group and (below := np.median(power[group]) - power[k]) > _WEAK_BELOW_DB:
            yield Fault(
                k,
                f"The signal on channel {k} is {below:.0f} dB below the rest, so it may be dead "
                "and hear only leakage. Check its cable, port and gain.",
            )


def _outsiders(levels: Levels, survey: Survey, group: IntArray) -> Iterator[Fault]:
    """Explain the channels that do not share the group's signal."""
    power = decibels(levels.varying_power)
    typical = np.median(power[group]) if len(group) else np.quantile(power, 0.5, method="higher")
    # With no signal anywhere, a lower power may be no more than a quieter chain.
    margin = _DEAD_BELOW_DB if len(group) or levels.channels == 2 else _WEAK_BELOW_DB
    for k in np.setdiff1d(np.arange(levels.channels), group).tolist():
        if not levels.varying_power[k] and levels.samples > 1:
            yield Fault(
                k,
                f"The samples of channel {k} never change: it is dead. Check that it is powered "
                "and enabled in the stream.",
            )
        elif typical - power[k] > margin:
            yield Fault(
                k,
                f"There is only noise on channel {k}, {typical - power[k]:.0f} dB below the rest: "
                "it is dead. Check its cable, port and gain.",
            )
        elif slip := _early_slip(survey, k, group):
            yield Fault(k, _slip_message(k, slip, "early in the recording"))
        elif len(group):
            yield Fault(
                k,
                f"The signal on channel {k} is not coherent with the rest. Check that it gets the "
                "source, and shares the clock and the carrier frequency.",
            )


def _early_slip(survey: Survey, channel: int, group: IntArray) -> float | None:
    if not (len(group) and survey.alignment.matched[channel]):
        return None
    segments = np.arange(len(survey.spectra.tiles))
    return slip_between(survey, (channel, group[0]), segments[:1], segments[len(segments) // 2 :])


def _swap_fault(channel: int, channels: int) -> Fault:
    return Fault(
        int(channel),
        f"I and Q are swapped on channel {channel}: its spectrum mirrors that of "
        f"{_the_rest(channels)}. Tune again, or check the wiring and the sample format.",
    )


def _change_message(change: Change, survey: Survey, channels: int) -> str:
    k, degrees = change.channel, np.degrees(change.size)
    spans = survey.spectra.spans + survey.offsets[k]
    # A segment at either end may hold the change itself, and so some of each phase.
    first = 0 if change.first <= 1 else change.first
    last = -1 if change.last >= len(spans) - 2 else change.last
    # The last few samples fill no tile, and so lie beyond every segment.
    stop = max(spans[-1, 1], survey.excerpts[-1].stop) if last == -1 else spans[last, 1]
    when = f"between samples {spans[first, 0]:,} and {stop:,}"
    rest = _the_rest(channels)
    if change.kind == "slip":
        return _slip_message(k, change.size, when)
    if change.kind == "jump":
        more = " or more" if first == 0 or last == -1 else ""
        also = " On a tone, a slip of samples looks the same." if survey.alignment.is_tone else ""
        return (
            f"There is a phase jump of {degrees:+.0f} degrees{more} on channel {k} against "
            f"{rest}, {when}. Look for a retune, a gain step from AGC, or a loose cable.{also}"
        )
    if change.kind == "gain":
        return (
            f"The gain of channel {k} steps by {20 * change.size / np.log(10):+.1f} dB against "
            f"{rest}, {when}. Turn AGC off, or look for a loose cable."
        )
    if change.kind == "loss":
        return (
            f"The signal on channel {k} stops being coherent with {rest} {when}. Look for a loose "
            "cable, lost samples or a lost clock."
        )
    if change.size > _UNLOCKED_DRIFT:
        return (
            f"The signal on channel {k} is not coherent with {rest}: its phase drifts by "
            f"{degrees:,.0f} degrees. Check that it shares the clock and the oscillator."
        )
    return (
        f"The phase of channel {k} drifts by {degrees:.0f} degrees against {rest}. Let the rig "
        "warm up and keep it still, or track the drift."
    )


def _the_rest(channels: int) -> str:
    return "the rest" if channels > 2 else "the other"


def _slip_message(channel: int, slip: float, when: str) -> str:
    count = max(round(abs(slip)), 1)
    return (
        f"There is a slip of {count:,} sample{'s' * (count > 1)} on channel {channel}, {when}: it "
        f"comes {'later' if slip > 0 else 'earlier'} from there on. Look for dropped or repeated "
        "packets, or a sample clock that is not shared."
    )
