"""From the samples of frames at known positions to their symbols."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdrkit.core.estimation.delay import DelayWindow
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.alignment import Alignment
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.kernels import channel, drift, fft, front_end, second_stage
from sdrkit.link.kernels.compiler import kernel, step
from sdrkit.link.kernels.lanes import LANES, Planes, empty_planes
from sdrkit.link.kernels.transposes import COLLECTED


@dataclass(frozen=True, eq=False)
class Demodulated:
    """For each frame: its symbols, and what was measured on the way.

    `signal` and `noise` are powers after Q, `energy` is the training's before Q, `delay` is the
    channel's mean delay, and `offset` is the frequency offset that was left.
    """

    symbols: ComplexArray
    signal: RealArray
    noise: RealArray
    energy: RealArray
    delay: RealArray
    offset: RealArray


class Plan(NamedTuple):
    """What holds from one renewal of Q to the next."""

    front_end: front_end.FrontEnd
    twiddles: ComplexArray
    fit: channel.Fit
    layout: second_stage.Layout


class Job(NamedTuple):
    """Frames that lie in one block of samples."""

    samples: front_end.Samples
    starts: IntArray
    rotation: front_end.Rotation
    shifts: RealArray


class Scratch(NamedTuple):
    ring: Planes
    spectra: channel.Spectra
    rows: Planes
    ramp: Planes
    tile: Planes
    channel: Planes
    system: Planes
    weights: Planes
    gains: Planes
    pilots: ComplexArray
    pilot_weights: RealArray
    sums: ComplexArray
    phase: RealArray


class Demodulator:
    """One flat Q and one set of delay windows, ready for the kernel. Threads may share it."""

    def __init__(
        self,
        waveform: Waveform,
        alignment: Alignment,
        combiner: ComplexArray,
        dc: ComplexArray,
        energy_weights: RealArray,
        windows: Sequence[DelayWindow],
    ) -> None:
        self._waveform, self._alignment, self._outputs = waveform, alignment, combiner.shape[-1]
        self._per_thread = threading.local()
        self.plan = Plan(
            front_end.plan_front_end(waveform, alignment, combiner, dc, energy_weights),
            fft.twiddle_factors(waveform.fft_size),
            channel.plan_fit(waveform, windows),
            second_stage.plan_layout(waveform),
        )

    def __call__(
        self, buffer: SampleBuffer, starts: Sequence[int], shifts: RealArray, offset: float
    ) -> Demodulated:
        """`shifts` move the delay windows, and `offset` is in cycles per sample."""
        waveform, front = self._waveform, self.plan.front_end
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = self._new_scratch()
        symbols = np.empty((len(starts), *waveform.payload_shape), np.complex64)
        measures = np.empty((len(starts), 5))
        rotation = front_end.plan_rotation(front, waveform.fft_size, offset)
        before = self._alignment.before + front_end.MARGIN
        after = waveform.burst_length + self._alignment.after + front_end.MARGIN
        for run in buffer.runs([(start - before, start + after) for start in starts]):
            raw = buffer.read(starts[run.start] - before, starts[run.stop - 1] + after)
            within = np.array(starts[run], np.int64) - starts[run.start] + front_end.MARGIN
            job = Job(front_end.as_samples(raw, front), within, rotation, shifts[run])
            demodulate(self.plan, self._per_thread.scratch, job, symbols[run], measures[run])
        return Demodulated(symbols, *measures.T)

    def _new_scratch(self) -> Scratch:
        waveform, plan, outputs = self._waveform, self.plan.front_end, self._outputs
        streams, used, size = waveform.streams, len(waveform.subcarriers), waveform.fft_size
        symbols, pilots = len(plan.symbol_starts), len(waveform.pilots)
        values = empty_planes(symbols // LANES * len(plan.dc) * size, LANES)
        rows = fft.output_rows(waveform.subcarriers, size).astype(np.int64)
        return Scratch(
            ring=empty_planes(plan.ring_slots * plan.slot_rows, LANES),
            spectra=channel.Spectra(values, rows, size, outputs, len(plan.dc)),
            rows=empty_planes(2, max(used, symbols)),
            ramp=empty_planes(1, used),
            tile=empty_planes(COLLECTED, LANES),
            channel=empty_planes(streams * outputs, used + LANES),
            system=empty_planes(streams * (streams + outputs), LANES),
            weights=empty_planes(streams * outputs, used),
            gains=empty_planes(streams, used),
            pilots=np.zeros((streams, waveform.data_symbols, pilots), np.complex64),
            pilot_weights=np.zeros((streams, pilots)),
            sums=np.zeros(max(waveform.data_symbols, 2 * pilots), np.complex128),
            phase=np.zeros((streams, waveform.data_symbols)),
        )


@kernel
def demodulate(
    plan: Plan, work: Scratch, job: Job, symbols: ComplexArray, measures: RealArray
) -> None:
    for frame in range(len(job.starts)):
        energy = first_stage(plan, work, job, frame)
        transform(plan, work)
        signal, noise, delay = estimate(plan, work, job, frame)
        clock, offset = follow_pilots(plan, work)
        second_stage.equalise_data(
            work.spectra, plan.layout, work.weights, work.phase, clock, work.tile, symbols[frame]
        )
        for column, value in enumerate((signal, noise, energy, delay, offset)):
            measures[frame, column] = value


@step
def first_stage(plan: Plan, work: Scratch, job: Job, frame: int) -> float:
    samples, start, spectra = job.samples, job.starts[frame], work.spectra
    for group in range(len(samples.symbol_offsets)):
        front_end.combine(
            samples, start, plan.front_end, job.rotation, group, work.ring, spectra.values
        )
    training = plan.layout.training_symbols
    return front_end.training_energy(
        samples, start, plan.front_end, training, spectra.size, work.ring
    )


@step
def transform(plan: Plan, work: Scratch) -> None:
    spectra = work.spectra
    for group in range(len(plan.front_end.symbol_starts) // LANES):
        for output in range(spectra.outputs):
            first = (group * spectra.padded_outputs + output) * spectra.size
            fft.transform(spectra.values, first, plan.twiddles)


@step
def estimate(plan: Plan, work: Scratch, job: Job, frame: int) -> tuple[float, float, float]:
    """Find the channel and W. Return the signal's power, the noise's, and the mean delay."""
    channel.fill_ramp(plan.layout.subcarriers, job.shifts[frame] / plan.layout.fft_size, work.ramp)
    noise = channel.fit_channel(work.spectra, plan.fit, work.ramp, work.rows, work.channel)
    power, delay = channel.power_and_delay(work.channel, plan.fit, len(work.spectra.rows))
    # Single precision cannot tell a smaller residual from none.
    noise = max(noise, 1e-6 * power + 1e-12)
    second_stage.solve(work.channel, noise, work.system, work.weights, work.gains)
    return power - plan.fit.error_gain * noise, noise, delay


@step
def follow_pilots(plan: Plan, work: Scratch) -> tuple[float, float]:
    second_stage.equalise_pilots(work.spectra, plan.layout, work.weights, work.rows, work.pilots)
    return drift.measure_drift(
        work.pilots, work.gains, plan.layout, work.pilot_weights, work.sums, work.phase
    )
