"""Checking a request against an AD936x's limits, applying it, and reading it back."""

import re
from typing import Any

from sdrkit.core.streams import StreamSettings
from sdrkit.radios.base import RadioRequest, TooFewChannelsError
from sdrkit.radios.limits import Range, clamp, require_within
from sdrkit.radios.live import DEFAULT_FREQUENCY, DEFAULT_SAMPLE_RATE
from sdrkit.radios.pluto.board import MUTED_DB, Board

_DEFAULT_GAIN_DB = 30.0
DEFAULT_TX_GAIN_DB = -30.0

_SLOWEST, _FASTEST = 521e3, 61.44e6
_NARROWEST = 200e3
_WIDEST_TRANSMIT = 40e6
_SECOND_CHANNEL = (
    "A rev. C or later board has two: log in to it (ssh root@192.168.2.1), run 'fw_setenv "
    "attr_name compatible; fw_setenv attr_val ad9361; fw_setenv compatible ad9361; fw_setenv mode "
    "2r2t', and reboot it. Or use one channel."
)


def gain_range(frequency: float) -> Range:
    """The chip has a gain table for each of three bands."""
    return (-1, 73) if frequency <= 1300e6 else (-3, 71) if frequency <= 4000e6 else (-10, 62)


def require_channels(board: Board, channels: int, key: str = "channels") -> None:
    if channels == 2 and board.channels == 1:
        raise TooFewChannelsError(
            f"{key} is 2, but the Pluto at {board.uri} is in 1r1t mode, with one. "
            f"{_SECOND_CHANNEL}",
            board.channels,
        )
    if channels > board.channels:
        raise TooFewChannelsError(
            f"{key} is {channels}, but the board at {board.uri} has {board.channels}. Ask for "
            "fewer, join several boards, or emulate the array.",
            board.channels,
        )


def tune_receiver(board: Board, request: RadioRequest, channels: int) -> StreamSettings:
    """Nothing is written until every setting has passed. The transmitter is left as it is."""
    rate = _given(request.sample_rate, DEFAULT_SAMPLE_RATE)
    frequency = _given(request.frequency, DEFAULT_FREQUENCY)
    gain = _given(request.gain_db, _DEFAULT_GAIN_DB)
    with board.talking():
        widths = _check(board, request, rate, frequency, gain)
        bandwidth = _given(request.bandwidth, clamp(rate, widths))
        _set_sample_rate(board, round(rate))
        for oscillator in board.oscillators(output=False):
            oscillator["frequency"].value = str(round(frequency))
        for first in range(0, board.channels, 2):
            board.attribute(first, "rf_bandwidth").value = str(round(bandwidth))
        gains = set_gain(board, channels, gain)
        return StreamSettings(
            channels=channels,
            sample_rate=_read(board.attribute(0, "sampling_frequency")),
            frequency=_read(board.oscillators(output=False)[0]["frequency"]),
            bandwidth=_read(board.attribute(0, "rf_bandwidth")),
            gains_db=gains,
            radio=board.name,
        )


def set_gain(board: Board, channels: int, gain_db: float) -> tuple[float, ...]:
    """The gain is ignored under AGC, which would also ruin a calibration."""
    with board.talking():
        for channel in range(channels):
            board.attribute(channel, "gain_control_mode").value = "manual"
            board.attribute(channel, "hardwaregain").value = str(round(gain_db))
        return tuple(_read(board.attribute(channel, "hardwaregain")) for channel in range(channels))


def tune_transmitter(board: Board, settings: StreamSettings) -> None:
    assert settings.frequency and settings.bandwidth
    with board.talking():
        for channel in range(board.channels):
            board.attribute(channel, "hardwaregain", True).value = str(MUTED_DB)
        for oscillator in board.oscillators(output=True):
            oscillator["frequency"].value = str(round(settings.frequency))
        for first in range(0, board.channels, 2):
            width = round(min(settings.bandwidth, _WIDEST_TRANSMIT))
            board.attribute(first, "rf_bandwidth", True).value = str(width)


def synchronise_chips(board: Board) -> bool:
    """Align the sample clocks of an FMComms5's two chips. False if its driver cannot."""
    steps = [(phy.attrs | phy.debug_attrs).get("multichip_sync") for phy in board.phys]
    modes = [phy.attrs.get("ensm_mode") for phy in board.phys]
    if not all(steps + modes):
        return False
    with board.talking():
        before = [mode.value for mode in modes]
        for mode in modes:
            mode.value = "alert"
        for step in range(6):
            # Chip A drives the sync pulse, so it takes each step last.
            for attribute in reversed(steps):
                attribute.value = str(step)
        for mode, value in zip(modes, before, strict=True):
            mode.value = value
    return True


def _check(
    board: Board, request: RadioRequest, rate: float, frequency: float, gain: float
) -> Range:
    """Refuse what is out of range, and return the range of bandwidths."""
    is_ad9363 = "ad9363" in board.attributes.get("ad9361-phy,model", "").lower()
    chip = "the AD9363" if is_ad9363 else "the AD936x"
    band = _available(board.oscillators(output=False)[0].get("frequency_available"))
    require_within(
        "frequency", frequency, band or ((325e6, 3.8e9) if is_ad9363 else (70e6, 6e9)), chip
    )
    # Two chains share one data port, unless it is the faster kind that an FMComms board has.
    rates = _available(board.attribute(0, "sampling_frequency_available"))
    fastest = rates[1] if rates else _FASTEST / (2 if board.channels == 2 else 1)
    if board.channels == 2 and fastest < rate <= _FASTEST:
        who, fix = "a Pluto with two channels", "Lower the rate, or set the board to 1r1t mode."
        require_within("sample_rate", rate, (_SLOWEST, fastest), who, fix)
    require_within("sample_rate", rate, (_SLOWEST, fastest), chip)
    widths = _available(board.attribute(0, "rf_bandwidth_available")) or (_NARROWEST, 56e6)
    widths = (widths[0], min(widths[1], 20e6)) if is_ad9363 else widths
    if request.bandwidth is not None:
        require_within("bandwidth", request.bandwidth, widths, chip)
    require_within("gain_db", gain, gain_range(frequency), f"{chip} at this frequency")
    if request.tx_gain_db is not None:
        require_within("tx_gain_db", request.tx_gain_db, (MUTED_DB, 0), chip)
    return widths


def _set_sample_rate(board: Board, rate: int) -> None:
    """pyadi-iio loads the filter that suits the rate, which also resets the transmit gain."""
    gains = [board.attribute(channel, "hardwaregain", True) for channel in range(board.channels)]
    before = [_read(gain) for gain in gains]
    filtering = board.phys[0].find_channel("out").attrs["voltage_filter_fir_en"]
    if abs(_read(board.attribute(0, "sampling_frequency")) - rate) <= 2 and _read(filtering):
        return
    board.device.sample_rate = rate
    for gain, value in zip(gains, before, strict=True):
        gain.value = str(value)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _read(attribute: Any) -> float:
    return float(attribute.value.split()[0])


def _available(attribute: Any) -> Range | None:
    """Read a range that the driver writes as [lowest step highest]."""
    match = re.fullmatch(r"\[(\S+) \S+ (\S+)\]", attribute.value.strip()) if attribute else None
    return (float(match[1]), float(match[2])) if match else None
