"""The health of a recording and the directions of its sources, with no knowledge of the signal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdrkit.calibration.correction import corrected_blocks
from sdrkit.calibration.health.directions import Directions, find_directions
from sdrkit.calibration.health.faults import Diagnosis, diagnose
from sdrkit.calibration.measuring.measure import measure_chains, reference_warnings
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.survey.chunks import even_chunks
from sdrkit.calibration.survey.coherence import normalised
from sdrkit.calibration.survey.gathering import Survey, survey
from sdrkit.calibration.survey.levels import Levels
from sdrkit.calibration.survey.overview import Overview
from sdrkit.calibration.survey.timeline import timeline_of
from sdrkit.calibration.validity import no_plane_waves, recalibration_advice
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import ComplexArray, RealArray

# Filters and bursts leave fewer independent values than samples.
_SAMPLES_PER_SNAPSHOT = 4


@dataclass(frozen=True, eq=False)
class Inspection:
    """`levels` describe the samples as recorded, and the rest those after any calibration.

    `coherence` is each pair's, from 0 to 1, once their delay is removed. `chains` holds the gain,
    phase and delay of what the channels share, unless that is several sources. `phases` is
    (moments, channels), against the reference, at the sample indices in `moments`, with NaN where
    there is no signal.
    """

    settings: StreamSettings
    levels: Levels
    overview: Overview
    coherence: RealArray
    chains: Calibration | None
    moments: RealArray
    phases: RealArray
    directions: Directions | None
    warnings: tuple[str, ...]


def inspect(
    blocks: Iterable[Block],
    settings: StreamSettings,
    *,
    calibration: Calibration | None = None,
    array: AntennaArray | None = None,
) -> Inspection:
    """Look at a stream in one pass. With an `array`, find the angles of its sources too."""
    if array:
        array.require_channels(settings.channels, "the recording")
    warnings = calibration.mismatches(settings) if calibration else []
    levels, overview = Levels(settings.channels), Overview(settings.channels)
    seen = survey(map(overview.add, _chunks(blocks, levels, calibration)))
    diagnosis = diagnose(levels, seen, one_source=False)
    warnings += [fault.message for fault in diagnosis.faults]
    chains = measure_chains(seen, diagnosis) if len(diagnosis.usable) else None
    sound = diagnosis.usable[~seen.alignment.swapped[diagnosis.usable]]
    snapshots = levels.samples / _SAMPLES_PER_SNAPSHOT
    directions = None
    if array and len(sound) > 1:
        directions = find_directions(overview.covariance, snapshots, array, sound)
    if chains:
        warnings += reference_warnings(0, chains.reference)
    else:
        warnings += _no_signal_warnings(seen, diagnosis)
    warnings += _angle_warnings(
        directions, chains, diagnosis, is_calibrated=calibration is not None
    )
    return Inspection(
        settings=settings,
        levels=levels,
        overview=overview,
        coherence=np.sqrt(diagnosis.coherence) + np.eye(settings.channels),
        chains=_of_one_source(chains, directions),
        moments=seen.spectra.spans.mean(axis=1),
        phases=_phases(seen, diagnosis, chains),
        directions=directions,
        warnings=tuple(warnings),
    )


def _chunks(
    blocks: Iterable[Block], levels: Levels, calibration: Calibration | None
) -> Iterator[Block]:
    centred = map(levels.centre, even_chunks(blocks))
    if calibration is None:
        yield from centred
        return
    # Instants that some channels lack would count as further sources.
    chunk = None
    for chunk in even_chunks(corrected_blocks(centred, replace(calibration, dc=None), trim=True)):
        yield chunk
    if chunk is None and levels.samples:
        raise InputError(
            f"the calibration's channels are {np.ptp(calibration.delays):,.0f} samples apart, and "
            "the recording never runs that long without a gap. Record for longer."
        )


def _of_one_source(chains: Calibration | None, directions: Directions | None) -> Calibration | None:
    """The phases and delays of a mixture of sources say nothing about the chains."""
    is_mixture = directions and directions.sources > 1 and directions.fits_the_array
    return None if is_mixture else chains


def _phases(seen: Survey, diagnosis: Diagnosis, chains: Calibration | None) -> RealArray:
    phases = np.full((len(seen.spectra.tiles), len(seen.offsets)), np.nan)
    if chains is None:
        return phases
    reference = int(np.searchsorted(diagnosis.usable, chains.reference))
    timeline = timeline_of(seen.spectra.among(diagnosis.usable), reference)
    for index, channel in enumerate(diagnosis.usable):
        clear = timeline.is_clear(index)
        phases[clear, channel] = np.angle(timeline.coherence[clear, index])
    return phases


def _no_signal_warnings(seen: Survey, diagnosis: Diagnosis) -> list[str]:
    channels = len(seen.offsets)
    if channels - len({fault.channel for fault in diagnosis.faults}) < 2:
        return []
    if seen.spectra.tiles.sum() < 2:
        return ["The recording is too short to compare its channels. Record for longer."]
    subject = "The signal on channel 1 is not coherent with the other"
    return [
        f"{subject if channels == 2 else 'The channels are not coherent'}: there is no common "
        "signal. Check that a source is on and reaches each input, and that they share a clock."
    ]


def _angle_warnings(
    directions: Directions | None,
    chains: Calibration | None,
    diagnosis: Diagnosis,
    is_calibrated: bool,
) -> list[str]:
    """Say so if the angles rest on channels that are not calibrated."""
    if directions is None or chains is None:
        return []
    aligned = diagnosis.coherence[directions.channels].max(axis=1).mean()
    if _multiple_coherence(directions.covariance) < 0.5 * aligned:
        return [
            f"The angles cannot be trusted: the channels are up to {np.ptp(chains.delays):,.1f} "
            f"samples apart. {recalibration_advice(is_calibrated=is_calibrated)}."
        ]
    if not directions.fits_the_array:
        return [no_plane_waves(is_calibrated=is_calibrated)]
    return []


def _multiple_coherence(covariance: ComplexArray) -> float:
    """Return the mean share of a channel's power that the others predict."""
    inverse = np.linalg.inv(normalised(covariance) + 1e-6 * np.eye(len(covariance)))
    return float(np.mean(1 - 1 / np.diag(inverse).real))
