"""SigMF recordings and collections, in a folder or inside an archive.

The sigmf package takes longer to import than a short replay takes to run, and it maps a whole
file at once, so it serves only as the reference in the tests.
"""

import posixpath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.recordings.datatypes import component_type
from sdrkit.recordings.formats.sigmf_metadata import (
    CALIBRATION_KEY,
    EXTENSION,
    SETTINGS_KEY,
    Fields,
    check_versions,
    is_number,
    read_fields,
)
from sdrkit.recordings.joining import join_channels
from sdrkit.recordings.limits import MAX_HERTZ, MAX_SEGMENTS, check_channels
from sdrkit.recordings.paths import DATA, META, name_of
from sdrkit.recordings.recording import Recording, Segment, interleaved_segment
from sdrkit.recordings.storage import ByteRange, whole_file

# Returns the file of this name in a folder or an archive, if there is one.
_Folder = Callable[[str], ByteRange | None]
_GEOMETRY = "spatial:element_geometry"


@dataclass(frozen=True)
class _Stream:
    """One recording of several, with its first channel's index and its elements' places."""

    recording: Recording
    channel_index: int
    points: list[Any]


def open_files(paths: Sequence[Path]) -> Recording:
    """Open one collection, or metadata files whose recordings are the channels of one."""
    files = []

    def folder(name: str) -> ByteRange | None:
        if not Path(name).is_file():
            return None
        files.append(Path(name))
        return whole_file(Path(name))

    names = [path.as_posix() for path in paths]
    if names[0].lower().endswith(META):
        recording = open_streams(folder, name_of(paths), names)
    else:
        recording = open_collection(folder, names[0])
    return replace(recording, files=tuple(files))


def open_collection(folder: _Folder, name: str) -> Recording:
    metadata, warnings = read_fields(_required(folder, name, "the collection"))
    collection = metadata.section("collection")
    warnings += check_versions(collection)
    streams = collection.items("core:streams")
    if not streams:
        raise InputError(f"{collection.name} lists no recordings. Add them under core:streams.")
    check_channels(collection.name, len(streams))
    names = [_stream_name(collection, stream) for stream in streams]
    if len(set(names)) < len(names):
        raise InputError(f"{collection.name} lists a recording twice. Correct core:streams.")
    beside = posixpath.dirname(name)
    recording = open_streams(
        folder, collection.name, [posixpath.join(beside, each) for each in names], collection
    )
    return replace(recording, warnings=(*warnings, *recording.warnings))


def open_streams(
    folder: _Folder, name: str, meta_names: Sequence[str], collection: Fields | None = None
) -> Recording:
    """Join recordings as channels: by spatial:channel_index if each has its own, else as given."""
    check_channels(name, len(meta_names))
    streams = [_open_stream(folder, meta_name, name) for meta_name in meta_names]
    if len({stream.channel_index for stream in streams}) == len(streams):
        streams.sort(key=lambda stream: stream.channel_index)
    recording = join_channels(name, [stream.recording for stream in streams])
    points = [point for stream in streams for point in stream.points]
    if len(points) != recording.settings.channels and collection is not None:
        points = collection.items(_GEOMETRY)
    array = _array(points, recording.settings)
    description = ({"array": array} if array else {}) | recording.description
    return replace(recording, description=description)


def _stream_name(collection: Fields, stream: object) -> str:
    if isinstance(stream, dict):
        stream = stream.get("name")
    elif isinstance(stream, list) and stream:
        stream = stream[0]
    if not isinstance(stream, str) or not _stays_inside(stream):
        raise collection.refusal("core:streams", "the names of recordings in the same folder")
    return stream.removesuffix(META) + META


def _stays_inside(name: str) -> bool:
    parts = name.replace("\\", "/").split("/")
    return bool(parts[0]) and ".." not in parts and name[1:2] != ":" and "\0" not in name


def _required(folder: _Folder, name: str, owner: str) -> ByteRange:
    file = folder(name)
    if file is None:
        raise InputError(f"{owner} needs {name}, which is missing. Keep the files together.")
    return file


def _open_stream(folder: _Folder, meta_name: str, owner: str) -> _Stream:
    metadata, warnings = read_fields(_required(folder, meta_name, owner))
    top = metadata.section("global")
    warnings += check_versions(top)
    if len(metadata.items("captures")) > MAX_SEGMENTS:
        raise InputError(
            f"{top.name} is past the limit of {MAX_SEGMENTS:,} capture segments. Split it."
        )
    captures = metadata.sections("captures") or [Fields(top.name, {})]
    settings = _settings(top, captures)
    data = _dataset(folder, meta_name, top)
    segments, is_whole = _segments(top, captures, data, settings.channels)
    if not segments:
        raise InputError(
            f"{top.name} has no samples: its data file is empty. Check the capture or the "
            "copy that made it."
        )
    if not is_whole:
        warnings.append(f"{data.name} was cut short. Its whole samples were read.")
    warnings += _unused_fields(top.name, captures)
    description = {
        key.partition(":")[2]: value
        for key, value in top.data.items()
        if key.startswith(f"{EXTENSION}:") and key != SETTINGS_KEY
    }
    index = top.count("spatial:channel_index")
    points = next(filter(None, (each.items(_GEOMETRY) for each in (*captures, top))), [])
    if len(points) > settings.channels:
        points = points[index : index + settings.channels]
    recording = Recording(top.name, settings, segments, description, tuple(warnings))
    return _Stream(recording, index, points)


def _unused_fields(name: str, captures: Sequence[Fields]) -> Iterator[str]:
    if len({capture.number("core:frequency") for capture in captures} - {None}) > 1:
        yield (
            f"{name} was retuned between its capture segments. Its first frequency is used "
            "throughout."
        )
    if any(capture.number("spatial:phase_offset") for capture in captures):
        yield (
            "The recording's spatial:phase_offset was not applied. To correct the phases, give "
            "them as phase_deg in a calibration file."
        )


def _dataset(folder: _Folder, meta_name: str, top: Fields) -> ByteRange:
    own = meta_name[: -len(META)] + DATA
    named = top.text("core:dataset")
    if named and not _stays_inside(named):
        raise top.refusal("core:dataset", "the name of a file in the same folder")
    wanted = posixpath.join(posixpath.dirname(meta_name), named) if named else own
    data = folder(wanted) or folder(own)
    if data is None:
        raise InputError(
            f"{top.name} is only metadata: its samples, {wanted}, are missing. "
            "Put that file beside it."
        )
    return data


def _settings(top: Fields, captures: Sequence[Fields]) -> StreamSettings:
    channels = top.count("core:num_channels", 1)
    check_channels(top.name, channels)
    sample_rate = top.number("core:sample_rate")
    if sample_rate is not None and not 0 < sample_rate <= MAX_HERTZ:
        raise top.refusal("core:sample_rate", "above 0 and at most 1e12")
    frequency = next(filter(None, (each.number("core:frequency") for each in captures)), 0.0)
    if frequency > MAX_HERTZ:
        raise InputError(f"{top.name}: core:frequency is {frequency:g}. Give it in hertz, to 1e12.")
    own = top.section(SETTINGS_KEY)
    gains = own.items("gains_db")
    if not all(map(is_number, gains)):
        raise own.refusal("gains_db", "a list of numbers")
    return StreamSettings(
        channels=channels,
        sample_rate=sample_rate,
        frequency=frequency if frequency > 0 else None,
        bandwidth=own.number("bandwidth"),
        gains_db=tuple(map(float, gains)) or None,
        radio=top.text("core:hw"),
        tuning=own.text("tuning"),
    )


def _segments(
    top: Fields, captures: Sequence[Fields], data: ByteRange, channels: int
) -> tuple[tuple[Segment, ...], bool]:
    """Return the segments that have samples, and whether the data holds all that they promise."""
    datatype = top.text("core:datatype")
    if datatype is None:
        raise InputError(f"{top.name} has no core:datatype under 'global'. Add it, as in cf32_le.")
    component = component_type(datatype, f"{top.name}: core:datatype")
    sample_bytes = 2 * channels * component.itemsize
    starts = [capture.count("core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"{top.name}: captures must be in order of core:sample_start. Sort them.")
    # Indices are absolute, but many writers count from the file's start despite core:offset.
    origin = top.count("core:offset") if starts[0] >= top.count("core:offset") else 0
    rest = data.part(0, max(0, data.size - top.count("core:trailing_bytes")))
    firsts = [origin, *starts[1:]]
    lead = 0  # How far the source's clock has run ahead of the file, by the gaps so far.
    segments, is_whole = [], True
    for index, capture in enumerate(captures):
        rest = rest.part(capture.count("core:header_bytes"))
        is_last = index + 1 == len(captures)
        size = rest.size if is_last else (firsts[index + 1] - firsts[index]) * sample_bytes
        lead = capture.count("core:global_index", starts[index] + lead) - starts[index]
        segment = interleaved_segment(rest.part(0, size), component, channels)
        if segment.length:
            start = max(0, firsts[index] + lead)
            is_calibration = capture.data.get(CALIBRATION_KEY) is True
            segments.append(replace(segment, start=start, is_calibration=is_calibration))
        if size > rest.size or (is_last and size % sample_bytes):
            is_whole = False
        rest = rest.part(size)
    return tuple(segments), is_whole


def _array(points: list[Any], settings: StreamSettings) -> dict[str, Any] | None:
    """Return an array description, if the place of every channel's element is known."""
    places = [point.get("point") if isinstance(point, dict) else point for point in points]
    if len(places) != settings.channels or not all(
        isinstance(place, list) and len(place) == 3 and all(map(is_number, place))
        for place in places
    ):
        return None
    carrier = {"frequency": settings.frequency} if settings.frequency else {}
    return {"unit": "metres", **carrier, "positions": places}
