"""A waveform's frames for a receiver elsewhere: on the air, or in a file."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.stopping import StopRequest, stop_request
from sdrkit.link.transmitter import PAYLOAD_CYCLE, transmit_frames
from sdrkit.radios.base import Radio, RadioFaultError, TooFewChannelsError
from sdrkit.radios.registry import open_radio, split_uri
from sdrkit.recordings.writer import RecordingWriter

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
) -> float | None:
    """Repeat the frames for `duration`, or until asked to stop.

    Return the seconds on the air, or None if a fault ended them. The radio's warnings say which.
    """
    cycle = np.hstack(list(transmit_frames(waveform, PAYLOAD_CYCLE, seed)))
    with stop_request() as stop:
        try:
            radio.transmit(cycle)
            on_air()
            return _keep_sending(radio, duration or np.inf, stop)
        finally:
            radio.stop_transmitting()


def write_frames(
    path: str | Path,
    waveform: Waveform,
    frames: int,
    seed: int,
    *,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> RecordingWriter:
    """Write frames back to back, with one channel for each stream. Return the closed writer."""
    settings = StreamSettings(waveform.streams, waveform.sample_rate)
    description = {"waveform": waveform.description, "seed": seed}
    with RecordingWriter(path, settings, description, force=force) as writer:
        for done, samples in enumerate(transmit_frames(waveform, frames, seed), 1):
            writer.write(Block(samples, writer.samples))
            progress(done / frames)
    return writer


def _keep_sending(radio: Radio, seconds: float, stop: StopRequest) -> float | None:
    began = time.monotonic()
    try:
        while not stop.is_made and (left := began + seconds - time.monotonic()) > 0:
            time.sleep(min(left, _CHECK_SECONDS))
            radio.check()
    except RadioFaultError as error:
        radio.warn(f"The transmission ended early: {error}")
        return None
    return time.monotonic() - began
