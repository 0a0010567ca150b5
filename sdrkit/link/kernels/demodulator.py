"""From the samples of frames at known positions to their symbols and bits."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdrkit.core.estimation.delay import DelayWindow
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.alignment import Alignment
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.kernels import channel, decisions, drift, fft, front_end, second_stage
from sdrkit.link.kernels.compiler import kernel, step, take_next
from sdrkit.link.kernels.lanes import LANES, Planes, empty_planes
from sdrkit.link.kernels.layout import Layout, plan_layout
from sdrkit.link.scoring import KnownPayload
from sdrkit.link.threads import Team


class Demodulated(NamedTuple):
    """A row for each frame: what a Frame holds, and what was measured on the way."""

    symbols: ComplexArray
    labels: IntArray
    error_power: RealArray
    bit_errors: IntArray
    signal: RealArray  # powers after Q
    noise: RealArray
    energy: RealArray  # of the training, before Q
    delay: RealArray  # the channel's mean delay
    offset: RealArray  # the frequency offset that was left


class Plan(NamedTuple):
    """What holds from one renewal of Q to the next."""

    front_end: front_end.FrontEnd
    transform: fft.Transform
    layout: Layout
    fit: channel.Fit
    scoring: decisions.Scoring


class Job(NamedTuple):
    """Frames of a batch that lie in one run of samples. The threads take them in turn."""

    samples: front_end.Samples
    origin: int  # where the first of them starts
    next_frame: IntArray
    stop: int
    starts: IntArray
    shifts: RealArray
    offset: float


class Scratch(NamedTuple):
    lines: Planes
    windows: Planes
    tile: Planes
    spectra: Planes
    rows: Planes
    channel: Planes
    system: Planes
    weights: Planes
    gains: Planes
    picked: Planes
    pilots: ComplexArray
    pilot_weights: RealArray
    sums: ComplexArray
    phase: RealArray


class Demodulator:
    """One flat Q and one set of delay windows, ready for the kernel."""

    def __init__(
        self,
        waveform: Waveform,
        alignment: Alignment,
        combiner: ComplexArray,
        dc: ComplexArray,
        energy_weights: RealArray,
        windows: Sequence[DelayWindow],
        payload: KnownPayload | None,
    ) -> None:
        self._waveform, self._alignment = waveform, alignment
        self._per_thread = threading.local()
        layout = plan_layout(waveform, combiner.shape[-1])
        self.plan = Plan(
            front_end.plan_front_end(waveform, alignment, combiner, dc, energy_weights),
            fft.plan_transform(waveform.fft_size, layout.outputs, layout.bins),
            layout,
            channel.plan_fit(waveform, windows),
            decisions.plan_scoring(waveform.modulation, payload),
        )

    def __call__(
        self, buffer: SampleBuffer, starts: IntArray, shifts: RealArray, offset: float, team: Team
    ) -> Demodulated:
        """`shifts` move the delay windows, and `offset` is in cycles per sample."""
        firsts = starts - self._alignment.before
        stops = starts + (self._waveform.burst_length + self._alignment.after + front_end.MARGIN)
        jobs = []
        for run in buffer.runs(firsts, stops):
            samples = front_end.as_samples(buffer.read(firsts[run.start], stops[run.stop - 1]))
            origin, next_frame = int(starts[run.start]), np.array([run.start], np.int64)
            jobs.append(Job(samples, origin, next_frame, run.stop, starts, shifts, offset))
        results = self._empty_results(len(starts))

        def work() -> None:
            if not hasattr(self._per_thread, "scratch"):
                self._per_thread.scratch = self._new_scratch()
            for job in jobs:
                demodulate(self.plan, self._per_thread.scratch, job, results)

        team.share(work, len(starts))
        return results

    def _empty_results(self, frames: int) -> Demodulated:
        shape = (frames, *self._waveform.payload_shape)
        return Demodulated(
            np.empty(shape, np.complex64),
            np.empty(shape, np.uint8),
            np.empty(shape[:2]),
            np.empty(shape[:2], np.int64),
            *np.empty((5, frames)),
        )

    def _new_scratch(self) -> Scratch:
        waveform, plan = self._waveform, self.plan
        streams, outputs, bins = waveform.streams, plan.layout.outputs, plan.layout.bins
        pilots, padded = len(waveform.pilots), len(plan.front_end.dc)
        window_rows = max(padded * waveform.fft_size // LANES, plan.transform.blocks.size)
        return Scratch(
            lines=front_end.empty_lines(plan.front_end),
            windows=empty_planes(window_rows, LANES),
            tile=empty_planes(LANES + 1, LANES),
            spectra=empty_planes(len(waveform.window_starts) * outputs, bins + LANES),
            rows=empty_planes(3, bins + LANES),
            channel=empty_planes(streams * outputs, bins + LANES + plan.fit.neighbour_step),
            system=empty_planes(streams * (streams + outputs), LANES),
            weights=empty_planes(streams * outputs, bins),
            gains=empty_planes(streams, bins),
            picked=empty_planes((streams + 1) * outputs + 1, pilots),
            pilots=np.zeros((streams, waveform.data_symbols, pilots), np.complex64),
            pilot_weights=np.zeros((streams, pilots)),
            sums=np.zeros(max(waveform.data_symbols, 2 * pilots), np.complex128),
            phase=np.zeros((streams, waveform.data_symbols)),
        )


@kernel
def demodulate(plan: Plan, work: Scratch, job: Job, results: Demodulated) -> None:
    frame = take_next(job.next_frame)
    while frame < job.stop:
        results.energy[frame] = 0
        for symbol in range(len(plan.front_end.window_starts)):
            results.energy[frame] += first_stage(plan, work, job, frame, symbol)
            transform(plan, work, symbol)
        estimate(plan, work, job.shifts[frame], results, frame)
        clock, results.offset[frame] = follow_pilots(plan, work)
        equalise(plan, work, clock, results.symbols[frame])
        score(plan, results, frame)
        frame = take_next(job.next_frame)


@step
def first_stage(plan: Plan, work: Scratch, job: Job, frame: int, symbol: int) -> float:
    """Return the symbol's energy ahead of Q if it is training, or else zero."""
    start, front = job.starts[frame] - job.origin, plan.front_end
    front_end.combine(job.samples, start, symbol, job.offset, front, work.lines, work.windows)
    is_training = symbol < plan.layout.training_symbols
    return front_end.window_energy(job.samples, front, work.lines) if is_training else 0.0


@step
def transform(plan: Plan, work: Scratch, symbol: int) -> None:
    first = symbol * plan.layout.outputs
    fft.transform(plan.transform, work.windows, work.tile, work.spectra, first)


@step
def estimate(plan: Plan, work: Scratch, shift: float, results: Demodulated, frame: int) -> None:
    """Find the channel and W."""
    noise = channel.fit_channel(work.spectra, plan.layout, plan.fit, shift, work.rows, work.channel)
    power, results.delay[frame] = channel.power_and_delay(work.channel, plan.layout, plan.fit)
    # Single precision cannot invert with less loading than this.
    noise = max(noise, 1e-6 * power + 1e-12)
    second_stage.solve(work.channel, noise, work.system, work.weights, work.gains)
    results.signal[frame], results.noise[frame] = power - plan.fit.error_gain * noise, noise


@step
def follow_pilots(plan: Plan, work: Scratch) -> tuple[float, float]:
    second_stage.equalise_pilots(work.spectra, plan.layout, work.weights, work.picked, work.pilots)
    return drift.measure_drift(
        work.pilots, work.gains, plan.layout, work.pilot_weights, work.sums, work.phase
    )


@step
def equalise(plan: Plan, work: Scratch, clock: float, symbols: ComplexArray) -> None:
    second_stage.equalise_data(
        work.spectra, plan.layout, work.weights, work.phase, clock, work.rows, symbols
    )


@step
def score(plan: Plan, results: Demodulated, frame: int) -> None:
    streams, count, width = results.labels.shape[1:]
    decisions.score_frame(
        plan.scoring,
        results.symbols[frame].view(np.float32).reshape(streams, 2 * count * width),
        results.labels[frame].reshape(streams, count * width),
        results.error_power[frame],
        results.bit_errors[frame],
    )
