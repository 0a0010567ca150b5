"""Saving any recording as SigMF."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.array_files import describe_array, load_array
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from sdrkit.recordings.recording import Recording
from sdrkit.recordings.writer import RecordingWriter, check_recording_path


def annotate(recording: Recording, waveform: str | None, array: str | None) -> Recording:
    """Add a waveform and an array. The waveform's sample rate stands in for an unknown one."""
    description, settings = dict(recording.description), recording.settings
    if waveform is not None:
        frame = load_waveform(waveform)
        description["waveform"] = frame.description
        settings = replace(settings, sample_rate=settings.sample_rate or frame.sample_rate)
    if array is not None:
        antennas = load_array(array, settings.frequency)
        antennas.require_channels(settings.channels, recording.name)
        description["array"] = describe_array(antennas)
    return replace(recording, settings=settings, description=description)


def convert(
    recording: Recording,
    path: str | Path,
    *,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> Path:
    """Write the whole recording or nothing, and return the path of its metadata."""
    recording.require_sample_rate()
    for target in check_recording_path(path, force):
        if target.exists() and any(target.samefile(file) for file in recording.files):
            raise InputError(f"{target} is also the input. Choose another name for --out.")
    total = recording.samples
    with RecordingWriter(
        path,
        recording.settings,
        recording.description,
        datatype="ci16" if recording.is_int16 else "cf32",
        force=force,
    ) as writer:
        try:
            for block in recording.blocks():
                writer.write(block)
                progress(writer.samples / total)
        except BaseException:
            writer.discard()
            raise
    return writer.path
