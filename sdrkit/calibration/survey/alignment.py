"""Lining channels up from their first samples, with no knowledge of the signal."""

from dataclasses import dataclass, replace

import numpy as np

from sdrkit.calibration.correction import swap_iq
from sdrkit.calibration.survey.correlation import (
    Match,
    Signature,
    is_tone,
    match,
    self_similarity,
    signature,
    tapered,
)
from sdrkit.core.types import BoolArray, ComplexArray, RealArray

# A hub is the channel with which the others are compared.
_MOST_HUBS = 3
# A match this strong needs no second opinion.
_STRONG = 0.25
# A match below this share of the hub's best is leakage, or another source.
_NEGLIGIBLE = 0.1


@dataclass(frozen=True, eq=False)
class RoughAlignment:
    """Rough `delays` of the `matched` channels, once those in `swapped` are mirrored back.

    `spectrum` is their mean power spectrum, from the lowest frequency up. `period` is set if the
    signal repeats, which leaves delays unknown by multiples of it.
    """

    delays: RealArray
    matched: BoolArray
    swapped: BoolArray
    spectrum: RealArray
    is_tone: bool = False
    period: int | None = None


@dataclass(frozen=True)
class _HubMatch:
    """How a channel matches the hub: mirrored or not, over the whole or over one third."""

    match: Match
    is_mirrored: bool = False
    third: int | None = None


def align(samples: ComplexArray) -> RoughAlignment:
    """Find the channels that share a signal, and their delays."""
    signatures = [signature(row) for row in samples]
    live = [channel for channel, row in enumerate(samples) if row.any()]
    hubs = live
    best: dict[int, _HubMatch] = {}
    # The first hub may be the faulty channel, so try others while most matches are weak.
    for _ in range(_MOST_HUBS if len(live) > 2 else len(live) - 1):
        hub = hubs[0]
        group = _match_to_hub(samples, signatures, hub, [each for each in live if each != hub])
        # Of two radios that share nothing, the one with the lower channels is taken as right.
        if len(best) < 2 or best.keys() & group.keys() or len(group) > len(best):
            best = max(best, group, key=_total_strength)
        strong = {hub} | {each for each, link in group.items() if link.match.strength > _STRONG}
        hubs = [each for each in hubs if each not in strong]
        if 2 * len(strong) > len(live) or not hubs:
            break
        # A neighbour may be on the same faulty radio, so go on from the middle.
        hubs = hubs[len(hubs) // 2 :] + hubs[: len(hubs) // 2]
    return _alignment_of(samples, signatures, best)


def _total_strength(group: dict[int, _HubMatch]) -> float:
    return sum(link.match.strength for link in group.values())


def _match_to_hub(
    samples: ComplexArray, signatures: list[Signature], hub: int, others: list[int]
) -> dict[int, _HubMatch]:
    """Return the hub, and then the channels that match it."""
    links = {channel: _HubMatch(match(signatures[channel], signatures[hub])) for channel in others}

    def strongest() -> float:
        return max(link.match.strength for link in links.values())

    def doubtful() -> list[int]:
        enough = max(0.5 * strongest(), _STRONG)
        return [channel for channel in others if links[channel].match.strength < enough]

    def consider(channel: int, link: _HubMatch) -> None:
        if link.match.strength > 2 * links[channel].match.strength:
            links[channel] = link

    # Two sources can cancel between one pair of antennas, but not between all.
    for relay in [channel for channel in others if channel not in doubtful()][:_MOST_HUBS]:
        for channel in doubtful():
            found = match(signatures[channel], signatures[relay])
            consider(channel, _HubMatch(replace(found, lag=found.lag + links[relay].match.lag)))
    # A phase jump can cancel over the whole, but not over each part.
    for third in (0, 2) if doubtful() else ():
        part = signature(_only_third(samples[hub], third))
        for channel in doubtful():
            consider(channel, _HubMatch(match(signatures[channel], part), third=third))
    if doubtful() and not _is_real_valued(samples):
        mirrored_hub = signature(swap_iq(samples[hub]))
        for channel in doubtful():
            found = match(signatures[channel], mirrored_hub)
            if found.strength > (min(0.5 * strongest(), _STRONG) or _STRONG):
                consider(channel, _HubMatch(found, is_mirrored=True))
    kept = {
        key: link for key, link in links.items() if link.match.strength > _NEGLIGIBLE * strongest()
    }
    return {hub: _HubMatch(Match())} | kept


def _is_real_valued(samples: ComplexArray) -> bool:
    """A signal such as BPSK is its own mirror image, so it cannot show swapped I and Q."""
    return sum(abs(np.dot(row, row)) > 0.5 * np.vdot(row, row).real for row in samples) > 1


def _only_third(samples: ComplexArray, third: int) -> ComplexArray:
    first, stop = third * len(samples) // 3, (third + 1) * len(samples) // 3
    return np.pad(tapered(samples[first:stop]), (first, len(samples) - stop))


def _alignment_of(
    samples: ComplexArray, signatures: list[Signature], group: dict[int, _HubMatch]
) -> RoughAlignment:
    delays, matched, swapped = (np.zeros(len(samples), kind) for kind in (float, bool, bool))
    if len(group) < 2:
        spectrum = np.mean([each.power for each in signatures], axis=0)
        return RoughAlignment(delays, matched, swapped, np.fft.fftshift(spectrum))
    for channel, link in group.items():
        delays[channel], matched[channel], swapped[channel] = link.match.lag, True, link.is_mirrored
    hub, partner = next(iter(group)), max(group, key=lambda each: group[each].match.strength)
    # Mirroring is mutual, so the majority is taken as right.
    if 2 * swapped.sum() > matched.sum():
        swapped = matched & ~swapped
    powers = [signatures[each].power[:: -1 if swapped[each] else 1] for each in group]
    spectrum = np.fft.fftshift(np.mean(powers, axis=0))
    link, seen = group[partner], signatures[hub]
    if link.is_mirrored:
        seen = signature(swap_iq(samples[hub]))
    elif link.third is not None:
        seen = signature(_only_third(samples[hub], link.third))
    if is_tone(signatures[partner], seen, link.match.lag):
        return RoughAlignment(0 * delays, matched, swapped, spectrum, is_tone=True)
    # A slip gives two peaks as well, but not between a channel and itself.
    period = link.match.period
    if period and self_similarity(signatures[hub], period) < 0.4 * link.match.strength:
        period = None
    return RoughAlignment(delays, matched, swapped, spectrum, period=period)
