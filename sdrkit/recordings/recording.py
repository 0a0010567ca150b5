"""An opened recording, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.recordings.datatypes import block_data
from sdrkit.recordings.storage import ByteRange

BLOCK_BYTES = 32 << 20


@dataclass(frozen=True)
class Segment:
    """Samples with no gap among them. `start` is on the source's clock.

    `read(first, count)` returns a block's data, and counts from the segment's own first sample.
    """

    start: int
    length: int
    read: Callable[[int, int], ComplexArray | IntArray]
    is_calibration: bool = False

    @property
    def stop(self) -> int:
        return self.start + self.length


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples on disk. Make one with `open_recording`. It needs no closing.

    `description` is the plain data that was stored with them: waveform, seed, array and so on.
    """

    name: str
    settings: StreamSettings
    segments: tuple[Segment, ...] = field(repr=False)
    description: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def samples(self) -> int:
        """The number of samples on each channel."""
        return sum(segment.length for segment in self.segments)

    @property
    def gaps(self) -> int:
        """The number of places where samples are missing."""
        return sum(is_gap(before, after) for before, after in pairwise(self.segments))

    @property
    def is_int16(self) -> bool:
        """Whether blocks come as int16 pairs."""
        return self.segments[0].read(0, 1).dtype == np.int16

    def require_sample_rate(self) -> float:
        if self.settings.sample_rate is None:
            raise InputError(
                f"{self.name} does not say its sample rate. Pass it, as in --sample-rate 20e6."
            )
        return self.settings.sample_rate

    def blocks(self, block_samples: int | None = None) -> Iterator[Block]:
        """Yield the samples from the beginning, by default about 32 MB at a time.

        A block never spans a gap, and its data may be a read-only view of the file.
        """
        if block_samples is None:
            block_samples = BLOCK_BYTES // (self.settings.channels * (4 if self.is_int16 else 8))
        if block_samples < 1:
            raise InputError(f"block_samples is {block_samples}. Use 1 or more.")
        for segment in self.segments:
            for first in range(0, segment.length, block_samples):
                data = segment.read(first, min(block_samples, segment.length - first))
                yield Block(data, segment.start + first, segment.is_calibration)

    def read(self) -> ComplexArray:
        """Return every sample as complex64 of shape (channels, samples), with gaps closed up."""
        samples = np.empty((self.settings.channels, self.samples), np.complex64)
        filled = 0
        for block in self.blocks():
            samples[:, filled : filled + block.length] = block.samples
            filled += block.length
        return samples


def is_gap(before: Segment | Block, after: Segment | Block) -> bool:
    """The pause in which a radio switches to or from its calibration source is not a gap."""
    return after.start != before.stop and after.is_calibration == before.is_calibration


def interleaved_segment(data: ByteRange, component: np.dtype[Any], channels: int) -> Segment:
    """Return the whole samples of `data`, which holds I and Q of each channel in turn."""
    width = 2 * channels

    def read(first: int, count: int) -> ComplexArray | IntArray:
        values = data.values(component, first * width, count * width)
        return block_data(values.reshape(count, channels, 2).swapaxes(0, 1))

    return Segment(0, data.size // (width * component.itemsize), read)
