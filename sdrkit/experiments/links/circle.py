"""A CIRCLE run: one array sends without knowing the channel, and each device decodes alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdrkit.calibration.files import load_calibration
from sdrkit.calibration.model import Calibration
from sdrkit.core.metrics import bit_errors, decibels, error_power
from sdrkit.core.precoding import circle
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.burst_exchange import BurstExchange
from sdrkit.experiments.links.interface import BurstResult, Run, RunOptions
from sdrkit.link.circle import CircleFrame, CircleLink
from sdrkit.link.frames import Frame
from sdrkit.radios.sim.world import World

_SHOWN_FRAMES = 4
_USABLE_EVM_DB = -3.0


@dataclass(frozen=True, eq=False)
class CircleResult(BurstResult):
    """`constellations` is (devices, symbols), and `points` where they should fall."""

    constellations: ComplexArray
    points: ComplexArray


def run_circle(bench: Bench, options: RunOptions) -> Run:
    settings, waveform = bench.experiment.settings, bench.experiment.waveform
    with BurstExchange(bench, options, settings.frames) as exchange:
        circle.check_devices(exchange.users, exchange.antennas)
        link = CircleLink(waveform, exchange.antennas, circle.SEARCHES[settings.circle.search])
        calibration, scores = _sending_calibration(exchange), _Scores(exchange, waveform)

        def burst(index: int) -> ComplexArray:
            return link.burst(link.payload(settings.seed, index), calibration)

        for index, capture in enumerate(exchange.captures(settings.frames, burst)):
            heard = [frame for own in capture.samples if (frame := link.decode(own[0]))]
            if len(heard) == exchange.users:
                sent = link.payload(settings.seed, index)[: exchange.users, None]
                options.on_frames(0, [scores.add(heard, sent, capture.start)])
        found = scores.summary()
        summary = exchange.summary(scores.frames, _doubts(found)) | found
    summary["calibrated"] = calibration is not None if bench.sends else None
    result = CircleResult(summary, scores.constellations, waveform.modulation.points)
    return Run(result, has_failed=exchange.fault is not None)


def _sending_calibration(exchange: BurstExchange) -> Calibration | None:
    """The devices have nothing to calibrate, so `calibration.file` is the sending array's."""
    bench, file = exchange.bench, exchange.settings.calibration.file
    if not bench.sends:
        return None
    if file:
        stream = StreamSettings(exchange.antennas, exchange.sample_rate, exchange.stream.frequency)
        calibration: Calibration | None = load_calibration(file, stream)
    else:
        calibration = bench.base_calibration() if bench.model else None
    if calibration is None or calibration.reciprocity is None:
        bench.radio.warn(
            "The transmit chains were not calibrated, so unless they are alike the devices cannot "
            "cancel each other. Leave calibration on, or give a file that has `reciprocity`."
        )
    return calibration


def _doubts(found: dict[str, Any]) -> list[str]:
    if not found or min(found["evm_db"]) < _USABLE_EVM_DB:
        return []
    return [
        "No device could separate its symbols. CIRCLE needs a calibrated uniform line, a line of "
        "sight well above all reflections, and a good SNR without a beam."
    ]


class _Scores:
    """Running sums for each device. Only these read the simulator's truth."""

    def __init__(self, exchange: BurstExchange, waveform: Waveform) -> None:
        self._waveform, self._rate = waveform, exchange.sample_rate
        radios = exchange.cell.radios if exchange.cell else []
        self._worlds = [each.truth for each in radios if each.truth.options.scene != "cable"]
        self._sums: dict[str, RealArray] = {}
        self._latest: dict[str, list[float]] = {}
        self.frames, self.constellations = 0, np.empty((exchange.users, 0), np.complex64)

    def add(self, found: Sequence[CircleFrame], sent: IntArray, start: int) -> Frame:
        """Score one burst, and return it as a frame with a stream for each device."""
        modulation, start = self._waveform.modulation, start + found[0].start
        symbols = np.array([frame.symbols[device] for device, frame in enumerate(found)])[:, None]
        labels, time = modulation.decide(symbols), start / self._rate
        errors, wrong = error_power(symbols, modulation.points[sent]), bit_errors(labels, sent)
        offsets = self._rate * np.array([frame.offset for frame in found])
        measures = {
            "error": errors,
            "ber": wrong / (sent[0].size * modulation.bits),
            "cfo": offsets,
        }
        self._latest = {"departure_deg": np.degrees([frame.azimuth for frame in found]).tolist()}
        if self._worlds:
            predicted = [_predicted_error(world, self._waveform, time) for world in self._worlds]
            measures["predicted"] = np.array(predicted)
            paths = [world.scene.paths(time, world.frequency) for world in self._worlds]
            self._latest["true_departure_deg"] = [np.degrees(p.departures[0]).item() for p in paths]
        self._sums = {key: self._sums.get(key, 0) + each for key, each in measures.items()}
        self.frames += 1
        if self.frames <= _SHOWN_FRAMES:
            self.constellations = np.hstack([self.constellations, symbols[:, 0]])
        return Frame(start, time, symbols, labels, modulation, errors, wrong, offsets[0], 1.0)

    def summary(self) -> dict[str, Any]:
        if not self.frames:
            return {}
        means = {key: total / self.frames for key, total in self._sums.items()}
        return {
            "modulation": self._waveform.modulation.name,
            "cfo_hz": float(means["cfo"][0]),
            "evm_db": decibels(means["error"]).tolist(),
            "evm_reference": "sent symbols",
            "predicted_evm_db": decibels(means["predicted"]).tolist() if self._worlds else None,
            "ber": float(means["ber"].mean()),
            "stream_ber": means["ber"].tolist(),
            "true_departure_deg": None,
            **self._latest,
        }


def _predicted_error(world: World, waveform: Waveform, time: float) -> float:
    """Return one over the SINR of the studies' `true line of sight`, averaged over the band."""
    routes = world.air.routes(time)
    frequencies = waveform.subcarriers * world.sample_rate / waveform.fft_size
    channel = (routes.spread[0] * phasor(-np.outer(frequencies, routes.delays))) @ routes.gather
    snr = 10 ** (world.options.snr_db / 10) * waveform.fft_size / len(frequencies)
    return float(np.mean(1 / circle.sinr(np.sqrt(snr) * channel, routes.gather[0].conj())))
