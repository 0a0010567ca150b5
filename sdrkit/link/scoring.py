"""Decisions, and their errors against the known payload."""

from functools import cached_property

import numpy as np

from sdrkit.core import metrics
from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.transmitter import payloads

# A payload is known by each stream's first symbols, clipped so that a dead stream cannot shout.
SIGNATURE_SYMBOLS = 256
SIGNATURE_LIMIT = 1.0


class KnownPayload:
    """The cycle of payloads that a seed gives. Decoding never uses it; only scoring does."""

    def __init__(self, waveform: Waveform, seed: int) -> None:
        self.labels = payloads(waveform, seed)
        self.symbols = waveform.modulation.points[self.labels]
        self._half_step = waveform.modulation.step / 2

    @cached_property
    def levels(self) -> IntArray:
        """The symbols' I and Q in turn, in half steps. They take a quarter of the cache."""
        return np.rint(self.symbols.view(np.float32) / self._half_step).astype(np.int8)

    def identify(self, symbols: ComplexArray) -> int:
        """Return which payload of the cycle (streams, symbols, subcarriers) is."""
        received = np.clip(_signature(symbols), -SIGNATURE_LIMIT, SIGNATURE_LIMIT)
        return int(np.argmax(np.sum(_signature(self.symbols) * received, axis=(-2, -1))))


def score(
    symbols: ComplexArray, modulation: Modulation, payload: KnownPayload | None
) -> tuple[IntArray, RealArray, IntArray | None]:
    """Return one frame's labels, and each stream's error power and bit errors."""
    labels = modulation.decide(symbols)
    if payload is None:
        return labels, metrics.error_power(symbols, modulation.points[labels]), None
    sent = payload.identify(symbols)
    return (
        labels,
        metrics.error_power(symbols, payload.symbols[sent]),
        metrics.bit_errors(labels, payload.labels[sent]),
    )


def _signature(symbols: ComplexArray) -> RealArray:
    first = symbols.reshape(*symbols.shape[:-2], -1)[..., :SIGNATURE_SYMBOLS]
    return first.astype(np.complex64, order="C").view(np.float32)
