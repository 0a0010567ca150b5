"""A USRP's receive stream: timed starts, native int16, and every error code."""

from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdrkit.core.streams import Block
from sdrkit.radios.base import ATTEMPTS, RadioFaultError
from sdrkit.radios.usrp.device import UHD_ERRORS, Device

START_LEAD_SECONDS = 0.05
_TIMEOUT_SECONDS = 0.5
_DRAIN_SECONDS = 0.1
_BLOCK_SECONDS = 0.01
_MOST_ERRORS_IN_A_ROW = 200


class _Trouble(NamedTuple):
    event: str
    advice: str
    stops_stream: bool = False


_LINK = "Each loss is marked as a gap. Check the cable, and the network's MTU and buffers."
# By UHD's error code.
ERRORS = {
    "overflow": _Trouble(
        "The USRP overflowed",
        "Each loss is marked as a gap. Lower the sample rate, or free the host.",
    ),
    "out_of_sequence": _Trouble("A packet from the USRP was dropped", _LINK),
    "alignment": _Trouble("The USRP's channels could not be aligned", _LINK),
    "bad_packet": _Trouble("A packet from the USRP was damaged", _LINK),
    "timeout": _Trouble("The USRP's samples did not come in time", _LINK, stops_stream=True),
    "late": _Trouble(
        "A start command reached the USRP late", "It was given more time.", stops_stream=True
    ),
    "broken_chain": _Trouble(
        "The USRP's stream broke off", "It was started again after a gap.", stops_stream=True
    ),
}


class ReceiveStream:
    """Block starts are the device's own time, in samples."""

    def __init__(self, device: Device, channels: int, report: Callable[[str, str], None]) -> None:
        self._device, self._channels, self._report = device, channels, report
        self._types = device.uhd.types
        arguments = device.uhd.usrp.StreamArgs("sc16", "sc16")
        arguments.channels = list(range(channels))
        self._streamer = device.usrp.get_rx_stream(arguments)
        self._metadata = self._types.RXMetadata()
        self.rate: float = device.usrp.get_rx_rate(0)
        self.lead = START_LEAD_SECONDS

    def earliest(self) -> int:
        """Return the first sample that a command sent now is sure to be in time for."""
        return self._device.now(self.rate) + round(self.lead * self.rate)

    def continuous(self) -> Generator[Block, None, None]:
        length = 1 << max(int(np.log2(_BLOCK_SECONDS * self.rate)), 12)
        restarts = errors = 0
        expected = None
        try:
            self._command("start_cont", self.earliest())
            while True:
                block, error = self._read(length, self.lead + _TIMEOUT_SECONDS)
                if block:
                    start = _placed(block.start, None if errors else expected)
                    restarts, errors, expected = 0, 0, start + block.length
                    yield Block(block.data, start)
                if error is None:
                    continue
                self._note(error)
                errors += 1
                restarts += ERRORS[error].stops_stream
                if restarts >= ATTEMPTS or errors >= _MOST_ERRORS_IN_A_ROW:
                    raise self.fault(error)
                if ERRORS[error].stops_stream:
                    self.stop()
                    self._command("start_cont", self.earliest())
        finally:
            with suppress(*UHD_ERRORS):
                self.stop()

    def arm(self, start: int, length: int) -> None:
        self._command("num_done", start, length)

    def collect(self, start: int, length: int) -> Block | str:
        """Return what `arm` asked for, or the error that broke it."""
        wait = max(start - self._device.now(self.rate), 0) / self.rate + _TIMEOUT_SECONDS
        parts, filled = [], 0
        while filled < length:
            block, error = self._read(length - filled, wait)
            if block and not error and abs(block.start - start - filled) <= 1:
                parts.append(block.data)
                filled += block.length
                continue
            self._note(error or "out_of_sequence")
            self.stop()
            return error or "out_of_sequence"
        return Block(np.concatenate(parts, axis=1), start)

    def stop(self) -> None:
        """Stop, and read what is still on its way, so that the next stream starts clean."""
        self._streamer.issue_stream_cmd(self._types.StreamCMD(self._types.StreamMode.stop_cont))
        for _ in range(10 * _MOST_ERRORS_IN_A_ROW):
            if self._read(1 << 16, _DRAIN_SECONDS)[1] == "timeout":
                return

    def release(self) -> None:
        self._streamer = None

    def fault(self, error: str) -> RadioFaultError:
        event = ERRORS[error].event
        return RadioFaultError(
            f"{event[0].lower()}{event[1:]}, again and again. Check the cable and power of "
            f"'{self._device.address}', or lower the sample rate."
        )

    def _command(self, mode: str, start: int, length: int = 0) -> None:
        """Always timed: UHD refuses to start several channels 'now'."""
        command = self._types.StreamCMD(getattr(self._types.StreamMode, mode))
        command.stream_now, command.num_samps = False, length
        command.time_spec = self._device.time_at(start, self.rate)
        self._streamer.issue_stream_cmd(command)

    def _read(self, length: int, timeout: float) -> tuple[Block | None, str | None]:
        # The binding checks no type: one 32-bit word stands for one sample's I and Q.
        words = np.empty((self._channels, length), np.uint32)
        count = self._streamer.recv(words, self._metadata, timeout)
        error = self._metadata.error_code.name
        if error == "overflow" and self._metadata.out_of_sequence:
            error = "out_of_sequence"
        elif error not in ERRORS:
            error = (None if count else "timeout") if error == "none" else "bad_packet"
        if not count:
            return None, error
        pairs = words.view(np.int16).reshape(self._channels, length, 2)
        data = pairs if count == length else pairs[:, :count].copy()
        return Block(data, self._metadata.time_spec.to_ticks(self.rate)), error

    def _note(self, error: str) -> None:
        self._report(ERRORS[error].event, ERRORS[error].advice)
        if error == "late":
            self.lead *= 2


def _placed(stamped: int, expected: int | None) -> int:
    """A stream that restarts between two sample instants has stamps that round either way."""
    return expected if expected is not None and abs(stamped - expected) <= 1 else stamped
