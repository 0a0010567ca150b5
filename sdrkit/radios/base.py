"""The Radio interface."""

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import ComplexArray

_AnyRadio = TypeVar("_AnyRadio", bound="Radio")

# How often a capture or a burst is tried before its failure counts as a fault.
ATTEMPTS = 4


class RadioFaultError(InputError):
    """A radio that was working has stopped. All that it gave before is good."""


class TooFewChannelsError(InputError):
    """The radio has only `available` of the channels that were asked for."""

    def __init__(self, message: str, available: int) -> None:
        super().__init__(message)
        self.available = available


@dataclass(frozen=True)
class RadioRequest:
    """The settings that a user asks for. None leaves the choice to the backend.

    `tx_channels=0` promises that nothing will be sent.
    """

    channels: int | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    bandwidth: float | None = None
    gain_db: float | None = None
    tx_channels: int | None = None
    tx_gain_db: float | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None and not math.isfinite(value):
                raise InputError(f"{key} is {value}. Give a finite number.")


class Radio(ABC):
    """A source of samples that may also transmit. Leaving its context turns the transmitter off.

    A backend must set `settings` and supply `blocks`. The rest is optional, and the attributes say
    what it has. `is_live` says that the radio does not wait: samples that nobody takes are lost.
    `shares_antennas` says that it sends and receives through the same ones, as TDD needs.
    `tx_gain_db` is the transmit gain that was last applied.
    """

    settings: StreamSettings
    tx_channels = 0
    has_uplink = False
    has_calibration_source = False
    is_live = False
    shares_antennas = False
    tx_gain_db: float | None = None
    gain_range_db: tuple[float, float] | None = None

    def __init__(self) -> None:
        self.warnings: list[str] = []

    @abstractmethod
    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        """Yield blocks until `samples` have arrived, or the source ends."""

    def snapshot(self, samples: int) -> Block:
        """Return this many fresh samples with no gap among them."""
        run: list[Block] = []
        for block in first_samples(self.blocks(), ATTEMPTS * samples):
            run = [*run, block] if run and run[-1].stop == block.start else [block]
            if block.stop - run[0].start >= samples:
                data = np.concatenate([part.data for part in run], axis=1)
                return replace(run[0], data=data[:, :samples])
        raise RadioFaultError(
            f"{self.name} did not give {samples:,} samples in a row. Lower the sample rate."
        )

    def stop_receiving(self) -> None:  # noqa: B027
        """Make a live radio's `blocks` end after what has arrived. Safe in a signal handler."""

    def transmit(self, samples: ComplexArray) -> None:
        """Send (tx_channels, samples) over and over, until `stop_transmitting`."""
        raise self.cannot("transmit")

    def stop_transmitting(self) -> None:  # noqa: B027
        """Turn the transmitter off. Safe to call at any time."""

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        """Send one burst of shape (tx_channels, samples) and return a capture that holds it whole.

        `at` is the earliest time to send, in seconds on the clock that numbers the samples.
        """
        raise self.cannot("send and capture a burst")

    def uplink(self, burst: ComplexArray, at: float | None = None) -> Block:
        """The reverse of `downlink`: the receiving array sends and the other array captures."""
        raise self.cannot("send in the reverse direction")

    def use_calibration_source(self, enabled: bool) -> None:
        """Switch every input to the common calibration source, or back to the antennas."""
        raise self.cannot("switch its inputs to a calibration source")

    def set_gain(self, gain_db: float) -> None:
        """Change the receive gain of every channel, within `gain_range_db`."""
        raise self.cannot("change its gain")

    def locks(self) -> dict[str, bool]:
        """Return the state of each clock and oscillator lock that the radio reports."""
        return {}

    def check(self) -> None:
        """Raise RadioFaultError if the radio has gone, lost a lock or stopped sending."""
        if lost := [name for name, is_locked in self.locks().items() if not is_locked]:
            raise RadioFaultError(
                f"{self.name} lost its lock: {', '.join(lost)}. Check the reference and its "
                "cables, then calibrate again."
            )

    def description(self) -> dict[str, Any]:
        """Return what the radio knows of its signal and array, for a recording to store."""
        return {}

    @property
    def name(self) -> str:
        return self.settings.radio or "this radio"

    def sendable(self, samples: ComplexArray) -> ComplexArray:
        """Return samples as this radio can send them, with a warning if any had to be clipped."""
        if not self.tx_channels:
            raise self.cannot("transmit")
        sent = within_full_scale(samples, self.tx_channels, self.name)
        if not np.array_equal(sent, np.asarray(samples, np.complex64)):
            self.warn("Samples above full scale were clipped before sending. Scale them down.")
        return sent

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def share_warnings(self, inner: "Radio") -> None:
        """Keep one list of warnings with a radio that this one is built on."""
        inner.warnings += [warning for warning in self.warnings if warning not in inner.warnings]
        self.warnings = inner.warnings

    def close(self) -> None:
        self.stop_transmitting()

    def __enter__(self: _AnyRadio) -> _AnyRadio:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def cannot(self, action: str) -> InputError:
        return InputError(f"{self.name} cannot {action}. Use another.")


def first_samples(blocks: Iterable[Block], samples: int | None) -> Iterator[Block]:
    """Yield blocks until they hold `samples`, cutting the last one short."""
    if samples is None:
        yield from blocks
        return
    if samples <= 0:
        return
    for block in blocks:
        yield block if block.length <= samples else replace(block, data=block.data[:, :samples])
        samples -= block.length
        if samples <= 0:
            return


@contextmanager
def on_calibration_source(radio: Radio) -> Iterator[None]:
    radio.use_calibration_source(True)
    try:
        yield
    finally:
        radio.use_calibration_source(False)


def new_tuning() -> str:
    """Return a value for `StreamSettings.tuning` that no other tune has had."""
    return uuid.uuid4().hex[:12]


def within_full_scale(samples: ComplexArray, channels: int, sender: str) -> ComplexArray:
    """Return a contiguous complex64 copy with I and Q clipped, or say why it cannot be sent."""
    shape = np.shape(samples)
    if len(shape) != 2 or shape[0] != channels or not shape[1]:
        raise InputError(
            f"{sender} sends on {channels} channels, but the samples have shape {shape}. "
            "Give (channels, samples), with one row for each."
        )
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    if not np.isfinite(parts).all():
        raise InputError("the samples to send hold NaN or infinity. Send finite values.")
    return np.clip(parts, -1, 1).view(np.complex64)
