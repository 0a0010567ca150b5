"""The connection to one AD936x board, and its buffers."""

import errno
import threading
import traceback
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import to_int16
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.drivers import import_pluto_driver

_TIMEOUT_MS = 3000
_MAX_BUFFER_BYTES = 16 << 20
MUTED_DB = -89.75

_DMA_STATUS, _OVERFLOW = 0x80000088, 4
_LOCK_BITS = {"baseband PLL": (0x05E, 0x80), "receive LO": (0x247, 0x02)}


class StalledError(RadioFaultError):
    """A buffer did not fill in time. It has a connection of its own, which can be made again."""


@dataclass
class _Handles:
    """libiio crashes if a buffer outlives its context, so this alone refers to either."""

    device: Any
    receive_buffer: Any = None

    def release(self) -> None:
        self.receive_buffer = None
        self.device.tx_destroy_buffer()


class Board:
    """A Pluto, an FMComms2 to 4 or an FMComms5. `phys` are its chips' control devices."""

    def __init__(self, uri: str) -> None:
        self.uri = uri
        self._adi, self._iio = import_pluto_driver()
        self._handles = _Handles(self._connect())
        self._finalizer = weakref.finalize(self, self._handles.release)
        context = self.device.ctx
        self.attributes: dict[str, str] = context.attrs
        self.phys = [phy for n in ("ad9361-phy", "ad9361-phy-B") if (phy := context.find_device(n))]
        self._adc = _receive_core(context)
        self.channels = len(self.device.rx_channel_names) // 2
        self._enabled = self.channels
        # A register is read in two steps, which another thread must not come between.
        self._registers = threading.Lock()
        self._has_flag = self._register(self._adc, _DMA_STATUS) is not None
        # The driver has itself just waited for these locks. A bit that is clear now is not one.
        self._watched = [name for name, is_locked in self._lock_bits().items() if is_locked]

    @property
    def device(self) -> Any:
        return self._handles.device

    @property
    def name(self) -> str:
        return f"pluto:{self.attributes.get('hw_serial') or self.uri}"

    @contextmanager
    def talking(self, on_timeout: type[RadioFaultError] = RadioFaultError) -> Iterator[None]:
        """Turn the driver's errors into faults, and let none of them keep a buffer alive."""
        try:
            yield
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)
            if not isinstance(error, OSError):
                raise
            kind = on_timeout if error.errno == errno.ETIMEDOUT else RadioFaultError
            fix = "Check its cable and power."
            if error.errno == errno.EBUSY:
                fix = "Close the other program that is using it."
            elif error.errno == errno.EINVAL:
                fix = "It refused a setting: check them against firmware_notes/pluto.md."
            raise kind(f"the Pluto at {self.uri} failed: {_cause(error)}. {fix}") from None

    def attribute(self, channel: int, name: str, output: bool = False) -> Any:
        """Return an attribute of one of the board's chains, or None if it has none."""
        return self.phys[channel // 2].find_channel(f"voltage{channel % 2}", output).attrs.get(name)

    def oscillators(self, output: bool) -> list[Any]:
        """Return the attributes of each chip's transmit or receive LO."""
        return [phy.find_channel(f"altvoltage{int(output)}", True).attrs for phy in self.phys]

    def open_receiver(self, channels: int, length: int, kernel_buffers: int) -> None:
        """Start to fill new buffers, so that nothing older can be read."""
        with self.talking():
            self.close_receiver()
            # A buffer may take longer to fill than any other answer.
            rate = float(self.attribute(0, "sampling_frequency").value)
            self.device.ctx.set_timeout(_TIMEOUT_MS + round(2000 * length / rate))
            for index in range(2 * self.channels):
                self._adc.find_channel(f"voltage{index}").enabled = index < 2 * channels
            self._adc.set_kernel_buffers_count(kernel_buffers)
            self._handles.receive_buffer = self._iio.Buffer(self._adc, length)
            self._enabled = channels
        self.has_overflowed()

    def read(self) -> IntArray:
        """Return the next buffer as (channels, samples, 2), with full scale 32768."""
        with self.talking(on_timeout=StalledError):
            self._handles.receive_buffer.refill()
            values = np.frombuffer(self._handles.receive_buffer.read(), "<i2")
        values <<= 4  # The converters have 12 bits.
        return values.reshape(-1, self._enabled, 2).swapaxes(0, 1)

    def has_overflowed(self) -> bool | None:
        """Say whether samples were lost since the last call, or None if the board cannot."""
        if not self._has_flag:
            return None
        with self.talking(), self._registers:
            status = self._adc.reg_read(_DMA_STATUS)
            if status & _OVERFLOW:
                self._adc.reg_write(_DMA_STATUS, status)
        return bool(status & _OVERFLOW)

    def close_receiver(self) -> None:
        self._handles.receive_buffer = None

    def send(self, samples: ComplexArray, gain_db: float) -> float:
        """Repeat (channels, samples) from the board's own memory. Return the gain applied."""
        # pyadi-iio casts to int16 with no scaling, rounding or clipping.
        codes = to_int16(samples).astype(np.float32).view(np.complex64)[..., 0]
        with self.talking():
            self.device.tx_destroy_buffer()
            self.device.tx_enabled_channels = list(range(len(samples)))
            self.device.tx_cyclic_buffer = True
            self.device.tx(codes[0] if len(codes) == 1 else list(codes))
            for channel in range(self.channels):
                gain = gain_db if channel < len(samples) else MUTED_DB
                self.attribute(channel, "hardwaregain", True).value = str(gain)
            return float(self.attribute(0, "hardwaregain", True).value.split()[0])

    def silence(self) -> bool:
        """Turn the transmitter off, over a new connection if need be. False if that failed too."""
        try:
            with self.talking():
                _mute(self.phys)
            return True
        except RadioFaultError:
            with suppress(OSError):
                context = self._iio.Context(self.uri)
                _mute([context.find_device(phy.name) for phy in self.phys])
                return True
            return False
        finally:
            self.device.tx_destroy_buffer()

    def locks(self) -> dict[str, bool]:
        with self.talking(), self._registers:
            if not self._watched:
                # With no lock to read, any answer shows that the board is still there.
                _ = self.attribute(0, "sampling_frequency").value
            return self._lock_bits(self._watched) if self._watched else {}

    def close(self) -> None:
        self._finalizer()

    def _lock_bits(self, watched: list[str] | None = None) -> dict[str, bool]:
        states = {}
        for chip, phy in zip("AB", self.phys, strict=False):
            for lock, (address, bit) in _LOCK_BITS.items():
                name = f"{lock} of chip {chip}" if len(self.phys) > 1 else lock
                if watched is None:
                    states[name] = bool((self._register(phy, address) or 0) & bit)
                elif name in watched:
                    states[name] = bool(phy.reg_read(address) & bit)
        return states

    @staticmethod
    def _register(device: Any, address: int) -> int | None:
        try:
            return device.reg_read(address) if "direct_reg_access" in device.debug_attrs else None
        except OSError:
            return None

    def _connect(self) -> Any:
        try:
            context = self._iio.Context(self.uri)
        except OSError as error:
            raise InputError(
                f"no Pluto answers at {self.uri}: {_cause(error)}. Check the cable and the "
                "address (a new Pluto is pluto:ip:192.168.2.1), and wait until it has booted."
            ) from error
        adc = _receive_core(context)
        if not (adc and context.find_device("ad9361-phy")):
            found = ", ".join(str(device.name) for device in context.devices)
            raise InputError(
                f"the device at {self.uri} has no AD936x, only: {found}. Check the address."
            )
        with self.talking():
            if context.find_device("ad9361-phy-B"):
                device = self._adi.FMComms5(self.uri)
            else:
                kind = self._adi.ad9361 if adc.find_channel("voltage2") else self._adi.ad9364
                device = kind(context)
            device.ctx.set_timeout(_TIMEOUT_MS)
        return device


def longest_buffer(channels: int) -> int:
    """Return how many samples of each channel one buffer holds, at 16 bits for I and for Q."""
    return _MAX_BUFFER_BYTES // (4 * channels)


def _cause(error: OSError) -> str:
    """libiio calls it a broken pipe when an answer does not come, whatever the reason."""
    return "it does not reply" if error.errno == errno.EPIPE else str(error.strerror)


def _receive_core(context: Any) -> Any:
    return context.find_device("cf-ad9361-lpc") or context.find_device("cf-ad9361-A")


def _mute(phys: list[Any]) -> None:
    for phy in phys:
        for name in ("voltage0", "voltage1"):
            channel = phy.find_channel(name, True)
            if channel and "hardwaregain" in channel.attrs:
                channel.attrs["hardwaregain"].value = str(MUTED_DB)
