"""The `radio` section of an experiment, and the radio that it describes."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Literal

from pydantic import Field

from sdrkit.calibration.files import load_calibration
from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.link.transmitter import PAYLOAD_CYCLE
from sdrkit.radios.base import Radio
from sdrkit.radios.emulated.played import PlayedArray, SilentLoopError
from sdrkit.radios.emulated.switched import SwitchedArray, slot_count
from sdrkit.radios.emulated.switches import GpioSwitch, ManualSwitch, Switch
from sdrkit.radios.registry import open_radio, split_uri
from sdrkit.radios.split import SplitRadio
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz

# Played samples keep their own clock, so the real one can be slow enough for any link and filter.
PLAYED_SAMPLE_RATE = 5e6


class RadioSettings(FileModel):
    """docs/radios.md explains each key."""

    uri: str = "sim:"
    tx_uri: str | None = None
    receive_only: bool = False
    channels: int | None = Field(None, ge=1)
    tx_channels: int | None = Field(None, ge=1)
    sample_rate: PositiveHertz | None = None
    frequency: PositiveHertz | None = None
    bandwidth: PositiveHertz | None = None
    gain_db: float | None = None
    tx_gain_db: float | None = None
    emulate: Literal["auto", "none", "played", "switched"] = "auto"
    switch: Literal["manual", "gpio"] = "manual"
    chain_calibration: str | None = None


def open_rig(
    settings: RadioSettings, waveform: Waveform, antennas: int, simulator: Callable[[], Radio]
) -> Radio:
    """Open the radios of an experiment as one. `simulator` builds the experiment's model."""
    _refuse_contradictions(settings)
    if split_uri(settings.uri)[0] == "sim" and settings.emulate in ("auto", "none"):
        return simulator()
    if settings.emulate == "played":
        return _played(settings, simulator)
    if settings.emulate == "switched":
        return _switched(settings, waveform, antennas)
    radio = _open_radios(settings, waveform.sample_rate)
    too_small = radio.settings.channels < antennas or radio.tx_channels < waveform.streams
    if settings.emulate == "auto" and radio.tx_channels and too_small:
        radio.close()
        return _played_or_listening(settings, waveform, simulator, radio.settings.channels)
    if radio.is_live and radio.settings.channels > antennas and settings.channels is None:
        radio.close()
        fewer = settings.model_copy(update={"channels": antennas})
        return _open_radios(fewer, waveform.sample_rate)
    return radio


def _refuse_contradictions(settings: RadioSettings) -> None:
    scheme = split_uri(settings.uri)[0]
    if settings.receive_only and (settings.tx_uri or settings.emulate == "played"):
        sender = "radio.tx_uri" if settings.tx_uri else "a played array"
        raise InputError(f"a receive-only run sends nothing, but {sender} would. Drop one of them.")
    if settings.tx_uri and {scheme, split_uri(settings.tx_uri)[0]} & {"sim", "file"}:
        raise InputError(
            f"'{settings.uri}' cannot hear '{settings.tx_uri}'. A separate transmitter needs a "
            "real radio at each end."
        )
    if settings.emulate == "switched" and scheme in ("sim", "file"):
        raise InputError(
            f"'{settings.uri}' has no antennas to switch. Name a real radio, or set radio.emulate "
            "to none."
        )


def _open_radios(settings: RadioSettings, sample_rate: float, channels: int | None = None) -> Radio:
    """Open the receiver, and the transmitter if that is another radio."""
    is_recording = split_uri(settings.uri)[0] == "file"
    common = {
        "sample_rate": settings.sample_rate or (None if is_recording else sample_rate),
        "frequency": settings.frequency,
        "bandwidth": settings.bandwidth,
        "gain_db": settings.gain_db,
        "tx_gain_db": settings.tx_gain_db,
    }
    channels = settings.channels or channels
    if settings.tx_uri in (None, settings.uri):
        sending = 0 if settings.receive_only else settings.tx_channels
        return open_radio(settings.uri, channels=channels, tx_channels=sending, **common)
    assert settings.tx_uri is not None
    with ExitStack() as undo:
        # The gain is for the transmitter's hardware, and the receiver's range may not hold it.
        receiving = common | {"tx_gain_db": None}
        receiver = undo.enter_context(open_radio(settings.uri, channels=channels, **receiving))
        count = settings.tx_channels
        sending_side = common | {"gain_db": None, "channels": count, "tx_channels": count}
        transmitter = undo.enter_context(open_radio(settings.tx_uri, **sending_side))
        if not transmitter.tx_channels:
            raise InputError(f"{transmitter.name} has no transmitter. Name another to send with.")
        undo.pop_all()
    return SplitRadio(transmitter, receiver)


def _played(settings: RadioSettings, simulator: Callable[[], Radio]) -> Radio:
    model = simulator()
    if split_uri(settings.uri)[0] == "sim":
        lanes = settings.channels or 2
        loop = "sim:scene=cable,beacon=false,snr_db=45"
        return PlayedArray(model, open_radio(loop, channels=lanes, tx_channels=lanes))
    with ExitStack() as undo:
        radio = undo.enter_context(_open_radios(settings, PLAYED_SAMPLE_RATE))
        array = PlayedArray(model, radio, adjust_gain=settings.gain_db is None)
        undo.pop_all()
    return array


def _played_or_listening(
    settings: RadioSettings, waveform: Waveform, simulator: Callable[[], Radio], channels: int
) -> Radio:
    try:
        array = _played(settings, simulator)
    except SilentLoopError as error:
        if settings.tx_uri:
            raise
        if channels < waveform.streams:
            fix = "To hear a transmitter elsewhere, pass --receive-only."
            raise InputError(f"{error} {fix}") from error
        listening = settings.model_copy(update={"receive_only": True})
        radio = _open_radios(listening, waveform.sample_rate)
        radio.warn(f"This run only listened: {error}")
        return radio
    array.warn(
        f"The radio is too small for this experiment, so the {array.settings.channels} antennas "
        f"and their channel were simulated, and played through its {channels} real "
        f"channel{'s' * (channels > 1)}. Set radio.emulate to none for its own antennas."
    )
    return array


def _switched(settings: RadioSettings, waveform: Waveform, antennas: int) -> Radio:
    with ExitStack() as undo:
        radio = undo.enter_context(_open_radios(settings, waveform.sample_rate, channels=2))
        slots = slot_count(antennas, radio)
        port = radio.receiver if isinstance(radio, SplitRadio) else radio
        switch: Switch = (
            GpioSwitch(port, slots) if settings.switch == "gpio" else ManualSwitch(slots)
        )
        file = settings.chain_calibration
        chains = load_calibration(file, radio.settings) if file else None
        period = PAYLOAD_CYCLE * waveform.frame_length
        array = SwitchedArray(radio, switch, antennas, period, chains)
        undo.pop_all()
    return array
