"""One pass over a stream that gathers all that `calibrate` and `inspect` need to know of it."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdrkit.calibration.correction import swap_iq
from sdrkit.calibration.survey.alignment import RoughAlignment, align
from sdrkit.calibration.survey.chunks import CHUNK_SAMPLES
from sdrkit.calibration.survey.correlation import Match, match, signature
from sdrkit.calibration.survey.cross_spectra import CrossSpectra, SpectraAccumulator
from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, IntArray

_LONGEST_HEAD = 4 * CHUNK_SAMPLES


@dataclass(frozen=True, eq=False)
class Survey:
    """`offsets` are the whole samples by which each channel lags the earliest.

    `excerpts` are the first chunks and the last loud ones, for a second look.
    """

    alignment: RoughAlignment
    offsets: IntArray
    spectra: CrossSpectra
    excerpts: list[Block]

    def match_during(self, channel: int, partner: int, spans: IntArray) -> Match:
        """Search again for the lag of `channel` behind `partner`, within these spans only."""
        indices = np.concatenate([np.arange(each.start, each.stop) for each in self.excerpts])
        begun, ended = (
            np.searchsorted(edges, indices - self.offsets[partner]) for edges in spans.T
        )
        own, other = self._row(channel, self.excerpts), self._row(partner, self.excerpts)
        part = other * (begun > ended)
        found = match(signature(own), signature(part))
        # A part can match no more than its share of the whole.
        share = np.linalg.norm(part) / (np.linalg.norm(other) or 1)
        return replace(found, strength=min(found.strength / float(share or 1), 1.0))

    def aligned_end(self, channels: IntArray, length: int, is_start: bool) -> ComplexArray:
        """Return the first or last `length` instants that these channels all have, or fewer."""
        # The very last chunk may be short, so the one before it is taken too.
        chunks = self.excerpts[:1] if is_start else self.excerpts[-2:]
        offsets = self.offsets[channels] - self.offsets[channels].min()
        shared = max(sum(chunk.length for chunk in chunks) - offsets.max(), 0)
        first, stop = (0, min(length, shared)) if is_start else (max(shared - length, 0), shared)
        pairs = zip(channels, offsets, strict=True)
        return np.array([self._row(k, chunks)[by + first : by + stop].copy() for k, by in pairs])

    def _row(self, channel: int, chunks: list[Block]) -> ComplexArray:
        row = np.concatenate([chunk.data[channel] for chunk in chunks])
        return swap_iq(row) if self.alignment.swapped[channel] else row


def survey(chunks: Iterable[Block]) -> Survey:
    """Survey chunks that are free of DC, as `Levels.centre` gives them.

    If the start shows no signal or only a spur, the survey begins again where the power rises.
    """
    stream = iter(chunks)
    head: list[Block] = []
    while True:
        alignment = _align_head(head, stream)
        lengths = [chunk.length for chunk in head]
        accumulator = SpectraAccumulator(alignment, max(lengths), sum(lengths))
        loudest = max(map(_typical_power, head))
        rise = _rise_to_begin_again(alignment)
        for chunk in head:
            accumulator.push(chunk)
        tail: deque[Block] = deque(maxlen=2)
        for chunk in stream:
            power = _typical_power(chunk)
            if power * chunk.length > rise * max(loudest, 1e-300) * max(lengths):
                head = [*list(tail)[-1:], chunk]
                break
            accumulator.push(chunk)
            if power >= 0.5 * loudest:
                tail.append(chunk)
        else:
            return Survey(alignment, accumulator.offsets, accumulator.finish(), [*head, *tail])


def _rise_to_begin_again(alignment: RoughAlignment) -> float:
    """A tone may be only a spur, which a signal would clearly outdo. After silence, any will do."""
    if alignment.is_tone:
        return 4.0
    return np.inf if alignment.matched.any() else 1.1


def _align_head(head: list[Block], stream: Iterator[Block]) -> RoughAlignment:
    """Extend `head` from the stream and align it. Read further if some channel is not found."""
    first = CHUNK_SAMPLES + sum(chunk.length for chunk in head)
    _extend(head, stream, first)
    if not head:
        raise InputError("there are no samples. Check the recording or the radio.")
    samples = np.concatenate([chunk.data for chunk in head], axis=1) if head[1:] else head[0].data
    alignment = align(samples)
    all_found = np.all(alignment.matched | ~samples.any(axis=1)) and samples.any()
    if all_found or len(samples) == 1 or not _extend(head, stream, _LONGEST_HEAD):
        return alignment
    return align(np.concatenate([chunk.data for chunk in head], axis=1))


def _extend(head: list[Block], stream: Iterator[Block], samples: int) -> bool:
    held = before = sum(chunk.length for chunk in head)
    while held < samples and (chunk := next(stream, None)) is not None:
        head.append(chunk)
        held += chunk.length
    return held > before


def _typical_power(chunk: Block) -> float:
    return float(np.median([np.vdot(row, row).real for row in chunk.data])) / chunk.length
