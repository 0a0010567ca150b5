"""Each channel's coherence, phase and delay against time, relative to the steadiest channels."""

from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.survey.coherence import band_shares, normalised, powers_of
from sdrkit.calibration.survey.cross_spectra import CrossSpectra
from sdrkit.core.metrics import decibels
from sdrkit.core.types import BoolArray, ComplexArray, IntArray, RealArray

# Pauses hold spurs and remnants of DC, whose phases are not the signal's.
_FAINTEST = 0.02
_UNUSUAL_DB = 1.0
# The longest that one user is taken to train alone.
LONGEST_TURN_SAMPLES = 2048


@dataclass(frozen=True, eq=False)
class Timeline:
    """Arrays are (segments, channels), each channel against its entry in `partners`.

    `steady` is the half of the channels that keep together best, and starts with the anchor.
    `counts` is the number of independent values in each segment, and `midpoints` its middle sample.
    `is_common` marks the segments in which the anchor has its signal. `bandwidth` is the RMS
    width of the signal, in cycles per sample.
    """

    coherence: ComplexArray
    delays: RealArray
    powers: RealArray
    counts: RealArray
    midpoints: RealArray
    bandwidth: float
    partners: IntArray
    steady: IntArray
    is_common: BoolArray

    def phase_noise(self, channel: int) -> RealArray:
        """Return the standard deviation of the phase in each segment."""
        squared = np.clip(np.abs(self.coherence[:, channel]) ** 2, 1e-6, 1)
        return np.sqrt((1 - squared) / (2 * self.counts * squared))

    def is_clear(self, channel: int) -> BoolArray:
        """Mark the segments in which the channel is about as coherent as it gets."""
        size = self._presence(channel)
        return (size >= 0.5 * size.max()) & (size**2 * self.counts > np.minimum(6, self.counts / 2))

    def is_lost(self, channel: int) -> BoolArray:
        """Mark the segments in which the signal is there, but not on this channel."""
        size, clear = self._presence(channel), self.is_clear(channel)
        if not clear.any():
            return clear
        partner, usual = self.powers[:, self.partners[channel]], np.median(size[clear])
        is_loud = partner >= 0.75 * np.median(partner[clear])
        has_fallen = usual - size > 4 * (1 - usual**2) / np.sqrt(self.counts)
        return self.is_common & is_loud & has_fallen & ~clear

    def _presence(self, channel: int) -> RealArray:
        """Return the coherence, lowered where the channel's share of the signal has collapsed.

        A tone gives so few values per segment that noise alone can look coherent with it.
        """
        size = np.abs(self.coherence[:, channel])
        own, partner = self.powers[:, channel], self.powers[:, self.partners[channel]] + 1e-300
        share = size * np.sqrt(own / partner)
        common = share * partner
        size = np.minimum(size, 3 * share / (share[common.argmax()] + 1e-300))
        return size * (common > _FAINTEST * common.max())


def timeline_of(
    spectra: CrossSpectra, reference: int | None = None, *, skip_turns: bool = False
) -> Timeline:
    """With a `reference`, that is every channel's partner.

    `skip_turns` treats as a pause each brief spell in which other sources seem to send.
    """
    shares = band_shares(spectra.by_band)
    density = shares / spectra.bins
    weights = np.minimum(density / (shares @ density), 1)
    seen = weights * shares / (weights @ shares)
    offsets = spectra.frequencies - seen @ spectra.frequencies
    spread = max(seen @ offsets**2, spectra.blur)
    flat = spectra.sums.reshape(*spectra.sums.shape[:2], -1)
    # The sum over the bands gives each pair's phase, and the first moment their delay.
    moments = np.array([weights, weights * offsets], np.complex64) @ flat
    sums, slopes = moments.astype(complex).swapaxes(0, 1).reshape(2, -1, *spectra.sums.shape[2:])
    if skip_turns:
        turns_taken = _brief_turns(powers_of(sums) / spectra.tiles[:, None], spectra.spans)
        sums[turns_taken] = slopes[turns_taken] = 0
    coherence, powers = normalised(sums), powers_of(sums) / spectra.tiles[:, None]
    phase_moments = (slopes * sums.conj()).imag / np.maximum(np.abs(sums) ** 2, 1e-300)
    steady, partners = _choose_partners(coherence, phase_moments / np.sqrt(spread), powers)
    if reference is not None:
        partners[:] = reference
    pair = (slice(None), np.arange(len(partners)), partners)
    company = np.abs(coherence[:, steady[0], steady[1:]]).max(axis=1, initial=0)
    return Timeline(
        coherence=coherence[pair],
        delays=-phase_moments[pair] / (2 * np.pi * spread),
        powers=powers,
        counts=spectra.tiles / np.sum(seen**2 / spectra.bins),
        midpoints=spectra.spans.mean(axis=1),
        bandwidth=float(np.sqrt(spread)),
        partners=partners,
        steady=steady,
        is_common=company >= 0.7 * company.max(),
    )


def runs_of(marked: BoolArray) -> list[range]:
    """Return each run of consecutive indices that are marked."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [range(first, stop) for first, stop in edges.reshape(-1, 2).tolist()]


def _brief_turns(powers: RealArray, spans: IntArray) -> BoolArray:
    """Mark the short runs of segments in which most channels leave their usual level.

    Users who train in turn do that. A jump or a slip changes no level, and a loose cable only one.
    """
    energy = powers.sum(axis=1)
    is_loud = energy >= 0.5 * np.quantile(energy, 0.75)
    levels = decibels(powers / (powers.max() + 1e-300))
    moves = np.sort(np.abs(levels - np.median(levels[is_loud], axis=0)), axis=1)
    marked = np.zeros(len(spans), bool)
    for run in runs_of(moves[:, (powers.shape[1] - 1) // 2] > _UNUSUAL_DB):
        marked[run] = spans[run[-1], 1] - spans[run[0], 0] < LONGEST_TURN_SAMPLES
    return marked & (energy[marked].sum() < 0.5 * energy.sum())


def _choose_partners(
    coherence: ComplexArray, tilts: RealArray, powers: RealArray
) -> tuple[IntArray, IntArray]:
    """`tilts` is the phase, in radians, that each pair's delay puts across the signal's band."""
    channels = coherence.shape[-1]
    weights = np.median(powers / np.maximum(powers.sum(axis=0), 1e-300), axis=1) + 1e-12
    strength = np.average(np.abs(coherence) ** 2, axis=0, weights=weights) + 1e-12
    unrest = 1 - np.abs(np.average(coherence, axis=0, weights=weights)) ** 2 / strength
    tilts = np.abs(coherence) * (tilts.clip(-1, 1) - np.median(tilts.clip(-1, 1), axis=0))
    unrest += np.average(tilts**2, axis=0, weights=weights) / strength
    np.fill_diagonal(unrest, -1)
    half = (channels + 1) // 2
    scores = np.sort(unrest, axis=1)[:, half - 1].clip(0)
    # Between equals, such as the two halves of a rig, the lower channels are taken as right.
    anchor = np.flatnonzero(scores <= 2 * scores.min() + 1e-3)[0]
    steady = np.argsort(unrest[anchor], kind="stable")[:half]
    np.fill_diagonal(strength, 0)
    appeal = strength[:, steady] * np.where(steady == anchor, 3, 1)
    return steady, steady[appeal.argmax(axis=1)]
