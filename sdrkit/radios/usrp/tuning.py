"""Checking a request against a USRP's ranges, applying it at one instant, and reading it back."""

import re
from collections.abc import Callable
from typing import Any

from sdrkit.core.errors import InputError, suggest
from sdrkit.core.streams import StreamSettings
from sdrkit.radios.base import RadioRequest, TooFewChannelsError, new_tuning
from sdrkit.radios.limits import Range, clamp, require_within
from sdrkit.radios.live import DEFAULT_FREQUENCY, DEFAULT_SAMPLE_RATE
from sdrkit.radios.usrp.device import Device, require_locks, wait_until

_TUNE_LEAD_SECONDS = 0.1
# The least master clock over the most decimation, and what the data port carries in all.
_B2XX_SLOWEST, _B2XX_FASTEST = 5e6 / 512, 61.44e6
_LO_FIX = "Check the frequency, the reference and any LO cables."
# Front ends, with their boards, whose phases come back the same after every timed tune.
_REPEATABLE = (("UBX", r"X3\d0"), ("SBX(?!/)", r"X3\d0|N2\d0"))


def as_range(meta_range: Any) -> Range:
    return meta_range.start(), meta_range.stop()


def choose_channels(device: Device, request: RadioRequest) -> tuple[int, int]:
    """Return how many receive and transmit channels to use."""
    usrp = device.usrp
    if subdev := device.options.get("subdev"):
        try:
            usrp.set_rx_subdev_spec(device.uhd.usrp.SubdevSpec(subdev))
        except (RuntimeError, LookupError, ValueError) as error:
            raise InputError(
                f"the USRP refuses subdev '{subdev}'. Write it like 'A:0 B:0'; uhd_usrp_probe "
                "lists the front ends."
            ) from error
    receivers = usrp.get_rx_num_channels()
    # An empty slot, or one with a receive-only board, still counts as a channel.
    names = [usrp.get_tx_subdev_name(channel) for channel in range(usrp.get_tx_num_channels())]
    senders = next((i for i, name in enumerate(names) if "unknown" in name.lower()), len(names))
    channels = request.channels or receivers
    sending = min(channels, senders) if request.tx_channels is None else request.tx_channels
    for key, asked, most in (("channels", channels, receivers), ("tx_channels", sending, senders)):
        if asked > most:
            raise TooFewChannelsError(
                f"{key} is {asked}, but the USRP has {most}. Ask for fewer, add a device "
                "(uhd:addr0=...,addr1=...), or emulate the array.",
                most,
            )
    if is_b2xx(device) and sending not in (0, channels):
        raise InputError(
            "a B210 cannot send and receive on unequal numbers of channels. Use 1 or 2 of both."
        )
    return channels, sending


def set_sample_rate(device: Device, request: RadioRequest, channels: int) -> None:
    """This may change the master clock, so it comes before the time is set."""
    usrp = device.usrp
    rate = DEFAULT_SAMPLE_RATE if request.sample_rate is None else request.sample_rate
    if is_b2xx(device):
        # Its list of rates holds only for the present master clock, which follows the rate.
        who = f"a B2xx on {channels} channel{'s' * (channels > 1)}"
        require_within("sample_rate", rate, (_B2XX_SLOWEST, _B2XX_FASTEST / channels), who)
    else:
        require_within("sample_rate", rate, as_range(usrp.get_rx_rates(0)), "this USRP")
    for channel in range(channels):
        usrp.set_rx_rate(rate, channel)


def check_request(device: Device, request: RadioRequest, channels: int, sending: int) -> None:
    usrp = device.usrp
    for channel in range(channels):
        who = f"channel {channel} ({usrp.get_rx_subdev_name(channel)})"
        require_within(
            "frequency", _frequency(request), as_range(usrp.get_rx_freq_range(channel)), who
        )
        if request.gain_db is not None:
            require_within(
                "gain_db", request.gain_db, as_range(usrp.get_rx_gain_range(channel)), who
            )
        widths = as_range(usrp.get_rx_bandwidth_range(channel))
        if request.bandwidth is not None and widths[0] < widths[1]:
            require_within("bandwidth", request.bandwidth, widths, who)
        antenna, antennas = device.options.get("antenna"), usrp.get_rx_antennas(channel)
        if antenna and antenna not in antennas:
            raise InputError(f"{who} has no antenna '{antenna}'. {suggest(antenna, antennas)}")
    if request.tx_gain_db is not None and sending:
        gains = as_range(usrp.get_tx_gain_range(0))
        require_within("tx_gain_db", request.tx_gain_db, gains, "this USRP")


def tune_receivers(device: Device, request: RadioRequest, channels: int) -> StreamSettings:
    usrp = device.usrp
    if "lo" in device.options:
        _share_lo(device, channels)
    for channel in range(channels):
        low, high = as_range(usrp.get_rx_gain_range(channel))
        gain = round((low + high) / 2) if request.gain_db is None else request.gain_db
        usrp.set_rx_gain(gain, channel)
        if "antenna" in device.options:
            usrp.set_rx_antenna(device.options["antenna"], channel)
        if request.bandwidth is not None:
            usrp.set_rx_bandwidth(request.bandwidth, channel)
    _tune_together(device, usrp.set_rx_freq, _frequency(request), channels)
    require_locks(lambda: oscillator_locks(device, channels, 0), _LO_FIX)
    return StreamSettings(
        channels=channels,
        sample_rate=usrp.get_rx_rate(0),
        frequency=usrp.get_rx_freq(0),
        bandwidth=usrp.get_rx_bandwidth(0),
        gains_db=tuple(usrp.get_rx_gain(channel) for channel in range(channels)),
        radio=_name(device, channels),
        tuning=None if _phases_repeat(device, channels) else new_tuning(),
    )


def tune_transmitters(device: Device, settings: StreamSettings, channels: int) -> None:
    usrp = device.usrp
    assert settings.frequency and settings.sample_rate
    for channel in range(channels):
        band = as_range(usrp.get_tx_freq_range(channel))
        require_within("frequency", settings.frequency, band, f"transmit channel {channel}")
        usrp.set_tx_gain(usrp.get_tx_gain_range(channel).start(), channel)
        usrp.set_tx_rate(settings.sample_rate, channel)
    if abs(usrp.get_tx_rate(0) / settings.sample_rate - 1) > 1e-6:
        raise InputError(
            f"the USRP receives at {settings.sample_rate:.9g} S/s, but can only send at "
            f"{usrp.get_tx_rate(0):.9g}. Choose a rate that divides its master clock."
        )
    _tune_together(device, usrp.set_tx_freq, settings.frequency, channels)
    require_locks(lambda: oscillator_locks(device, 0, channels), _LO_FIX)


def low_tx_gain(device: Device) -> float:
    """At least 30 dB under the most, and in the bottom third of the range."""
    low, high = as_range(device.usrp.get_tx_gain_range(0))
    return clamp(float(int(min(high - 30, low + (high - low) / 3))), (low, high))


def oscillator_locks(device: Device, receivers: int, senders: int) -> dict[str, bool]:
    """A channel that takes its LO from another has no lock of its own."""
    usrp, locks = device.usrp, {}
    for channel in range(1 if "lo" in device.options and receivers else receivers):
        if "lo_locked" in usrp.get_rx_sensor_names(channel):
            locks[f"LO of channel {channel}"] = usrp.get_rx_sensor("lo_locked", channel).to_bool()
    for channel in range(senders):
        if "lo_locked" in usrp.get_tx_sensor_names(channel):
            state = usrp.get_tx_sensor("lo_locked", channel).to_bool()
            locks[f"LO of transmitter {channel}"] = state
    return locks


def _tune_together(
    device: Device, tune: Callable[..., Any], frequency: float, channels: int
) -> None:
    """A first tune finds how the frequency splits between LO and DSP. All then take that split."""
    usrp, types = device.usrp, device.uhd.types
    request = types.TuneRequest(frequency)
    for channel in reversed(range(channels)):
        split = tune(request, channel)
    if channels == 1:
        return
    if "lo" in device.options:
        request.rf_freq, request.dsp_freq = split.actual_rf_freq, split.actual_dsp_freq
        request.rf_freq_policy = request.dsp_freq_policy = types.TuneRequestPolicy.manual
    instant = usrp.get_time_now().get_real_secs() + _TUNE_LEAD_SECONDS
    usrp.set_command_time(types.TimeSpec(instant))
    try:
        for channel in range(channels):
            tune(request, channel)
    finally:
        usrp.clear_command_time()
    wait_until(lambda: usrp.get_time_now().get_real_secs() > instant, 10 * _TUNE_LEAD_SECONDS)


def _share_lo(device: Device, channels: int) -> None:
    """Channel 0 exports its LO, its companion takes it on the board, and the rest by cable."""
    usrp = device.usrp
    if not usrp.get_rx_subdev_name(0).startswith("TwinRX"):
        raise InputError(
            f"lo=shared is for TwinRX boards, and channel 0 is {usrp.get_rx_subdev_name(0)}. "
            "Leave it out."
        )
    for channel in range(channels):
        source = ("internal", "companion", "external")[min(channel, 2)]
        usrp.set_rx_lo_source(source, "all", channel)
    usrp.set_rx_lo_export_enabled(channels > 2, "all", 0)


def _phases_repeat(device: Device, channels: int) -> bool:
    """The two channels of a B210 run from one LO."""
    usrp = device.usrp
    if channels == 1 or is_b2xx(device):
        return True
    boards = [usrp.get_mboard_name(board) for board in device.boards]
    fronts = [usrp.get_rx_subdev_name(channel) for channel in range(channels)]
    return any(
        all(re.match(front, name) for name in fronts)
        and all(re.search(board, name) for name in boards)
        for front, board in _REPEATABLE
    )


def is_b2xx(device: Device) -> bool:
    return device.usrp.get_mboard_name(0).startswith("B2")


def _name(device: Device, channels: int) -> str:
    infos = [device.usrp.get_usrp_rx_info(channel) for channel in range(channels)]
    names = (f"{info.get('mboard_id', '')} {info.get('mboard_serial', '')}" for info in infos)
    return "uhd:" + ",".join(dict.fromkeys(name.strip() for name in names))


def _frequency(request: RadioRequest) -> float:
    return DEFAULT_FREQUENCY if request.frequency is None else request.frequency
