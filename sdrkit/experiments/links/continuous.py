"""Decoding a continuous stream as it arrives, and measuring whether the receiver keeps up."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block, to_int16
from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.base_station import BaseStation
from sdrkit.experiments.links.interface import RunOptions
from sdrkit.experiments.links.user_end import UserEnd
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.link.frames import Frame
from sdrkit.link.receiver import Receiver
from sdrkit.link.transmitter import transmit_frames
from sdrkit.radios.file import FileRadio
from sdrkit.radios.sim.hops import LEAD

# A simulator that has shown no frame for this many frames' time never will.
_SIMULATED_PATIENCE = 32
# How many of the simulator's blocks are joined. A live view needs frames more often.
_SIMULATED_BLOCKS, _WATCHED_BLOCKS = 32, 8
_WARM_UP_FRAMES = 6


@dataclass
class Pace:
    """How fast a continuous stream was decoded, and how long frames waited.

    A sample is taken to reach the host as early as any block has shown that it can. So the latency
    holds the wait in the buffers, but not the fixed delay of the radio and its link.
    """

    sample_rate: float
    burst_length: int
    _samples: int = 0
    _busy: float = 0.0
    _epoch: float = np.inf
    _frames: int = 0
    _total_latency: float = 0.0
    _worst_latency: float = 0.0

    def arrived(self, block: Block, now: float) -> None:
        self._epoch = min(self._epoch, now - block.stop / self.sample_rate)

    def decoded(self, samples: int, frames: list[Frame], began: float, now: float) -> None:
        self._samples += samples
        self._busy += now - began
        for frame in frames:
            latency = now - self._epoch - (frame.start + self.burst_length) / self.sample_rate
            self._frames += 1
            self._total_latency += latency
            self._worst_latency = max(self._worst_latency, latency)

    def summary(self, is_live: bool) -> dict[str, float | None]:
        """A source that waits for its reader has a real-time factor, but no latency."""
        factor = self._samples / self.sample_rate / self._busy if self._busy else None
        is_known = is_live and self._frames
        return {
            "real_time_factor": factor,
            "latency_ms": 1e3 * self._total_latency / self._frames if is_known else None,
            "worst_latency_ms": 1e3 * self._worst_latency if is_known else None,
        }


def decode_stream(
    bench: Bench,
    sender: BaseStation | None,
    listener: UserEnd,
    pace: Pace,
    burst_interval: float | None,
    options: RunOptions,
) -> None:
    """Decode until there are enough frames, or none has come for too long."""
    settings, radio, reception = bench.experiment.settings, bench.radio, listener.reception
    patience = np.inf if isinstance(radio, FileRadio) else settings.link.timeout * pace.sample_rate
    if bench.model:
        patience = min(patience, _SIMULATED_PATIENCE * reception.waveform.frame_length)
    # While it searches, the receiver looks further ahead than one frame.
    reception.most_frames = settings.frames
    if settings.frames >= _WARM_UP_FRAMES:
        _warm_up(reception)
    if sender:
        # The cycle is turned so that the first frame does not begin on the very first sample.
        radio.transmit(np.roll(sender.cycle(), LEAD, axis=1))
    waited = 0
    count = min(settings.frames, _WATCHED_BLOCKS if options.on_block else _SIMULATED_BLOCKS)
    for block in _between_bursts(bench, reception, burst_interval, count):
        before = listener.frames
        _push_up_to(listener, block, settings.frames, pace)
        waited = 0 if listener.frames > before else waited + block.length
        options.progress(listener.frames / settings.frames)
        if listener.frames >= settings.frames or options.stop.is_made or waited > patience:
            break
    if sender:
        radio.stop_transmitting()


def _between_bursts(
    bench: Bench, reception: Reception, interval: float | None, count: int
) -> Iterator[Block]:
    if interval is None:
        yield from _blocks(bench, None, count)
        return
    while True:
        yield bench.calibration_burst(reception.calibration)
        yield from _blocks(bench, round(interval * reception.receiver.sample_rate), count)


def _blocks(bench: Bench, samples: int | None, count: int) -> Iterator[Block]:
    """Join the simulator's short blocks into ones like a driver's, which decode in batches."""
    blocks = bench.radio.blocks(samples)
    if bench.model is None:
        yield from blocks
        return
    while joined := list(islice(blocks, count)):
        yield replace(joined[0], data=np.concatenate([each.data for each in joined], axis=1))


def _push_up_to(listener: UserEnd, block: Block, frames: int, pace: Pace) -> None:
    """Push a block, but no further than it takes to decode `frames` in all."""
    pace.arrived(block, time.perf_counter())
    while block.length and listener.frames < frames:
        # A piece one frame short of what is missing cannot overshoot, whatever is held back.
        count = max((frames - listener.frames - 1) * pace.burst_length, pace.burst_length // 8)
        piece = replace(block, data=block.data[:, :count])
        began = time.perf_counter()
        pace.decoded(piece.length, listener.push(piece), began, time.perf_counter())
        block = replace(block, data=block.data[:, count:], start=piece.stop)


def _warm_up(reception: Reception) -> None:
    """Load the compiled kernels on made-up frames, so that a live stream does not wait for them."""
    waveform, antennas = reception.waveform, reception.stream.channels
    frames = np.hstack(list(transmit_frames(waveform, _WARM_UP_FRAMES)))
    heard = np.eye(antennas, waveform.streams) @ frames
    heard += 1e-3 * complex_normal(np.random.default_rng(0), heard.shape)
    twin = Receiver(waveform, calibration=reception.calibration, seed=0, threads=1)
    list(twin.frames([Block(to_int16(heard))]))
