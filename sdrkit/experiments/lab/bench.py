"""The radio that an experiment runs on, and the calibration of its arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from sdrkit.calibration.files import load_calibration
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.reciprocity import calibrate_reciprocity
from sdrkit.calibration.tracking.tracker import BURST_SAMPLES
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.experiment import Experiment
from sdrkit.experiments.lab.rig import open_rig
from sdrkit.experiments.schema import ExperimentSchema
from sdrkit.radios.base import Radio, RadioRequest
from sdrkit.radios.file import FileRadio
from sdrkit.radios.registry import split_uri
from sdrkit.radios.sim.radio import DEFAULT_ANTENNAS, SimRadio
from sdrkit.radios.sim.settings import parse_options
from sdrkit.recordings.descriptions.array_files import load_array

CALIBRATION_SAMPLES = 32_768
# By `link.kind`: at the base station and at a user, where these differ from the simulator's own.
_SIMULATED_ANTENNAS = {"circle": (16, 1), "hybrid_training": (16, 2)}


@dataclass(frozen=True, eq=False)
class Bench:
    """An open radio. `model` is the simulator in it, if there is one; `array` its antennas."""

    experiment: Experiment
    radio: Radio
    model: SimRadio | None
    array: AntennaArray | None

    @property
    def sends(self) -> bool:
        return bool(self.radio.tx_channels) and not self.experiment.settings.radio.receive_only

    @property
    def is_framed(self) -> bool:
        """Whether frames go out one at a time, and not as a continuous stream."""
        return self.sends and self.experiment.settings.frame_interval > 0

    def receive_calibration(self, for_uplink: bool = False) -> Calibration | None:
        """Return the receiving array's calibration: from its file, or else measured now.

        `for_uplink` adds its transmit chains, where there is a reference antenna to measure them.
        """
        wanted, radio = self.experiment.settings.calibration, self.radio
        if wanted.file:
            calibration = load_calibration(wanted.file, radio.settings)
        elif not wanted.measure or radio.settings.channels == 1:
            return None
        elif radio.has_calibration_source:
            with _on_calibration_source(radio):
                capture = radio.snapshot(CALIBRATION_SAMPLES)
            calibration = calibrate([capture], radio.settings)
            radio.warnings += calibration.warnings
        else:
            radio.warn(
                f"{radio.name} has no calibration source, so its chains were not calibrated and "
                "angles may be wrong. Measure them with 'sdrkit calibrate', and pass --calibration."
            )
            return None
        if for_uplink and wanted.reciprocity and self.model and not calibration.reciprocity:
            reference = self.model.reference_antennas()[1]
            return calibrate_reciprocity(reference, calibration, self.experiment.waveform)
        return calibration if wanted.reciprocity else replace(calibration, reciprocity=None)

    def burst_interval(self) -> float | None:
        """Return the time between calibration bursts, or None if this run is to take none."""
        settings, radio = self.experiment.settings, self.radio
        tracking = settings.receiver.tracking
        if tracking is None or tracking.source != "bursts" or isinstance(radio, FileRadio):
            return None
        if not radio.has_calibration_source:
            raise InputError(
                f"receiver.tracking asks for calibration bursts, but {radio.name} has no "
                "calibration source. Set its source to tone, with a tone_frequency."
            )
        if not (tracking.interval or self.is_framed):
            raise InputError(
                "each calibration burst cuts a frame or two out of a continuous stream. Set "
                "receiver.tracking.interval, say to 100 ms, or track a reference tone."
            )
        return tracking.interval

    def calibration_burst(self, calibration: Calibration | None, at: float | None = None) -> Block:
        """Capture the calibration source now, or else no earlier than `at`."""
        samples = BURST_SAMPLES + (int(np.ptp(calibration.delays)) + 1 if calibration else 0)
        with _on_calibration_source(self.radio):
            if at is None:
                block = self.radio.snapshot(samples)
            else:
                block = self.radio.downlink(np.zeros((self.radio.tx_channels, samples), "c8"), at)
        return replace(block, is_calibration=True)

    def base_calibration(self) -> Calibration | None:
        """Measure the sending array's chains both ways, if it has the hardware for that."""
        wanted, antennas = self.experiment.settings.calibration, self.radio.tx_channels
        if not wanted.measure or antennas == 1:
            return None
        if self.model is None:
            self.radio.warn(
                "The sending array has no reference antenna, so its chains were not calibrated "
                "and the precoder may aim wrongly. Compare with link.precoder set to none."
            )
            return None
        reference = self.model.reference_antennas()[0]
        stream = StreamSettings(antennas, self.radio.settings.sample_rate)
        calibration = calibrate([reference.common_source(CALIBRATION_SAMPLES // 2)], stream)
        if not wanted.reciprocity:
            return calibration
        return calibrate_reciprocity(reference, calibration, self.experiment.waveform)


@contextmanager
def open_bench(experiment: Experiment) -> Iterator[Bench]:
    """Open the experiment's radio. Leaving the context turns its transmitter off."""
    settings = experiment.settings
    name = settings.array
    antennas = load_array(name, settings.radio.frequency or 1.0).elements if name else None
    with open_rig(
        settings.radio,
        experiment.waveform,
        antennas or DEFAULT_ANTENNAS,
        lambda: _simulator(experiment),
    ) as radio:
        if antennas not in (None, radio.settings.channels):
            raise InputError(
                f"the array '{name}' has {antennas} elements, but {radio.name} gives "
                f"{radio.settings.channels} channels. Describe the array that is connected, or "
                "set radio.emulate to played or switched."
            )
        model = getattr(radio, "model", radio)
        if isinstance(model, SimRadio):
            yield Bench(experiment, radio, model, model.array)
        else:
            array = load_array(name, radio.settings.frequency) if name else None
            yield Bench(experiment, radio, None, array)


@contextmanager
def _on_calibration_source(radio: Radio) -> Iterator[None]:
    radio.use_calibration_source(True)
    try:
        yield
    finally:
        radio.use_calibration_source(False)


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
