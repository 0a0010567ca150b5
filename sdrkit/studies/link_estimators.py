"""Which estimator serves the receiver best, with and without calibration?"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import field_validator

from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import NothingFoundError
from sdrkit.core.methods import choose, instantiated
from sdrkit.core.metrics import decibels
from sdrkit.core.precoding.single_user import each_alone, wideband_precoder
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.lab.bench import Bench, open_bench
from sdrkit.link.estimators import ESTIMATORS
from sdrkit.link.frames import Frame
from sdrkit.link.receiver import Receiver
from sdrkit.link.sounding import Sounding
from sdrkit.link.tdd import TddLoop, Terminal, precoded_frame
from sdrkit.link.transmitter import PAYLOAD_CYCLE, payloads
from sdrkit.recordings.descriptions.schema import Decibels, Seconds
from sdrkit.studies.curves import Means, Panel, Trials
from sdrkit.studies.study import Count, Study, StudySettings, Sweep, TrialCount

_CALIBRATED, _UNCALIBRATED = "calibrated", "uncalibrated"
_NOISELESS_DB = 90
# On a half-wavelength line, these repeat kba and delay.
_IDLE_ON_A_LINE = "nkp", "iso"


class Settings(StudySettings):
    """The simulated link of `sdrkit run`. Without `nc`, Q keeps every antenna."""

    trials: TrialCount = 8
    frames: Count = 12
    frame_interval: Seconds = 0.01
    snr_db: Decibels = -5
    speed: float = 5.0
    jammer_db: Decibels | None = None
    array: str = "ula:16:0.5"
    streams: Count = 3
    nc: Count | None = None
    estimators: Sweep[str] = tuple(name for name in ESTIMATORS if name not in _IDLE_ON_A_LINE)

    @field_validator("estimators")
    @classmethod
    def _known_with_the_baseline_first(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            choose("estimator", name, ESTIMATORS)
        return tuple(dict.fromkeys(["delay", *(name.lower() for name in names)]))


@dataclass
class _Watched:
    """An estimator that keeps its latest estimate for scoring."""

    method: Any
    latest: ComplexArray = field(init=False)

    def __call__(self, sounding: Sounding) -> ComplexArray:
        self.latest = self.method(sounding)
        return self.latest


class _Listener:
    def __init__(
        self, bench: Bench, name: str, calibration: Calibration | None, nc: int | None
    ) -> None:
        self.estimator = _Watched(instantiated(ESTIMATORS[name]))
        self.receiver = Receiver(
            bench.experiment.waveform,
            calibration=calibration,
            nc=nc or bench.radio.settings.channels,
            estimator=self.estimator,
            seed=bench.experiment.settings.seed,
            array=bench.array,
            threads=1,
        )

    def hear(self, capture: Block) -> tuple[Frame, ComplexArray]:
        """Return the frame, and its channel with delays counted from the start of the capture."""
        frames = self.receiver.push(capture) + self.receiver.flush()
        if len(frames) != 1:
            raise NothingFoundError("the receiver missed a frame. Raise snr_db.")
        waveform = self.receiver.waveform
        turns = (frames[0].start - capture.start) * waveform.subcarriers / waveform.fft_size
        return frames[0], self.estimator.latest * np.exp(-2j * np.pi * turns)[:, None, None]


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    """Every receiver hears the same captures. A noiseless twin of the radio gives the truth."""
    seed = int(rng.integers(2**31))
    noiseless = {"snr_db": _NOISELESS_DB, "jammer_db": None, "bits": None, "dc_dbfs": None}
    with _bench(settings, seed) as bench, _bench(settings, seed, **noiseless) as twin:
        assert bench.model is not None and twin.model is not None
        scale = bench.model.truth.signal_rms / twin.model.truth.signal_rms
        calibrations = {
            _CALIBRATED: bench.receive_calibration(for_uplink=True),
            _UNCALIBRATED: None,
        }
        listeners = {
            case: [_Listener(bench, name, calibration, settings.nc) for name in settings.estimators]
            for case, calibration in calibrations.items()
        }
        scorers = {case: _Listener(twin, "delay", calibrations[case], None) for case in listeners}
        scores: dict[str, list[RealArray]] = {case: [] for case in listeners}
        lead = listeners[_CALIBRATED][0].receiver
        captures = _captures(settings, bench, twin, lead, calibrations[_CALIBRATED])
        for capture, clean, sent in captures:
            for case, each in listeners.items():
                truth = scale * scorers[case].hear(clean)[1]
                scores[case].append(_scores([one.hear(capture) for one in each], truth, sent))
    return {case: np.array(each) for case, each in scores.items()}


def _bench(settings: Settings, seed: int, **changes: Any) -> AbstractContextManager[Bench]:
    simulator = settings.model_dump(include={"snr_db", "speed", "jammer_db"}) | changes
    waveform = {"streams": settings.streams}
    return open_bench(
        load_experiment(seed=seed, array=settings.array, waveform=waveform, simulator=simulator)
    )


def _captures(
    settings: Settings, bench: Bench, twin: Bench, lead: Receiver, calibration: Calibration | None
) -> Iterator[tuple[Block, Block, ComplexArray]]:
    """Run the TDD loop, whose precoder is chosen anew for each frame from noisy pilots."""
    radio, waveform = bench.radio, bench.experiment.waveform
    base = Terminal(radio.tx_channels, bench.base_calibration())
    user = Terminal(radio.settings.channels, calibration)
    interval = bench.experiment.settings.receiver.beam_interval
    loop = TddLoop(radio.uplink, waveform, each_alone(wideband_precoder), base, [user], interval)
    labels, at = payloads(waveform, bench.experiment.settings.seed), 0.0
    for index in range(settings.frames):
        precoder = loop.precoder([lead], at)
        burst = precoded_frame(waveform, labels[None, index % PAYLOAD_CYCLE], precoder)
        capture = radio.downlink(burst, at)
        sent_at = capture.start / waveform.sample_rate
        clean = replace(twin.radio.downlink(burst, sent_at), start=capture.start)
        yield capture, clean, waveform.modulation.points[labels[index % PAYLOAD_CYCLE]]
        at = (at if index else sent_at) + settings.frame_interval


def _scores(
    heard: list[tuple[Frame, ComplexArray]], truth: ComplexArray, sent: ComplexArray
) -> RealArray:
    """Return each estimator's NMSE, its streams' summed rate, and each one's error power.

    Each receiver removes its own estimate of the frequency offset, which leaves a common phase.
    """
    truth = truth * np.exp(1j * np.angle(np.vdot(truth, heard[0][1])))
    energy = np.vdot(truth, truth).real
    return np.array(
        [
            [np.sum(np.abs(channel - truth) ** 2) / energy, _rate(frame, sent), *frame.error_power]
            for frame, channel in heard
        ]
    )


def _rate(frame: Frame, sent: ComplexArray) -> float:
    """Return the sum of log2(1 + SINR). Unlike the EVM, it gives no credit for shrunken symbols."""
    products = frame.symbols * sent.conj(), np.abs(frame.symbols) ** 2, np.abs(sent) ** 2
    cross, received, reference = (each.sum(axis=(1, 2), dtype=complex) for each in products)
    coherence = np.abs(cross**2 / (received * reference + 1e-30))
    return float(-np.sum(np.log2(np.maximum(1 - coherence, 1e-12))))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    later = slice(settings.frames // 2, None)

    def bars(
        title: str, label: str, frames: slice, column: int, shown: Callable[..., RealArray]
    ) -> Panel:
        def values(case: str, means: Means) -> RealArray:
            return shown(means[case][frames, :, column].mean(axis=0))

        cases = _CALIBRATED, _UNCALIBRATED
        series = [trials.series(case, settings.estimators, partial(values, case)) for case in cases]
        return Panel(title, "estimator", label, series)

    def gain(errors: RealArray) -> RealArray:
        return decibels(errors[0] / errors)

    under, over = "NMSE under that of delay, dB", "sum rate over that of delay, %"
    return [
        bars("Gain over the later half of the frames", under, later, 0, gain),
        bars("Gain on the first frame", under, slice(1), 0, gain),
        bars("Channel error, later half", "NMSE, dB", later, 0, decibels),
        bars("Rate of the symbols, later half", over, later, 1, lambda r: 100 * (r / r[0] - 1)),
        *(
            bars(f"Stream {stream}, later half", "EVM, dB", later, 2 + stream, decibels)
            for stream in range(settings.streams)
        ),
    ]


study = Study(
    name="link-estimators",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "frames": 4, "estimators": ["mmse", "kba", "omp", "sfblms-l0"]},
)
