"""The receiver on a recording."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block
from sdrkit.experiments.receiving.reception import FrameListener, Reception
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.experiments.receiving.stored import array_for, calibration_for, damaged, stored_section
from sdrkit.experiments.results import Result
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.schema import validate
from sdrkit.recordings.descriptions.waveform_files import load_waveform, waveform_from_document
from sdrkit.recordings.reader import open_recording
from sdrkit.recordings.recording import Recording

NO_FRAME = "No frame was found"


def replay(
    recording: Recording | str | Path,
    waveform: Waveform | str | Path | None = None,
    *,
    calibration: Calibration | str | Path | None = None,
    array: AntennaArray | str | Path | None = None,
    seed: int | None = None,
    threads: int | None = None,
    listeners: Sequence[FrameListener] = (),
    on_block: Callable[[Reception, Block], None] | None = None,
    progress: Callable[[float], None] | None = None,
    **receiver: Any,
) -> Result:
    """Decode a recording. Whatever is not given here is taken from the recording, if it says.

    `receiver` takes nc, first_stage, second_stage, estimator and beam_interval, as Receiver does.
    """
    if not isinstance(recording, Recording):
        recording = open_recording(recording)
    reception = reception_for(
        recording, waveform, calibration, array, seed, threads, listeners, receiver
    )
    done = 0
    for block in recording.blocks():
        if on_block:
            on_block(reception, block)
        reception.push(block)
        done += block.length
        if progress:
            progress(done / recording.samples)
    reception.flush()
    if done < recording.samples:
        reception.warnings.append(
            f"The replay was stopped {done / recording.samples:.0%} of the way."
        )
    elif not reception.history.frames:
        reception.warnings.append(_why_no_frame(recording, reception.waveform))
    return reception.result(source=recording.name)


def reception_for(
    recording: Recording,
    waveform: Waveform | str | Path | None,
    calibration: Calibration | str | Path | None,
    array: AntennaArray | str | Path | None,
    seed: int | None,
    threads: int | None,
    listeners: Sequence[FrameListener],
    receiver: Mapping[str, Any],
) -> Reception:
    if "link" in recording.description:
        raise InputError(
            f"{recording.name} is from a CIRCLE or training run, which replay cannot decode. "
            f"Use: sdrkit run EXPERIMENT --radio file:{recording.name}"
        )
    if waveform is None:
        described = stored_section(recording, "waveform")
        waveform = waveform_from_document(described) if described.data else "default"
    reception = Reception(
        waveform if isinstance(waveform, Waveform) else load_waveform(waveform),
        recording.settings,
        _receiver_settings(recording, receiver),
        calibration=calibration_for(recording, calibration),
        array=array_for(recording, array),
        seed=_stored_seed(recording) if seed is None else seed,
        threads=threads,
        listeners=listeners,
    )
    reception.warnings[:0] = recording.warnings
    reception.in_bursts = recording.description.get("bursts") is True
    return reception


def _receiver_settings(recording: Recording, given: Mapping[str, Any]) -> ReceiverSettings:
    changes = {key: value for key, value in given.items() if value is not None}
    validate(ReceiverSettings, Document(changes, "the receiver's settings"))
    stored = stored_section(recording, "receiver")
    return validate(ReceiverSettings, Document(stored.data | changes, stored.name))


def _stored_seed(recording: Recording) -> int | None:
    seed = recording.description.get("seed")
    if seed is None or (isinstance(seed, int) and seed >= 0):
        return seed
    raise damaged(recording, "seed")


def _why_no_frame(recording: Recording, waveform: Waveform) -> str:
    lead = f"{NO_FRAME} in {recording.name}."
    rate = recording.settings.sample_rate
    if recording.samples < waveform.burst_length:
        return (
            f"{lead} It has {recording.samples:,} samples, and a frame needs "
            f"{waveform.burst_length:,}. Check --waveform, with its streams and data_symbols."
        )
    if rate and abs(rate / waveform.sample_rate - 1) > 1e-3:
        return (
            f"{lead} It was taken at {rate / 1e6:g} MS/s, and the waveform is described at "
            f"{waveform.sample_rate / 1e6:g} MS/s. Check --waveform and the transmitter's rate."
        )
    return (
        f"{lead} Check that --waveform is the one that was sent, that --format and --channels fit "
        "a raw file, and with 'sdrkit inspect' that there is a signal."
    )
