"""From the `radio` section of an experiment to one open radio: real, simulated or emulated."""

from contextlib import ExitStack
from dataclasses import replace

from sdrkit.calibration.files import load_calibration
from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.experiment import Experiment
from sdrkit.experiments.schema import ExperimentSchema, RadioSettings
from sdrkit.link.transmitter import PAYLOAD_CYCLE
from sdrkit.radios.base import Radio, RadioRequest
from sdrkit.radios.emulated.played import PlayedArray, SilentLoopError
from sdrkit.radios.emulated.switched import SwitchedArray, slot_count
from sdrkit.radios.emulated.switches import GpioSwitch, ManualSwitch, Switch
from sdrkit.radios.registry import open_radio, split_uri
from sdrkit.radios.sim.radio import DEFAULT_ANTENNAS, SimRadio
from sdrkit.radios.sim.settings import parse_options
from sdrkit.radios.split import SplitRadio
from sdrkit.recordings.descriptions.array_files import load_array

# Played samples keep their own clock, so the real one can be slow enough for any link and filter.
_PLAYED_SAMPLE_RATE = 5e6
# By `link.kind`: at the base station and at a user, where these differ from the simulator's own.
_SIMULATED_ANTENNAS = {"circle": (16, 1), "hybrid_training": (16, 2)}


def open_experiment_radio(experiment: Experiment) -> Radio:
    settings, waveform = experiment.settings.radio, experiment.waveform
    antennas = _wanted_antennas(experiment.settings)
    _refuse_contradictions(settings)
    if split_uri(settings.uri)[0] == "sim" and settings.emulate in ("auto", "none"):
        return _simulator(experiment)
    if settings.emulate == "played":
        return _played(experiment)
    if settings.emulate == "switched":
        return _switched(settings, waveform, antennas)
    radio = _open_radios(settings, waveform.sample_rate)
    too_small = radio.settings.channels < antennas or radio.tx_channels < waveform.streams
    if settings.emulate == "auto" and radio.tx_channels and too_small:
        radio.close()
        return _played_or_listening(experiment, radio.settings.channels)
    if radio.is_live and radio.settings.channels > antennas and settings.channels is None:
        radio.close()
        fewer = settings.model_copy(update={"channels": antennas})
        return _open_radios(fewer, waveform.sample_rate)
    return radio


def _wanted_antennas(settings: ExperimentSchema) -> int:
    # The carrier is not known yet, and any will do for counting elements.
    return load_array(settings.array, 1e9).elements if settings.array else DEFAULT_ANTENNAS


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
    if settings.emulate == "played" and scheme == "file":
        raise InputError("a recording cannot play an array. Set radio.emulate to none.")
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


def _played(experiment: Experiment) -> Radio:
    settings, model = experiment.settings.radio, _simulator(experiment)
    if split_uri(settings.uri)[0] == "sim":
        lanes = settings.channels or 2
        loop = "sim:scene=cable,beacon=false,snr_db=45"
        return PlayedArray(model, open_radio(loop, channels=lanes, tx_channels=lanes))
    with ExitStack() as undo:
        radio = undo.enter_context(_open_radios(settings, _PLAYED_SAMPLE_RATE))
        array = PlayedArray(model, radio, adjust_gain=settings.gain_db is None)
        undo.pop_all()
    return array


def _played_or_listening(experiment: Experiment, channels: int) -> Radio:
    settings, waveform = experiment.settings.radio, experiment.waveform
    try:
        array = _played(experiment)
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


def _simulator(experiment: Experiment) -> SimRadio:
    """Build the model. The `radio` section is about it only if no hardware is in the loop."""
    settings = experiment.settings
    radio = settings.radio
    scheme, address = split_uri(radio.uri)
    options = parse_options(address if scheme == "sim" else "", _simulator_defaults(settings))
    request = RadioRequest(sample_rate=experiment.waveform.sample_rate)
    if scheme == "sim" and radio.emulate != "played":
        request = RadioRequest(
            channels=radio.channels,
            sample_rate=radio.sample_rate or request.sample_rate,
            frequency=radio.frequency,
            bandwidth=radio.bandwidth,
            gain_db=radio.gain_db,
            tx_channels=radio.tx_channels,
        )
    if usual := _SIMULATED_ANTENNAS.get(settings.link.kind):
        channels = request.channels or (None if options.array else usual[1])
        request = replace(request, tx_channels=request.tx_channels or usual[0], channels=channels)
    return SimRadio(options, request)


def _simulator_defaults(settings: ExperimentSchema) -> dict[str, object]:
    tone = settings.receiver.tracking and settings.receiver.tracking.tone_frequency
    from_experiment = {"seed": settings.seed, "array": settings.array, "tone": tone}
    return from_experiment | settings.simulator.model_dump(exclude_unset=True)
