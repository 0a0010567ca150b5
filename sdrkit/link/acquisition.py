"""Decoding a frame with a look at every antenna: the first of a run, a burst, or a renewal."""

from dataclasses import dataclass

from sdrkit.core.combining.two_stage import (
    SecondStage,
    lmmse_second_stage,
    whitened_first_stage,
    wideband_first_stage,
    with_white_outputs,
)
from sdrkit.core.estimation.delay import mean_delay
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.linalg import hermitian
from sdrkit.core.method_results import checked_call
from sdrkit.core.signals.sync import Detection
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray
from sdrkit.link.alignment import Alignment
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.equalisation import combined_spectra, equalise
from sdrkit.link.estimators import Estimator, delay_estimator
from sdrkit.link.first_stage import FirstStageKeeper
from sdrkit.link.frames import Frame
from sdrkit.link.scoring import KnownPayload, score
from sdrkit.link.sounding import Sounding, sound

_LEAST_KERNEL_FFT = 16


@dataclass(frozen=True, eq=False)
class Acquired:
    """A decoded frame, with all that is needed to follow the frames after it."""

    frame: Frame
    sounding: Sounding
    combiner: ComplexArray
    offset: float
    delay: float

    @property
    def arrival(self) -> float:
        """When the frame's energy arrived, to a fraction of a sample."""
        return self.frame.start + self.delay


@dataclass(frozen=True, eq=False)
class Decoder:
    """The parts of a receiver that stay the same from frame to frame."""

    waveform: Waveform
    sample_rate: float
    alignment: Alignment
    array: AntennaArray | None
    outputs: int | None
    first_stage: FirstStageKeeper
    second_stage: SecondStage
    estimator: Estimator
    payload: KnownPayload | None

    def refine(self, buffer: SampleBuffer, found: Detection) -> Detection:
        """Centre the channel in the prefix, and correct the frequency offset by the pilots."""
        waveform = self.waveform
        samples = self.alignment.read(buffer, found.start, found.start + waveform.burst_length)
        sounding = sound(samples, waveform, found.offset)
        first_stage = whitened_first_stage(
            wideband_first_stage, sounding.channel, sounding.noise, waveform.streams + 1
        )
        combiner = with_white_outputs(first_stage, sounding.noise)
        spectra = combined_spectra(samples, waveform, combiner, sounding.dc, found.offset)
        channel = hermitian(combiner) @ sounding.channel
        _, drift = equalise(spectra, channel, 1.0, waveform, lmmse_second_stage)
        return Detection(found.start + round(sounding.lateness), found.offset + float(drift.offset))

    def decode(self, buffer: SampleBuffer, found: Detection) -> Acquired:
        waveform = self.waveform
        samples = self.alignment.read(buffer, found.start, found.start + waveform.burst_length)
        sounding = sound(samples, waveform, found.offset, self.array)
        estimate = checked_call(
            "estimator", self.estimator, {"sounding": sounding}, sounding.channel.shape
        )
        combiner, renewal = self.first_stage.update(sounding, estimate, found.start, self.outputs)
        # Q^H times the delay-domain estimate equals the estimate made after Q. An estimator that
        # needs every antenna serves W only where Q keeps them all.
        channel = hermitian(combiner) @ (estimate if _keeps_all(combiner) else sounding.channel)
        spectra = combined_spectra(samples, waveform, combiner, sounding.dc, found.offset)
        symbols, drift = equalise(spectra, channel, 1.0, waveform, self.second_stage)
        labels, error_power, bit_errors = score(symbols, waveform.modulation, self.payload)
        offset = found.offset + float(drift.offset)
        frame = Frame(
            start=found.start,
            time=found.start / self.sample_rate,
            symbols=symbols,
            labels=labels,
            modulation=waveform.modulation,
            error_power=error_power,
            bit_errors=bit_errors,
            cfo_hz=offset * self.sample_rate,
            captured_share=self.first_stage.share,
            renewal=renewal,
            channel=sounding.without_interference(estimate) if renewal else None,
        )
        smooth = channel if combiner.ndim == 2 else sounding.channel
        return Acquired(frame, sounding, combiner, offset, float(mean_delay(smooth, waveform)))

    def has_kernels_for(self, combiner: ComplexArray) -> bool:
        """Whether frames can be decoded from the first stage's outputs alone, by the kernels."""
        return (
            combiner.ndim == 2
            and self.waveform.fft_size.bit_count() == 1
            and self.waveform.fft_size >= _LEAST_KERNEL_FFT
            and self.second_stage is lmmse_second_stage
            and (self.estimator is delay_estimator or not _keeps_all(combiner))
        )


def _keeps_all(combiner: ComplexArray) -> bool:
    return combiner.shape[-1] == combiner.shape[-2]
