"""Two radios as one link."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.base import Radio
from sdrkit.radios.untimed import HostClock, repeat_and_capture


class SplitRadio(Radio):
    """One radio sends and another receives. It owns both.

    The link runs backwards too, if each radio sends and receives through the same antennas.
    """

    def __init__(self, transmitter: Radio, receiver: Radio) -> None:
        super().__init__()
        self.transmitter, self.receiver = transmitter, receiver
        self.share_warnings(receiver)
        transmitter.share_warnings(receiver)
        self.settings = receiver.settings
        self.tx_channels = transmitter.tx_channels
        self.is_live = receiver.is_live
        self.gain_range_db = receiver.gain_range_db
        self.has_calibration_source = receiver.has_calibration_source
        self.has_uplink = all(
            radio.shares_antennas and radio.tx_channels == radio.settings.channels
            for radio in (transmitter, receiver)
        )
        self._clock = HostClock()

    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        return self.receiver.blocks(samples)

    def snapshot(self, samples: int) -> Block:
        return self.receiver.snapshot(samples)

    def stop_receiving(self) -> None:
        self.receiver.stop_receiving()

    def transmit(self, samples: ComplexArray) -> None:
        self.transmitter.transmit(samples)

    def stop_transmitting(self) -> None:
        self.transmitter.stop_transmitting()

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        self._wait(at)
        block = repeat_and_capture(self.transmitter, self.receiver, burst)
        self._clock.set(block.stop / (self.settings.sample_rate or np.inf))
        return block

    def uplink(self, burst: ComplexArray, at: float | None = None) -> Block:
        if not self.has_uplink:
            return super().uplink(burst, at)
        self._wait(at)
        return repeat_and_capture(self.receiver, self.transmitter, burst)

    def use_calibration_source(self, enabled: bool) -> None:
        self.receiver.use_calibration_source(enabled)

    def set_gain(self, gain_db: float) -> None:
        self.receiver.set_gain(gain_db)
        self.settings = self.receiver.settings

    def locks(self) -> dict[str, bool]:
        sending = {f"transmitter {name}": state for name, state in self.transmitter.locks().items()}
        return self.receiver.locks() | sending

    def check(self) -> None:
        self.receiver.check()
        self.transmitter.check()

    def close(self) -> None:
        with ExitStack() as radios:
            radios.callback(self.receiver.close)
            radios.callback(self.transmitter.close)

    def _wait(self, at: float | None) -> None:
        if self.is_live:
            self._clock.wait_until(at)
