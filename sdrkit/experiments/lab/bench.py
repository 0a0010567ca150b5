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
from sdrkit.calibration.validity import age_warnings
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.experiment import Experiment
from sdrkit.experiments.lab.radio_setup import open_experiment_radio
from sdrkit.radios.base import Radio, on_calibration_source
from sdrkit.radios.emulated.played import PlayedArray
from sdrkit.radios.file import FileRadio
from sdrkit.radios.sim.radio import SimRadio
from sdrkit.recordings.descriptions.array_files import load_array

_CALIBRATION_SAMPLES = 32_768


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
            radio.warnings += age_warnings(calibration.time) if radio.is_live else []
        elif not wanted.measure or radio.settings.channels == 1:
            return None
        elif radio.has_calibration_source:
            with on_calibration_source(radio):
                capture = radio.snapshot(_CALIBRATION_SAMPLES)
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
        waveform = self.experiment.waveform
        rate = radio.settings.sample_rate or waveform.sample_rate
        if not self.is_framed and (tracking.interval or 0) * rate < waveform.burst_length:
            raise InputError(
                "each calibration burst cuts a frame or two out of a continuous stream. Set "
                "receiver.tracking.interval to many frames, say 100 ms, or track a reference tone."
            )
        return tracking.interval

    def calibration_burst(self, calibration: Calibration | None, at: float | None = None) -> Block:
        """Capture the calibration source now, or else no earlier than `at`."""
        samples = BURST_SAMPLES + (int(np.ptp(calibration.delays)) + 1 if calibration else 0)
        with on_calibration_source(self.radio):
            if at is None:
                block = self.radio.snapshot(samples)
            else:
                block = self.radio.downlink(
                    np.zeros((self.radio.tx_channels, samples), np.complex64), at
                )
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
        calibration = calibrate([reference.common_source(_CALIBRATION_SAMPLES // 2)], stream)
        if not wanted.reciprocity:
            return calibration
        return calibrate_reciprocity(reference, calibration, self.experiment.waveform)


@contextmanager
def open_bench(experiment: Experiment) -> Iterator[Bench]:
    """Open the experiment's radio. Leaving the context turns its transmitter off."""
    with open_experiment_radio(experiment) as radio:
        array = _stated_array(experiment.settings.array, radio)
        model = radio.model if isinstance(radio, PlayedArray) else radio
        if isinstance(model, SimRadio):
            yield Bench(experiment, radio, model, model.array)
        else:
            yield Bench(experiment, radio, None, array)


def _stated_array(name: str | None, radio: Radio) -> AntennaArray | None:
    if not name:
        return None
    array = load_array(name, radio.settings.frequency)
    array.require_channels(
        radio.settings.channels, radio.name, "set radio.emulate to played or switched"
    )
    return array
