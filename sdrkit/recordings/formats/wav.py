"""WAV and RF64 files in which each pair of audio channels is I and Q."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import ComplexArray
from sdrkit.recordings.datatypes import block_data
from sdrkit.recordings.limits import check_channels
from sdrkit.recordings.recording import Recording, Segment, interleaved_segment
from sdrkit.recordings.storage import ByteRange

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 1): "u1", (_PCM, 2): "<i2", (_PCM, 4): "<i4", (_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8",
}  # fmt: skip
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)
_MOST_CHUNKS = 1000


@dataclass(frozen=True)
class _Chunk:
    """The size that a chunk states, and all of the file that follows its header."""

    size: int
    rest: ByteRange


def open_wav(file: ByteRange) -> Recording:
    chunks = dict(_chunks(file))
    if b"fmt " not in chunks or b"data" not in chunks:
        raise ValueError("it lacks the format or the data of a WAV file")
    header = chunks[b"fmt "].rest.read(0, 26)
    coding, tracks, rate, _, sample_bytes = struct.unpack_from("<HHIIH", header)
    if coding == _EXTENSIBLE:
        (coding,) = struct.unpack_from("<H", header, 24)
    if tracks % 2:
        raise InputError(
            f"{file.name} has {tracks} audio channel{'s' * (tracks > 1)}, but I and Q need a pair "
            "for each antenna. Record the baseband signal, not demodulated audio."
        )
    channels = tracks // 2
    check_channels(file.name, channels)
    size, data = chunks[b"data"].size, chunks[b"data"].rest
    if b"ds64" in chunks:
        (size,) = struct.unpack("<Q", chunks[b"ds64"].rest.read(8, 8))
    # A recorder that was stopped abruptly, or that wrote to a pipe, never filled in the size.
    size = data.size if size in _UNKNOWN_SIZES else size
    segment = _segment(data.part(0, size), coding, sample_bytes / tracks, channels)
    cut_short = f"{file.name} was cut short. Its whole samples were read."
    settings = StreamSettings(channels, float(rate) or None)
    return Recording(
        file.name, settings, (segment,), warnings=(cut_short,) if size > data.size else ()
    )


def _chunks(file: ByteRange) -> Iterator[tuple[bytes, _Chunk]]:
    """Yield the chunks by name, up to the data."""
    rest = file.part(12)
    for _ in range(_MOST_CHUNKS):
        if rest.size < 8:
            return
        name, size = struct.unpack("<4sI", rest.read(0, 8))
        yield name, _Chunk(size, rest.part(8))
        if name == b"data":
            return
        rest = rest.part(8 + size + size % 2)


def _segment(data: ByteRange, coding: int, width: float, channels: int) -> Segment:
    if (coding, width) in _TYPES:
        return interleaved_segment(data, np.dtype(_TYPES[coding, int(width)]), channels)
    if (coding, width) != (_PCM, 3):
        raise InputError(
            f"{data.name} is compressed audio, or has samples of an unusual size. Save it as "
            "PCM of 8 to 32 bits, or as floating point."
        )

    def read(first: int, count: int) -> ComplexArray:
        packed = data.values(np.dtype("u1"), 6 * channels * first, 6 * channels * count)
        widened = np.zeros((count, channels, 2, 4), "u1")
        widened[..., 1:] = packed.reshape(count, channels, 2, 3)
        return block_data(widened.view("<i4")[..., 0].swapaxes(0, 1))

    return Segment(0, data.size // (6 * channels), read)
