"""Sending a waveform for a receiver elsewhere."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.stopping import stop_request
from sdrkit.link.transmitter import PAYLOAD_CYCLE, transmit_frames
from sdrkit.radios.base import Radio, TooFewChannelsError
from sdrkit.radios.registry import open_radio, split_uri

_CHECK_SECONDS = 0.1


def open_transmitter(uri: str, waveform: Waveform, **request: Any) -> Radio:
    """Open a radio with one channel for each stream."""
    streams = waveform.streams
    if split_uri(uri)[0] == "file":
        raise InputError("a recording cannot transmit. To write the signal, use 'sdrkit waveform'.")
    try:
        return open_radio(uri, channels=streams, tx_channels=streams, **request)
    except TooFewChannelsError as error:
        if not error.available:
            raise InputError(f"'{uri}' has no transmitter. Name another radio.") from error
        if (streams, error.available) == (2, 1) and "1r1t" in str(error):
            raise
        raise InputError(
            f"the waveform has {streams} streams, but '{uri}' sends on {error.available}. Pass "
            f"--streams {error.available}, and give the receiver the same."
        ) from error


def send_frames(
    radio: Radio,
    waveform: Waveform,
    seed: int,
    duration: float | None,
    on_air: Callable[[], None] = lambda: None,
) -> float:
    """Repeat the frames for `duration`, or until asked to stop. Return the seconds on the air."""
    cycle = np.hstack(list(transmit_frames(waveform, PAYLOAD_CYCLE, seed)))
    with stop_request() as stop:
        try:
            radio.transmit(cycle)
            on_air()
            began = time.monotonic()
            end = began + (duration or np.inf)
            while not stop.is_made and (left := end - time.monotonic()) > 0:
                time.sleep(min(left, _CHECK_SECONDS))
                radio.check()
            return time.monotonic() - began
        finally:
            radio.stop_transmitting()
