"""Lining channels up from their first samples, with no knowledge of the signal."""

from dataclasses import dataclass, replace

import numpy as np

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

_MOST_HUBS = 3
_STRONG = 0.25


@dataclass(frozen=True, eq=False)
class Alignment:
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
class _Link:
    """How a channel matches the hub: mirrored or not, over the whole or over one third."""

    match: Match
    is_mirrored: bool = False
    third: int | None = None


def align(samples: ComplexArray) -> Alignment:
    """Find the channels that share a signal, and their delays."""
    signatures = [signature(row) for row in samples]
    live = [channel for channel, row in enumerate(samples) if row.any()]
    hubs = live
    best: dict[int, _Link] = {}
    # The first hub may be the faulty channel, so try others while most matches are weak.
    for _ in range(_MOST_HUBS if len(live) > 2 else len(live) - 1):
        hub = hubs[0]
        group = _gather(samples, signatures, hub, [each for each in live if each != hub])
        # Of two radios that share nothing, the one with the lower channels is taken as right.
        if len(best) < 2 or best.keys() & group.keys() or len(group) > len(best):
            best = max(best, group, key=_total_strength)
        strong = {hub} | {each for each, link in group.items() if link.match.strength > _STRONG}
        hubs = [each for each in hubs if each not in strong]
        if 2 * len(strong) > len(live) or not hubs:
            break
        hubs = hubs[len(hubs) // 2 :] + hubs[: len(hubs) // 2]
    return _describe(samples, signatures, best)


def swap_iq(samples: ComplexArray) -> ComplexArray:
    return 1j * samples.conj()


def _total_strength(group: dict[int, _Link]) -> float:
    return sum(link.match.strength for link in group.values())


def _gather(
    samples: ComplexArray, signatures: list[Signature], hub: int, others: list[int]
) -> dict[int, _Link]:
    """Return the hub, and then the channels that match it."""
    links = {channel: _Link(match(signatures[channel], signatures[hub])) for channel in others}

    def strongest() -> float:
        return max(link.match.strength for link in links.values())

    def doubtful() -> list[int]:
        enough = max(0.5 * strongest(), _STRONG)
        return [channel for channel in others if links[channel].match.strength < enough]

    def consider(channel: int, link: _Link) -> None:
        if link.match.strength > 2 * links[channel].match.strength:
            links[channel] = link

    # Two sources can cancel between one pair of antennas, but not between all.
    for relay in [channel for channel in others if channel not in doubtful()][:_MOST_HUBS]:
        for channel in doubtful():
            found = match(signatures[channel], signatures[relay])
            consider(channel, _Link(replace(found, lag=found.lag + links[relay].match.lag)))
    # A phase jump can cancel over the whole, but not over each part.
    for third in (0, 2) if doubtful() else ():
        part = signature(_only_third(samples[hub], third))
        for channel in doubtful():
            consider(channel, _Link(match(signatures[channel], part), third=third))
    if doubtful() and not _is_real_valued(samples):
        mirrored_hub = signature(swap_iq(samples[hub]))
        for channel in doubtful():
            found = match(signatures[channel], mirrored_hub)
            if found.strength > (min(0.5 * strongest(), _STRONG) or _STRONG):
                consider(channel, _Link(found, is_mirrored=True))
    kept = {key: link for key, link in links.items() if link.match.strength > 0.1 * strongest()}
    return {hub: _Link(Match())} | kept


def _is_real_valued(samples: ComplexArray) -> bool:
    """A signal such as BPSK is its own mirror image, so it cannot show swapped I and Q."""
    return sum(abs(np.dot(row, row)) > 0.5 * np.vdot(row, row).real for row in samples) > 1


def _only_third(samples: ComplexArray, third: int) -> ComplexArray:
    first, stop = third * len(samples) // 3, (third + 1) * len(samples) // 3
    return np.pad(tapered(samples[first:stop]), (first, len(samples) - stop))


def _describe(
    samples: ComplexArray, signatures: list[Signature], group: dict[int, _Link]
) -> Alignment:
    delays, matched, swapped = (np.zeros(len(samples), kind) for kind in (float, bool, bool))
    if len(group) < 2:
        spectrum = np.mean([each.power for each in signatures], axis=0)
        return Alignment(delays, matched, swapped, np.fft.fftshift(spectrum))
    for channel, link in group.items():
        delays[channel], matched[channel], swapped[channel] = link.match.lag, True, link.is_mirrored
    hub, partner = next(iter(group)), max(group, key=lambda each: group[each].match.strength)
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
        return Alignment(0 * delays, matched, swapped, spectrum, is_tone=True)
    # A slip gives two peaks as well, but not between a channel and itself.
    period = link.match.period
    if period and self_similarity(signatures[hub], period) < 0.4 * link.match.strength:
        period = None
    return Alignment(delays, matched, swapped, spectrum, period=period)
