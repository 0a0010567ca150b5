"""What moves a switched array from one slot to the next."""

import sys
import time
from typing import Protocol, runtime_checkable

from sdrkit.core.errors import InputError
from sdrkit.radios.base import RadioFaultError

_SETTLE_SECONDS = 1e-3


class Switch(Protocol):
    def select(self, slot: int) -> None:
        """Connect this slot's antennas, and return once they have settled."""


@runtime_checkable
class _GpioPort(Protocol):
    def set_gpio(self, value: int, mask: int) -> None:
        """Make the pins in `mask` outputs, and drive them to `value`."""


class ManualSwitch:
    """Asks a person to move the antenna."""

    def __init__(self, slots: int) -> None:
        self.slots = slots

    def select(self, slot: int) -> None:
        prompt = f"Move the antenna to position {slot} (0 to {self.slots - 1}), then press Enter: "
        print(prompt, end="", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise RadioFaultError(
                f"the input ended before position {slot} was confirmed. Run a manual switch from "
                "a terminal."
            )


class GpioSwitch:
    """Puts the slot's number on a radio's GPIO pins, in binary, from pin 0 up."""

    def __init__(self, port: object, slots: int) -> None:
        if not isinstance(port, _GpioPort):
            raise InputError("only a USRP can drive a switch by GPIO. Set radio.switch to manual.")
        self._port = port
        self._mask = (1 << max(slots - 1, 1).bit_length()) - 1

    def select(self, slot: int) -> None:
        self._port.set_gpio(slot, self._mask)
        time.sleep(_SETTLE_SECONDS)
