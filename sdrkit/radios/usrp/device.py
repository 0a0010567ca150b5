"""Opening USRPs, and putting them on one clock."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sdrkit.core.errors import InputError, suggest
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.drivers import import_uhd

# What the binding makes of UHD's own exceptions.
UHD_ERRORS = (RuntimeError, LookupError, OSError)

_OWN_KEYS = ("clock_source", "time_source", "subdev", "antenna", "lo")
_POLL_SECONDS = 0.01
_LOCK_SECONDS = 3.0
_PPS_SECONDS = 1.5
_PAST_NEXT_EDGE_SECONDS = 1.2


@dataclass
class Device:
    """A MultiUSRP, with the binding that it came from and the options that are not UHD's."""

    uhd: Any
    usrp: Any
    address: str
    options: dict[str, str] = field(default_factory=dict)

    @property
    def boards(self) -> range:
        return range(self.usrp.get_num_mboards())

    def now(self, rate: float) -> int:
        """Return the device's time, in samples."""
        return self.usrp.get_time_now().to_ticks(rate)

    def time_at(self, sample: int, rate: float) -> Any:
        return self.uhd.types.TimeSpec.from_ticks(sample, rate)

    @contextmanager
    def talking(self) -> Iterator[None]:
        try:
            yield
        except UHD_ERRORS as error:
            raise RadioFaultError(
                f"the USRP '{self.address}' failed: {_one_line(error)}. Check its cable and power."
            ) from error


def open_device(address: str) -> Device:
    pairs = [re.split(r"\s*=\s*", part.strip(), maxsplit=1) for part in address.split(",")]
    pairs = [pair for pair in pairs if pair != [""]]
    options = {pair[0]: pair[-1] for pair in pairs if pair[0] in _OWN_KEYS}
    passed = [pair for pair in pairs if pair[0] not in _OWN_KEYS]
    if not any(len(pair) == 2 for pair in passed):
        raise InputError(
            f"'uhd:{address}' names no device. Write it like uhd:type=b200, uhd:serial=31ABCDE "
            "or uhd:addr=192.168.10.2; 'uhd_find_devices' lists them."
        )
    if options.get("lo", "shared") != "shared":
        raise InputError(f"lo is '{options['lo']}'. Write lo=shared, or leave it out.")
    uhd = import_uhd()
    arguments = ",".join("=".join(pair) for pair in passed)
    try:
        return Device(uhd, uhd.usrp.MultiUSRP(arguments), arguments, options)
    except (*UHD_ERRORS, ValueError) as error:
        cause = _one_line(error)
        fix = "Check the cable, the power and the address, and close other programs that use it."
        if re.search("image|compatibility", cause, re.IGNORECASE):
            fix = "Run uhd_images_downloader, and for a networked USRP then uhd_image_loader."
        raise InputError(f"the USRP '{arguments}' cannot be opened: {cause}. {fix}") from error


def lock_reference(device: Device) -> None:
    """Choose the clock and time sources. Several boards default to external ones."""
    usrp = device.usrp
    default = "external" if len(device.boards) > 1 else None
    for key, available, choose in (
        ("clock_source", usrp.get_clock_sources, usrp.set_clock_source),
        ("time_source", usrp.get_time_sources, usrp.set_time_source),
    ):
        source = device.options.get(key, default)
        if source is None:
            continue
        if source not in available(0):
            raise InputError(f"this USRP has no {key} '{source}'. {suggest(source, available(0))}")
        try:
            choose(source)
        except RuntimeError as error:
            raise InputError(
                f"the USRP does not take its {key} '{source}': {_one_line(error)}. Check the "
                "10 MHz and PPS cables of every board."
            ) from error
    require_locks(lambda: reference_locks(device), "Check the 10 MHz cable and its level.")


def reference_locks(device: Device) -> dict[str, bool]:
    """A B2xx reports no lock on its internal reference, so only outside ones are watched."""
    usrp = device.usrp
    return {
        f"reference of board {board}": usrp.get_mboard_sensor("ref_locked", board).to_bool()
        for board in device.boards
        if usrp.get_clock_source(board) != "internal"
        and "ref_locked" in usrp.get_mboard_sensor_names(board)
    }


def require_locks(read: Callable[[], dict[str, bool]], fix: str) -> None:
    if not wait_until(lambda: all(read().values()), _LOCK_SECONDS):
        missing = ", ".join(name for name, is_locked in read().items() if not is_locked)
        raise InputError(f"the USRP does not lock: {missing}. {fix}")


def set_common_time(device: Device, has_several_radios: bool) -> None:
    """Start every board's time from zero at the same PPS edge.

    One board is set at an edge too if it has one, since its radios may keep time apart.
    """
    usrp, zero = device.usrp, device.uhd.types.TimeSpec(0.0)
    needs_edge = len(device.boards) > 1 or "time_source" in device.options

    def last_edge(board: int = 0) -> float:
        return usrp.get_time_last_pps(board).get_real_secs()

    # Just after an edge, the command has a whole second to reach every board.
    before = last_edge()
    wants_edge = needs_edge or has_several_radios
    if not (wants_edge and wait_until(lambda: last_edge() != before, _PPS_SECONDS)):
        if needs_edge:
            raise InputError("the USRP sees no PPS on board 0. Check the PPS cable and its level.")
        usrp.set_time_now(zero)
        return
    usrp.set_time_next_pps(zero)
    time.sleep(_PAST_NEXT_EDGE_SECONDS)
    for board in device.boards:
        # An edge may fall between two readings, but not between both pairs.
        if all(abs(last_edge(board) - last_edge()) > 1e-6 for _ in range(2)):
            raise InputError(
                f"board {board} did not take its time from the same PPS edge as board 0. Check "
                "its PPS cable, and that one source feeds every board."
            )


def wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    for _ in range(round(seconds / _POLL_SECONDS)):
        if condition():
            return True
        time.sleep(_POLL_SECONDS)
    return condition()


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")
