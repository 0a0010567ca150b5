"""Sending and capturing a burst where transmitter and receiver share no sample clock."""

import time
from dataclasses import dataclass, field

import numpy as np

from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.alignment import find_lag
from sdrkit.radios.base import Radio

# A capture of a burst holds this many samples on each side of it.
MARGIN = 256


def repeat_and_capture(transmitter: Radio, receiver: Radio, burst: ComplexArray) -> Block:
    """Repeat the burst, capture two periods, and return the one copy that is sure to be whole."""
    burst = transmitter.sendable(burst)
    period = burst.shape[1] + 3 * MARGIN
    period += -period % 16  # Transmit buffers come in whole bus words.
    try:
        transmitter.transmit(np.pad(burst, ((0, 0), (0, period - burst.shape[1]))))
        capture = receiver.snapshot(2 * period)
        transmitter.check()
    finally:
        transmitter.stop_transmitting()
    first = find_lag(capture.samples[:, MARGIN : MARGIN + period + burst.shape[1]], burst)
    if first is None:
        # Too weak to find here is not too weak for the receiver, which may then see it twice.
        return capture
    data = capture.data[:, first : first + burst.shape[1] + 2 * MARGIN]
    return Block(data, capture.start + first, capture.is_calibration)


@dataclass
class HostClock:
    """A receiver's time, which is known as of its latest capture and carried on by the host's."""

    _radio_seconds: float = 0.0
    _host_seconds: float = field(default_factory=time.monotonic)

    def set(self, radio_seconds: float) -> None:
        self._radio_seconds, self._host_seconds = radio_seconds, time.monotonic()

    def wait_until(self, radio_seconds: float | None) -> None:
        if radio_seconds is not None:
            now = self._radio_seconds + time.monotonic() - self._host_seconds
            time.sleep(max(radio_seconds - now, 0))
