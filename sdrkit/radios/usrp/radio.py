"""`uhd:ARGS`: the channels of one USRP or several, as one radio."""

import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.base import ATTEMPTS, RadioRequest
from sdrkit.radios.limits import coercions, receiver_coercions, require_within
from sdrkit.radios.live import LiveRadio
from sdrkit.radios.untimed import MARGIN
from sdrkit.radios.usrp import tuning
from sdrkit.radios.usrp.device import (
    UHD_ERRORS,
    Device,
    lock_reference,
    open_device,
    reference_locks,
    set_common_time,
    wait_until,
)
from sdrkit.radios.usrp.receive_stream import ReceiveStream
from sdrkit.radios.usrp.transmit_stream import TransmitStream

_GPIO_BANKS = ("FP0", "INT0")
_RATE_FIX = "Set master_clock_rate in the URI to a multiple of the rate."


def open_usrp(address: str, request: RadioRequest) -> "UsrpRadio":
    device = open_device(address)
    with device.talking():
        return UsrpRadio(device, request)


class UsrpRadio(LiveRadio):
    """Samples are numbered by the device's time, counted from the first one captured."""

    def __init__(self, device: Device, request: RadioRequest) -> None:
        super().__init__()
        self.device = device
        channels, self.tx_channels = tuning.choose_channels(device, request)
        tuning.check_request(device, request, channels, self.tx_channels)
        lock_reference(device)
        tuning.set_sample_rate(device, request, channels)
        # A B210 changes its master clock when it learns how many channels will stream.
        self._receiver = ReceiveStream(device, channels, self.count_event)
        set_common_time(device, channels > 1 and not tuning.is_b2xx(device))
        self.settings = tuning.tune_receivers(device, request, channels)
        self.warnings += receiver_coercions(request, self.settings, _RATE_FIX)
        self.gain_range_db = tuning.as_range(device.usrp.get_rx_gain_range(0))
        self.shares_antennas = device.options.get("antenna") == "TX/RX"
        self._asked_tx_gain_db = request.tx_gain_db
        self._sender: TransmitStream | None = None
        self._is_gain_raised = False
        self._epoch: int | None = None

    def snapshot(self, samples: int) -> Block:
        return self._timed_capture(samples, None, None)

    def transmit(self, samples: ComplexArray) -> None:
        samples = self.sendable(samples)
        with self.device.talking():
            sender = self._ready_to_send()
            start = sender.repeat(samples)
            wait_until(lambda: self.device.now(self.sample_rate) > start, 10 * sender.lead)

    def stop_transmitting(self) -> None:
        if self._sender is None:
            return
        self._sender.stop()
        if self._is_gain_raised:
            # A USRP that has gone has no samples, and so sends nothing.
            with suppress(*UHD_ERRORS):
                self._set_tx_gain(self.device.usrp.get_tx_gain_range(0).start())
            self._is_gain_raised = False

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        burst = self.sendable(burst)
        # The way through both chains' filters takes up to a few hundred samples.
        return self._timed_capture(burst.shape[1] + 3 * MARGIN, burst, at)

    def set_gain(self, gain_db: float) -> None:
        assert self.gain_range_db
        require_within("gain_db", gain_db, self.gain_range_db, "this USRP")
        usrp, channels = self.device.usrp, range(self.settings.channels)
        with self.device.talking():
            for channel in channels:
                usrp.set_rx_gain(gain_db, channel)
            self.settings = replace(self.settings, gains_db=tuple(map(usrp.get_rx_gain, channels)))

    def set_gpio(self, value: int, mask: int) -> None:
        """Drive pins of the first board's front-panel or internal header."""
        usrp = self.device.usrp
        with self.device.talking():
            bank = next((name for name in _GPIO_BANKS if name in usrp.get_gpio_banks(0)), None)
            if bank is None:
                raise InputError(f"{self.name} has no GPIO bank FP0 or INT0. Use a manual switch.")
            usrp.set_gpio_attr(bank, "CTRL", 0, mask)
            usrp.set_gpio_attr(bank, "DDR", mask, mask)
            usrp.set_gpio_attr(bank, "OUT", value, mask)

    def locks(self) -> dict[str, bool]:
        senders = self.tx_channels if self._sender else 0
        with self.device.talking():
            oscillators = tuning.oscillator_locks(self.device, self.settings.channels, senders)
            return reference_locks(self.device) | oscillators

    def check(self) -> None:
        if self._sender:
            self._sender.check()
        super().check()

    def close(self) -> None:
        """UHD frees the device for other programs only when nothing refers to it any more."""
        try:
            super().close()
        finally:
            self._sender = self.device.usrp = None
            self._receiver.release()

    def _receive(self, samples: int | None) -> Generator[Block, None, None]:
        with self.device.talking(), closing(self._receiver.continuous()) as blocks:
            for block in blocks:
                yield self._numbered(block)

    def _timed_capture(self, length: int, burst: ComplexArray | None, at: float | None) -> Block:
        """Capture at a set time, with the burst inside. A spoiled attempt is made again."""
        self._halt()
        receiver = self._receiver
        with self.device.talking():
            sender = None if burst is None else self._ready_to_send()
            earliest = self._wait_for(at)
            for _ in range(ATTEMPTS):
                receiver.lead = max(receiver.lead, sender.lead if sender else 0)
                start = max(receiver.earliest(), earliest)
                receiver.arm(start, length)
                if sender and burst is not None:
                    sender.burst(burst, start + MARGIN)
                result = receiver.collect(start, length)
                event = sender.finish() if sender else None
                self.check()
                if isinstance(result, Block) and not event:
                    return self._numbered(result)
        raise sender.fault(event) if sender and event else receiver.fault(str(result))

    def _wait_for(self, at: float | None) -> int:
        """Sleep until shortly before `at`, and return it as the device's time in samples."""
        if at is None:
            return 0
        if self._epoch is None:
            self._epoch = self._receiver.earliest()
        sample = self._epoch + round(at * self.sample_rate)
        time.sleep(max(sample - self._receiver.earliest(), 0) / self.sample_rate)
        return sample

    def _numbered(self, block: Block) -> Block:
        self._epoch = block.start if self._epoch is None else self._epoch
        return Block(block.data, block.start - self._epoch)

    def _ready_to_send(self) -> TransmitStream:
        """The transmitters stay untouched until something is first sent."""
        if self._sender is None:
            tuning.tune_transmitters(self.device, self.settings, self.tx_channels)
            self._sender = TransmitStream(self.device, self.tx_channels, self.count_event)
        self._sender.stop()
        if not self._is_gain_raised:
            self._is_gain_raised, asked = True, self._asked_tx_gain_db
            self._set_tx_gain(tuning.low_tx_gain(self.device) if asked is None else asked)
            self.tx_gain_db = applied = self.device.usrp.get_tx_gain(0)
            for warning in coercions("tx_gain_db", asked, applied):
                self.warn(warning)
        return self._sender

    def _set_tx_gain(self, gain_db: float) -> None:
        for channel in range(self.tx_channels):
            self.device.usrp.set_tx_gain(gain_db, channel)
