"""Chunks of one size, so that no result depends on where a source cut its blocks."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdrkit.core.streams import Block, to_complex
from sdrkit.core.types import ComplexArray

CHUNK_SAMPLES = 2**16


def even_chunks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Cut each unbroken stretch into chunks of one size, whatever the sizes of its blocks."""
    parts: list[ComplexArray] = []
    start = held = 0
    for block in blocks:
        if held and block.start != start + held:
            yield Block(np.concatenate(parts, axis=1), start)
            parts, held = [], 0
        start = block.start - held
        rest = block.data
        while rest.shape[1]:
            room = CHUNK_SAMPLES - held
            parts.append(to_complex(rest[:, :room]))
            held, rest = held + parts[-1].shape[1], rest[:, room:]
            if held == CHUNK_SAMPLES:
                yield Block(np.concatenate(parts, axis=1) if parts[1:] else parts[0], start)
                parts, start, held = [], start + held, 0
            else:
                # The source may fill the same buffer again.
                parts[-1] = parts[-1].copy()
    if held:
        yield Block(np.concatenate(parts, axis=1), start)
