"""The transmit signal: frames that carry a payload known from its seed."""

from collections.abc import Iterator

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform, stable_bytes
from sdrkit.core.types import ComplexArray, IntArray

# Payloads repeat, so a receiver that joins late or loses frames can still tell what was sent.
PAYLOAD_CYCLE = 16
_PAYLOAD_KEY = 4


def payloads(waveform: Waveform, seed: int) -> IntArray:
    """Return the labels of one cycle, as (frames, streams, data symbols, data subcarriers)."""
    if seed < 0:
        raise InputError(f"the seed is {seed}. Use a whole number from 0 up.")
    streams, symbols, subcarriers = waveform.payload_shape
    count = PAYLOAD_CYCLE * symbols * subcarriers
    draws = np.array(
        [stable_bytes([_PAYLOAD_KEY, stream, seed], count) for stream in range(streams)]
    )
    labels = draws >> (8 - waveform.modulation.bits)
    return np.ascontiguousarray(
        labels.reshape(streams, PAYLOAD_CYCLE, symbols, subcarriers).swapaxes(0, 1)
    )


def transmit_frames(waveform: Waveform, count: int, seed: int = 0) -> Iterator[ComplexArray]:
    """Yield `count` frames, each of shape (streams, samples)."""
    cycle = [waveform.modulate(labels) for labels in payloads(waveform, seed)[:count]]
    for index in range(count):
        yield cycle[index % PAYLOAD_CYCLE].copy()
