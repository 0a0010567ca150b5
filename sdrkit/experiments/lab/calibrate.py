"""Calibrating the bench that a rig describes, from a recording or from its radio."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from sdrkit.calibration.files import load_calibration
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.calibration.measuring.sources import (
    plane_wave,
    spherical_wave,
    splitter_from_swap,
    without,
)
from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import ComplexArray
from sdrkit.experiments.lab.rig_files import Rig
from sdrkit.experiments.receiving.stored import array_for
from sdrkit.radios.base import Radio, on_calibration_source
from sdrkit.radios.registry import open_radio
from sdrkit.recordings.descriptions.array_files import load_array
from sdrkit.recordings.recording import Recording

_Progress = Callable[[float], None]

_PROBE_SAMPLES = 2**16
_PROBE_BAND = 0.8
# A transmitter takes a moment to start, and a receiver's DC loop to settle.
_SETTLING_SECONDS = 0.02


@dataclass(frozen=True)
class RigCalibration:
    """A calibration for each point of the sweep, and the splitter's errors if they were found."""

    sweep: list[Calibration]
    splitter: Calibration | None = None


def calibrate_rig(
    rig: Rig, recordings: Sequence[Recording] = (), progress: _Progress = lambda share: None
) -> RigCalibration:
    """Measure the rig's radio, or one recording, or two from before and after a swap of ports."""
    with threadpool_limits(1, user_api="blas"):
        if not recordings:
            return RigCalibration(_calibrate_radio(rig, progress))
        measured = [_calibrate_recording(each, rig, progress) for each in recordings]
    return RigCalibration(measured) if len(measured) == 1 else _separate_splitter(*measured)


def blocks_of_one_kind(
    recording: Recording, calibration_bursts: bool, progress: _Progress
) -> Iterator[Block]:
    """Yield the calibration bursts, or all but them. If that leaves nothing, yield everything."""
    chosen = [each for each in recording.segments if each.is_calibration == calibration_bursts]
    recording = replace(recording, segments=tuple(chosen) or recording.segments)
    done, total = 0, recording.samples
    for block in recording.blocks():
        yield block
        done += block.length
        progress(done / total)


def _calibrate_recording(recording: Recording, rig: Rig, progress: _Progress) -> Calibration:
    """Use the recording's calibration bursts if it has any, and else all of it."""
    stream = recording.settings
    stream = replace(
        stream,
        sample_rate=stream.sample_rate or rig.radio.sample_rate,
        frequency=stream.frequency or rig.radio.frequency,
    )
    recording = replace(recording, settings=stream)
    array = array_for(recording, rig.array) if rig.source.is_over_the_air else None
    blocks = blocks_of_one_kind(recording, not rig.source.is_over_the_air, progress)
    measured = _calibrate(blocks, stream, rig, array, recording.warnings)
    written = min((file.stat().st_mtime for file in recording.files), default=None)
    return replace(measured, time=_timestamp(written))


def _calibrate_radio(rig: Rig, progress: _Progress) -> list[Calibration]:
    """Return one calibration for each frequency and gain of the rig's sweep."""
    frequencies = dict.fromkeys(rig.sweep.frequencies or [rig.radio.frequency])
    points = list(product(frequencies, dict.fromkeys(rig.sweep.gains_db or [rig.radio.gain_db])))
    sweep: list[Calibration] = []
    for frequency, gain_db in points:
        try:
            sweep.append(_calibrate_point(rig, frequency, gain_db))
        except NothingFoundError as error:
            place = f"at point {len(sweep) + 1} of {len(points)} of the sweep, " * (len(points) > 1)
            raise NothingFoundError(f"{place}{error}") from error
        progress(len(sweep) / len(points))
    if len({point.settings and point.settings.tuning for point in sweep}) > 1:
        doubt = "This radio's phases do not survive a retune, so only gains and delays will hold."
        return [replace(point, warnings=(*point.warnings, doubt)) for point in sweep]
    return sweep


def _separate_splitter(straight: Calibration, swapped: Calibration) -> RigCalibration:
    splitter = splitter_from_swap(straight, swapped)
    warnings = [f"In the swapped recording: {each}" for each in swapped.warnings]
    if swapped.settings and straight.mismatches(swapped.settings):
        warnings.append(
            "The two recordings differ in radio, tuning or gain, and any change of the chains "
            "between them is taken for the splitter's. Record both without a retune."
        )
    chains = without(straight, splitter)
    return RigCalibration([replace(chains, warnings=(*chains.warnings, *warnings))], splitter)


def _calibrate_point(rig: Rig, frequency: float | None, gain_db: float | None) -> Calibration:
    request = rig.radio.model_dump(exclude={"uri"}) | {"frequency": frequency, "gain_db": gain_db}
    # Some radios must send on as many channels as they receive on, so the backend chooses.
    senders = 0 if rig.radio.tx_gain_db is None else None
    with open_radio(rig.radio.uri or "", tx_channels=senders, **request) as radio:
        stream = radio.settings
        array = load_array(rig.array, stream.frequency) if rig.array else None
        with _source_on(radio, rig):
            settling = round(_SETTLING_SECONDS * (stream.sample_rate or 0)) * radio.is_live
            blocks = _after(radio.blocks(settling + rig.samples), settling)
            measured = _calibrate(blocks, stream, rig, array)
    return replace(measured, time=_timestamp(), warnings=(*radio.warnings, *measured.warnings))


@contextmanager
def _source_on(radio: Radio, rig: Rig) -> Iterator[None]:
    """Switch to the radio's own source, or send noise if the rig gives a transmit gain."""
    if radio.has_calibration_source and not rig.source.is_over_the_air:
        with on_calibration_source(radio):
            yield
        return
    if rig.radio.tx_gain_db is not None:
        radio.transmit(np.pad(_probe(), ((0, max(radio.tx_channels - 1, 0)), (0, 0))))
    try:
        yield
    finally:
        radio.stop_transmitting()


def _probe() -> ComplexArray:
    spectrum = complex_normal(np.random.default_rng(0), _PROBE_SAMPLES)
    noise = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(_PROBE_SAMPLES)) < _PROBE_BAND / 2))
    return (noise * TRANSMIT_RMS / noise.std()).astype(np.complex64)[None]


def _after(blocks: Iterable[Block], samples: int) -> Iterator[Block]:
    for block in blocks:
        if samples < block.length:
            yield replace(block, data=block.data[:, samples:], start=block.start + samples)
        samples = max(samples - block.length, 0)


def _calibrate(
    blocks: Iterable[Block],
    stream: StreamSettings,
    rig: Rig,
    array: AntennaArray | None,
    warnings: Iterable[str] = (),
) -> Calibration:
    feed = _feed(rig, stream, array)
    measured = calibrate(blocks, stream, reference=rig.reference, feed=feed, ripple=rig.ripple)
    stale = []
    if feed and rig.source.splitter:
        # A splitter's errors depend on the frequency alone.
        reasons = feed.mismatches(StreamSettings(stream.channels, frequency=stream.frequency))
        stale = [f"For the splitter: {reason}" for reason in reasons]
    return replace(measured, warnings=(*warnings, *measured.warnings, *stale))


def _feed(rig: Rig, stream: StreamSettings, array: AntennaArray | None) -> Calibration | None:
    source = rig.source
    if source.splitter:
        return load_calibration(source.splitter, stream)
    if not source.is_over_the_air:
        return None
    if array is None:
        raise InputError("a source over the air needs the array. Pass it, as in --array ula:8:0.5.")
    array.require_channels(stream.channels)
    if source.position_m:
        return spherical_wave(array, stream, source.position_m)
    return plane_wave(
        array, stream, *np.radians([source.angle_deg or 0, source.elevation_deg or 0])
    )


def _timestamp(seconds: float | None = None) -> str:
    when = datetime.fromtimestamp(seconds, timezone.utc) if seconds else datetime.now(timezone.utc)
    return when.strftime("%Y-%m-%dT%H:%M:%SZ")
