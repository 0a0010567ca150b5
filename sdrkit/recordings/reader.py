"""The one way in to a recording of any format."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sdrkit.core.errors import InputError
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.recordings.formats import sigmf
from sdrkit.recordings.formats.detection import open_file
from sdrkit.recordings.joining import join_channels
from sdrkit.recordings.limits import MAX_HERTZ, check_channels
from sdrkit.recordings.paths import META, find_files, name_of
from sdrkit.recordings.recording import Recording, Segment


def open_recording(
    paths: str | Path | Sequence[str | Path],
    *,
    sample_rate: float | None = None,
    frequency: float | None = None,
    format: str | None = None,
    channels: int | None = None,
    variable: str | None = None,
) -> Recording:
    """Open one file, or several that hold a channel each, named in a list or by a pattern.

    `format` is the sample type of a raw file. `channels` counts those of all files together.
    `variable` chooses among the arrays of a MATLAB or .npz file, or the recordings in an archive.
    `sample_rate` and `frequency` take the place of what the file says.
    """
    typed = [paths] if isinstance(paths, str | Path) else list(paths)
    files, warnings = find_files(typed)
    name = name_of(files)
    if channels == 1 and len(files) > 1:
        channels = len(files)  # It can only mean one in each.
    check_channels(name, len(files) if channels is None else channels)
    if len(files) > 1 and all(file.name.endswith(META) for file in files):
        with _refusing_damage(name):
            recording = sigmf.open_files(files)
    else:
        each = _channels_per_file(name, len(files), channels)
        recording = join_channels(name, [_open(file, format, each, variable) for file in files])
    if channels not in (None, recording.settings.channels):
        raise InputError(
            f"--channels is {channels}, but {name} has {recording.settings.channels}. "
            "Leave --channels out."
        )
    recording = replace(recording, warnings=(*warnings, *recording.warnings))
    recording = _override(_override(recording, "sample_rate", sample_rate), "frequency", frequency)
    return _without_unusable_array(recording)


def _channels_per_file(name: str, files: int, channels: int | None) -> int | None:
    if channels is None:
        return None
    if channels % files:
        raise InputError(
            f"--channels is {channels}, but {files} files were named ({name}). "
            "Check the names, or leave --channels out."
        )
    return channels // files


def _open(
    path: Path, datatype: str | None, channels: int | None, variable: str | None
) -> Recording:
    with _refusing_damage(path):
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty. Check the capture or the copy that made it.")
        recording = open_file(path, datatype, channels, variable)
        if not recording.samples:
            raise InputError(
                f"{path} holds no samples. Check the capture or the copy that made it."
            )
        # Whatever is unpacked or checked on first use fails now, before any work is done.
        recording.segments[0].read(0, 1)
    segments = tuple(_guarded(path, segment) for segment in recording.segments)
    return replace(recording, segments=segments, files=recording.files or (path,))


@contextmanager
def _refusing_damage(path: str | Path) -> Iterator[None]:
    """zlib, zipfile, tarfile, NumPy and h5py each have many ways to say that a file is damaged."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{error.filename}: {error.strerror}. Check the path.") from error
        cause = str(error)[:200] if isinstance(error, ValueError) else "it is damaged"
        raise InputError(f"{path} cannot be read: {cause}. Copy or save it again.") from error


def _guarded(path: Path, segment: Segment) -> Segment:
    def read(first: int, count: int) -> ComplexArray | IntArray:
        with _refusing_damage(path):
            return segment.read(first, count)

    return replace(segment, read=read)


def _without_unusable_array(recording: Recording) -> Recording:
    """Positions in metres give no angles without a carrier, but the samples are still good."""
    description = dict(recording.description)
    array = description.pop("array", {})
    in_metres = isinstance(array, dict) and array.get("unit") == "metres"
    if not in_metres or array.get("frequency") or recording.settings.frequency:
        return recording
    warning = (
        f"{recording.name} gives its array in metres but no carrier, so the array was left out. "
        "Pass --frequency to use it."
    )
    return replace(recording, description=description, warnings=(*recording.warnings, warning))


def _override(recording: Recording, setting: str, value: float | None) -> Recording:
    if value is None:
        return recording
    words = setting.replace("_", " ")
    if not 0 < value <= MAX_HERTZ:
        raise InputError(f"the {words} is {value:g} Hz. Give one above 0 and at most 1e12.")
    stored, warnings = getattr(recording.settings, setting), recording.warnings
    if stored is not None and not math.isclose(stored, value):
        warnings += (
            f"{recording.name} gives a {words} of {stored:.10g} Hz, but {value:.10g} Hz is used, "
            "as asked.",
        )
    settings = replace(recording.settings, **{setting: float(value)})  # type: ignore[arg-type]
    return replace(recording, settings=settings, warnings=warnings)
