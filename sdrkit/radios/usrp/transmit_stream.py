"""A USRP's transmit stream: timed bursts, a repeating signal, and every event."""

import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sdrkit.core.types import ComplexArray
from sdrkit.radios.base import ATTEMPTS, RadioFaultError
from sdrkit.radios.usrp.device import UHD_ERRORS, Device
from sdrkit.radios.usrp.receive_stream import START_LEAD_SECONDS

_TIMEOUT_SECONDS = 0.5
_CHUNK = 1 << 16

_UNDERFLOW = ("The USRP ran out of samples to send", "Lower the sample rate, or free the host.")
_DROPPED = ("A packet to the USRP was dropped", "Check the cable, and the network's MTU.")
# The events that spoil a burst. burst_ack ends one, and user_payload is for custom FPGA images.
EVENTS = {
    "underflow": _UNDERFLOW,
    "underflow_in_packet": _UNDERFLOW,
    "seq_error": _DROPPED,
    "seq_error_in_packet": _DROPPED,
    "time_error": ("A burst reached the USRP late", "It was sent again, with more time."),
    "stalled": ("The USRP did not take the samples to send", "Check the cable."),
}


class TransmitStream:
    """Sends from a thread, since a long burst goes out while the receiver has to be read."""

    def __init__(self, device: Device, channels: int, report: Callable[[str, str], None]) -> None:
        self._device, self._channels, self._report = device, channels, report
        self._types = device.uhd.types
        arguments = device.uhd.usrp.StreamArgs("fc32", "sc16")
        arguments.channels = list(range(channels))
        self._streamer = device.usrp.get_tx_stream(arguments)
        self._rate: float = device.usrp.get_tx_rate(0)
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._fault: RadioFaultError | None = None
        self._spoiled: str | None = None
        self._has_begun = threading.Event()
        self._start = 0
        self.lead = START_LEAD_SECONDS

    def burst(self, samples: ComplexArray, start: int) -> None:
        """Begin to send once, at this sample of the device's time. `finish` says how it went."""

        def send() -> None:
            self._spoiled = self._send(samples, start)
            self._end_burst()
            self._spoiled = self._spoiled or self._spoiling_event(until_acknowledged=True)

        self._launch(send)

    def repeat(self, samples: ComplexArray) -> int:
        """Send over and over. Return the device's time by which the signal is on the air."""
        tiled = np.tile(samples, -(-_CHUNK // samples.shape[1]))
        self._launch(lambda: self._repeat(tiled))
        self._has_begun.wait()
        self.check()
        return self._start

    def finish(self) -> str | None:
        """Wait for a burst to end, and return the event that spoiled it, if any."""
        if self._thread:
            self._thread.join()
        self.check()
        if self._spoiled:
            self._note(self._spoiled)
        return self._spoiled

    def stop(self) -> None:
        self._stopping = True
        if self._thread:
            self._thread.join()

    def check(self) -> None:
        if self._fault:
            raise self._fault

    def fault(self, event: str) -> RadioFaultError:
        what, advice = EVENTS[event]
        advice = "Free the host." if event == "time_error" else advice
        return RadioFaultError(f"{what[0].lower()}{what[1:]}, again and again. {advice}")

    def _launch(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                with self._device.talking():
                    work()
            except RadioFaultError as fault:
                self._fault = fault
                with suppress(*UHD_ERRORS):
                    self._end_burst()
            finally:
                self._has_begun.set()

        self.stop()
        self._spoiling_event()  # Whatever is still queued belongs to an earlier burst.
        self._stopping, self._fault, self._spoiled = False, None, None
        self._has_begun.clear()
        self._thread = threading.Thread(target=guarded, name="sdrkit sender", daemon=True)
        self._thread.start()

    def _repeat(self, samples: ComplexArray) -> None:
        """After any spoiling event the channels may be apart, so all start again at a set time."""
        failures = 0
        while not self._stopping:
            self._start = self._device.now(self._rate) + round(self.lead * self._rate)
            event, passes = self._send(samples, self._start), 0
            while not (event := event or self._spoiling_event()) and not self._stopping:
                self._has_begun.set()
                event, passes = self._send(samples, None), passes + 1
            self._end_burst()
            if event:
                self._spoiling_event(until_acknowledged=True)
                self._note(event)
                failures = 1 if passes > 1 else failures + 1
                if failures >= ATTEMPTS:
                    raise self.fault(event)

    def _send(self, samples: ComplexArray, start: int | None) -> str | None:
        metadata, timeout = self._types.TXMetadata(), _TIMEOUT_SECONDS + _CHUNK / self._rate
        if start is not None:
            metadata.start_of_burst = metadata.has_time_spec = True
            metadata.time_spec = self._device.time_at(start, self._rate)
            timeout += max(start - self._device.now(self._rate), 0) / self._rate
        sent = 0
        while sent < samples.shape[1] and not self._stopping:
            # The binding's treatment of slices differs between versions.
            chunk = np.ascontiguousarray(samples[:, sent : sent + _CHUNK])
            count = self._streamer.send(chunk, metadata, timeout)
            if not count:
                return "stalled"
            sent += count
            metadata.start_of_burst = metadata.has_time_spec = False
        return None

    def _end_burst(self) -> None:
        metadata = self._types.TXMetadata()
        metadata.end_of_burst = True
        silence = np.zeros((self._channels, 1), np.complex64)
        self._streamer.send(silence, metadata, _TIMEOUT_SECONDS + self.lead)

    def _spoiling_event(self, until_acknowledged: bool = False) -> str | None:
        """Read the queued events, or all until each channel has ended its burst."""
        message, spoiled = self._types.TXAsyncMetadata(), None
        pending = self._channels if until_acknowledged else 0
        while self._streamer.recv_async_msg(
            message, _TIMEOUT_SECONDS + self.lead if pending else 0
        ):
            event = message.event_code.name
            spoiled = spoiled or (event if event in EVENTS else None)
            pending = 0 if spoiled else max(pending - (event == "burst_ack"), 0)
        return spoiled

    def _note(self, event: str) -> None:
        self._report(*EVENTS[event])
        if event == "time_error":
            self.lead *= 2
