"""Measuring chain errors from a signal that every channel receives."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sdrkit.calibration.health.changes import Change
from sdrkit.calibration.health.faults import Diagnosis, diagnose
from sdrkit.calibration.measuring.estimates import (
    fit_ripple,
    relative_estimates,
    unexplained_shares,
)
from sdrkit.calibration.measuring.fitting import ChainFit, fit_chains
from sdrkit.calibration.measuring.mixers import measured_dc, measured_images
from sdrkit.calibration.measuring.sources import without
from sdrkit.calibration.model import Calibration, Uncertainty
from sdrkit.calibration.survey.chunks import even_chunks
from sdrkit.calibration.survey.coherence import coherent_group, pair_coherence
from sdrkit.calibration.survey.cross_spectra import SHORTEST_TILE, CrossSpectra
from sdrkit.calibration.survey.gathering import Survey, survey
from sdrkit.calibration.survey.levels import Levels
from sdrkit.calibration.survey.timeline import runs_of
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import IntArray, RealArray

_WIDE_INTERVAL_DEG = 5.0
# Shares of the signal that the fit may leave unexplained, on the whole and band by band.
_SECOND_SOURCE_MISFIT = 0.002
_RIPPLE_MISFIT = 0.05
_SHORT_PERIOD = 32


def calibrate(
    blocks: Iterable[Block],
    settings: StreamSettings,
    *,
    reference: int = 0,
    feed: Calibration | None = None,
    ripple: bool = False,
) -> Calibration:
    """Return each chain's error, from any signal that reaches all of them, in one pass.

    `feed` holds the errors of what lies between the source and the chains, such as a splitter.
    Without it the source is taken to reach every input alike. Faults of the rig are in the
    result's `warnings`. Raises NothingFoundError if the channels share no signal.
    """
    _check_request(settings.channels, reference)
    if feed:
        feed.require_channels(settings.channels, "the array or splitter")
    levels = Levels(settings.channels)
    seen = survey(map(levels.centre, even_chunks(blocks)))
    diagnosis = diagnose(levels, seen, one_source=True)
    if not len(diagnosis.usable):
        raise NothingFoundError(_why_nothing(levels, seen, diagnosis))
    measured = measure_chains(seen, diagnosis, reference, ripple)
    clipped = [fault.channel for fault in diagnosis.faults if levels.clipped[fault.channel]]
    swapped = seen.alignment.swapped & np.isin(np.arange(settings.channels), diagnosis.usable)
    unclipped = np.setdiff1d(diagnosis.usable, clipped)
    measured = replace(
        measured,
        dc=measured_dc(levels, swapped, measured.gains, diagnosis.usable),
        images=measured_images(levels, swapped, measured.gains, unclipped),
        swapped=tuple(np.flatnonzero(swapped).tolist()),
        settings=settings,
        source="splitter",
        warnings=(*(fault.message for fault in diagnosis.faults), *measured.warnings),
    )
    measured = without(measured, feed) if feed else measured
    if measured.delays_known and (period := seen.alignment.period):
        return replace(measured, source=f"{measured.source}; it repeats every {period} samples")
    return measured


def measure_chains(
    seen: Survey, diagnosis: Diagnosis, wanted: int = 0, ripple: bool = False
) -> Calibration:
    """Fit the usable channels over their last steady stretch. The warnings are about the fit."""
    usable, channels = diagnosis.usable, len(seen.offsets)
    reference = diagnosis.choose_reference(wanted)
    position = int(np.searchsorted(usable, reference))
    spectra = _steady_stretch(seen.spectra.among(usable), diagnosis.changes)
    has_delays = not seen.alignment.is_tone and seen.alignment.matched[usable].sum() > 1
    fit = fit_chains(spectra, with_delays=has_delays)
    rough = seen.alignment.delays[usable] if has_delays else None
    found = relative_estimates(fit, spectra, rough, position)
    widths = [_placed(each, usable, channels, np.nan) for each in found.uncertainty.stacked]
    curves = fit_ripple(fit, spectra, position) if ripple and has_delays else None
    measured = Calibration(
        gains=_placed(found.gains, usable, channels, 1.0),
        delays=_placed(found.delays, usable, channels, 0.0),
        reference=reference,
        delays_known=bool(has_delays),
        unmeasured=tuple(np.setdiff1d(np.arange(channels), usable).tolist()),
        uncertainty=_widened_by_drift(Uncertainty(*widths), diagnosis.changes),
        ripple=curves and replace(curves, response=_placed(curves.response, usable, channels, 1.0)),
    )
    warnings = [
        *reference_warnings(wanted, reference),
        *_stretch_warnings(seen.spectra, spectra),
        *_signal_warnings(measured, seen, ripple),
        *_fit_warnings(measured, fit, spectra, diagnosis),
    ]
    return replace(measured, warnings=tuple(warnings))


def reference_warnings(wanted: int, chosen: int) -> list[str]:
    message = f"Since channel {wanted} is faulty, the reference is now number {chosen}."
    return [message] if chosen != wanted else []


def _check_request(channels: int, reference: int) -> None:
    if channels < 2:
        raise InputError(
            "a calibration compares channels, but there is only one. Name one file per channel, "
            "or pass --channels for a raw file."
        )
    if not 0 <= reference < channels:
        raise InputError(f"the reference is {reference}, but the channels are 0 to {channels - 1}.")


def _why_nothing(levels: Levels, seen: Survey, diagnosis: Diagnosis) -> str:
    if seen.spectra.tiles.sum() < 2:
        return (
            f"{levels.samples:,} samples are too few to find a common signal in. Record at least "
            f"{8 * SHORTEST_TILE} without a gap, and 65,536 for half a degree."
        )
    advice = (
        "Check that the source is on, in the band but not at 0 Hz, and reaches every input, and "
        "that the channels share a clock."
    )
    reasons = [fault.message for fault in diagnosis.faults[:4]]
    return " ".join(
        ["the channels are not coherent: they have no common signal.", *reasons, advice]
    )


def _placed(values: RealArray, usable: IntArray, channels: int, filler: float) -> RealArray:
    placed = np.full((channels, *values.shape[1:]), filler, values.dtype)
    placed[usable] = values
    return placed


def _steady_stretch(spectra: CrossSpectra, changes: list[Change]) -> CrossSpectra:
    """Return the last stretch between changes that is long enough: the state the rig is left in."""
    spoiled = np.any([change.spoiled for change in changes], axis=0)
    if not spoiled.any():
        return spectra
    stretches = [spectra.during(slice(run.start, run.stop)) for run in runs_of(~spoiled)]
    channels = spectra.sums.shape[-1]
    whole = [each for each in stretches if len(coherent_group(pair_coherence(each))) == channels]
    longest = max((each.tiles.sum() for each in whole), default=0)
    return next((each for each in whole[::-1] if each.tiles.sum() >= longest / 5), spectra)


def _widened_by_drift(uncertainty: Uncertainty, changes: list[Change]) -> Uncertainty:
    phases = uncertainty.phase_deg.copy()
    for change in changes:
        if change.kind == "drift":
            phases[change.channel] += np.degrees(change.size) / 2
    return replace(uncertainty, phase_deg=phases)


def _stretch_warnings(whole: CrossSpectra, used: CrossSpectra) -> Iterator[str]:
    if len(used.tiles) < len(whole.tiles):
        yield (
            f"The values hold for samples {used.spans[0, 0]:,} to {used.spans[-1, 1]:,} only, "
            "where all channels are steady."
        )


def _signal_warnings(measured: Calibration, seen: Survey, wants_ripple: bool) -> Iterator[str]:
    period = seen.alignment.period
    if not measured.delays_known:
        yield (
            "The delays are unknown: the source is a tone, and at one frequency a delay looks like "
            "a phase. Phases and gains hold at the tone's frequency. Use noise to measure delays."
        )
    elif period and period < _SHORT_PERIOD:
        yield (
            f"The source repeats every {period} samples, so each delay may be off by a multiple of "
            "that. Use noise, or a longer sequence."
        )
    elif measured.uncertainty and np.nanmax(measured.uncertainty.delay_samples) > 1:
        yield "The delays are rough, since the source is narrow. Use noise over most of the band."
    if wants_ripple and not measured.ripple:
        yield "The ripple was not measured: the source is too narrow or too weak. Use noise."


def _fit_warnings(
    measured: Calibration, fit: ChainFit, spectra: CrossSpectra, diagnosis: Diagnosis
) -> Iterator[str]:
    if diagnosis.changes or measured.uncertainty is None:
        return
    whole, by_band = unexplained_shares(fit, spectra)
    widest = np.nanmax(measured.uncertainty.phase_deg)
    if whole > _SECOND_SOURCE_MISFIT and not measured.ripple:
        yield (
            "One source does not explain what the channels share, so the values may be biased. "
            "Look for a second source, or for leakage between the channels."
        )
    elif by_band > _RIPPLE_MISFIT and not measured.ripple:
        yield (
            "The chains differ over frequency by more than a gain and a delay. Look for "
            "reflections, or pass --ripple."
        )
    elif widest > _WIDE_INTERVAL_DEG:
        yield (
            f"The phases are known only to within {widest:.0f} degrees. Raise the source's power, "
            "widen its band or record for longer."
        )
