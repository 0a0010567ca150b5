"""A receiver at work: it takes blocks from any source, and sums up what it decoded."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sdrkit.calibration.files import describe_calibration
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.validity import no_plane_waves
from sdrkit.core.angles.spectra import LEAST_EXPLAINED, Arrivals, find_arrivals
from sdrkit.core.combining.two_stage import wideband_covariance
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.metrics import decibels
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.receiving.history import History
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.experiments.results import SUMMARY_VERSION, Result
from sdrkit.link.first_stage import resolve_outputs
from sdrkit.link.frames import Frame
from sdrkit.link.receiver import Receiver
from sdrkit.recordings.descriptions.array_files import describe_array

if TYPE_CHECKING:
    from sdrkit.calibration.tracking.tracker import Tracker

FrameListener = Callable[[list[Frame]], None]

# Enough plane waves fit any phases, so an uncalibrated array must fit well with few.
_MOST_UNCALIBRATED_PATHS = 5
_LEAST_UNCALIBRATED_FIT = 0.9

_LOW_SHARE = 0.85
_CLEAN_ERROR_POWER = 1e-3


class Reception:
    """`listeners` are called with each list of new frames. Add to `warnings` as you go.

    Set `in_bursts` if the source pauses between frames, so that its gaps are no losses. Frames
    beyond `most_frames` are left out.
    """

    def __init__(
        self,
        waveform: Waveform,
        stream: StreamSettings,
        settings: ReceiverSettings | None = None,
        *,
        calibration: Calibration | None = None,
        array: AntennaArray | None = None,
        seed: int | None = None,
        threads: int | None = None,
        listeners: Sequence[FrameListener] = (),
    ) -> None:
        self.waveform, self.stream = waveform, stream
        self.settings = settings = settings or ReceiverSettings()
        self.calibration, self.array, self.seed = calibration, array, seed
        self.warnings = calibration.mismatches(stream) if calibration else []
        self._outputs = resolve_outputs(settings.nc, waveform.streams, stream.channels)
        self.tracker = self._tracker()
        self.receiver = Receiver(
            waveform,
            calibration=self.tracker.remaining if self.tracker and calibration else calibration,
            nc=settings.nc,
            first_stage=settings.first_stage,
            second_stage=settings.second_stage,
            estimator=settings.estimator,
            beam_interval=settings.beam_interval,
            seed=seed,
            sample_rate=stream.sample_rate,
            array=array,
            threads=threads,
        )
        self.history = History(waveform.streams)
        self.in_bursts = False
        self.most_frames: int | None = None
        self._listeners = listeners

    def push(self, block: Block) -> list[Frame]:
        return self._receive(self.tracker.push(block) if self.tracker else [block])

    def flush(self) -> list[Frame]:
        held = self._receive(self.tracker.flush() if self.tracker else [])
        return held + self._keep(self.receiver.flush())

    def description(self) -> dict[str, Any]:
        """Return what a recording must store for its replay to give this result."""
        entries = {
            "waveform": dict(self.waveform.description),
            "seed": self.seed,
            "bursts": self.in_bursts or None,
            "array": self.array and describe_array(self.array),
            "calibration": self.calibration and describe_calibration(self.calibration),
            "receiver": self.settings.model_dump(mode="json"),
        }
        return {key: value for key, value in entries.items() if value is not None}

    def result(self, **extra: Any) -> Result:
        """Sum up the frames so far. `extra` adds keys to the summary."""
        history, first_stage = self.history, self.receiver.first_stage
        found, arrivals = history.frames > 0, self._arrivals()
        stream_ber = (
            history.bit_errors / history.bits_per_stream if history.bits_per_stream else None
        )
        summary = {
            "version": SUMMARY_VERSION,
            "frames": history.frames,
            "dropped_frames": self.receiver.dropped_frames,
            "antennas": self.stream.channels,
            "nc": self._outputs if first_stage is None else first_stage.shape[-1],
            "streams": self.waveform.streams,
            "modulation": self.waveform.modulation.name,
            "calibrated": self.calibration is not None,
            "cfo_hz": float(np.median(history.cfo_hz)) if found else None,
            "evm_db": decibels(history.mean_error_power).tolist() if found else None,
            "evm_reference": "decisions" if self.seed is None else "sent symbols",
            "ber": None if stream_ber is None else float(stream_ber.mean()),
            "stream_ber": None if stream_ber is None else stream_ber.tolist(),
            "first_stage_updates": history.renewal_counts.total(),
            "renewal_reasons": dict(history.renewal_counts),
            "captured_share": history.mean_captured_share if found else None,
            "aoa_deg": np.degrees(arrivals.azimuths).tolist() if arrivals else [],
            "tracking": self.tracker and self.tracker.summary(),
            **extra,
            "warnings": [
                *self.warnings,
                *self.receiver.warnings,
                *(self.tracker.warnings if self.tracker else ()),
                *self._first_stage_warnings() + self._quality_warnings(),
                *self._angle_warnings(arrivals),
            ],
        }
        return Result(
            summary,
            history,
            self.waveform,
            self.receiver.sample_rate,
            self.calibration,
            self.array,
            self.tracker.history if self.tracker else None,
            first_stage,
        )

    def _arrivals(self) -> Arrivals | None:
        """Return the plane waves at the latest renewal of Q."""
        renewal = self.history.last_renewal
        if self.array is None or renewal is None or renewal.channel is None:
            return None
        return find_arrivals(wideband_covariance(renewal.channel), self.array)

    def _angle_warnings(self, arrivals: Arrivals | None) -> list[str]:
        if arrivals is None or not len(arrivals.azimuths):
            return []
        if self.calibration:
            fits = arrivals.explained >= LEAST_EXPLAINED
        else:
            is_few = len(arrivals.azimuths) <= _MOST_UNCALIBRATED_PATHS
            fits = is_few and arrivals.explained >= _LEAST_UNCALIBRATED_FIT
        return [] if fits else [no_plane_waves(is_calibrated=self.calibration is not None)]

    def _tracker(self) -> "Tracker | None":
        if self.settings.tracking is None:
            return None
        from sdrkit.calibration.tracking.tracker import Tracker

        if self.stream.channels < 2:
            raise InputError("tracking compares channels, but there is only one. Turn it off.")
        tracking = self.settings.tracking
        if self.calibration is None:
            tracking = tracking.model_copy(update={"baseline": "start"})
        calibration = self.calibration or Calibration.from_gains(np.ones(self.stream.channels))
        return Tracker(tracking, calibration, self.stream.sample_rate or self.waveform.sample_rate)

    def _receive(self, blocks: list[Block]) -> list[Frame]:
        for index in self.tracker.take_jumps() if self.tracker else ():
            self.receiver.renew_at(index)
        return self._keep([frame for block in blocks for frame in self.receiver.push(block)])

    def _keep(self, frames: list[Frame]) -> list[Frame]:
        if self.most_frames is not None:
            frames = frames[: self.most_frames - self.history.frames]
        self.history.extend(frames)
        for listener in self._listeners if frames else ():
            listener(frames)
        return frames

    def _first_stage_warnings(self) -> list[str]:
        share = self.history.mean_captured_share
        if share >= _LOW_SHARE or self.history.mean_error_power.max() < _CLEAN_ERROR_POWER:
            return []
        return [
            f"Q passes only {share:.0%} of the array's SNR, and the weakest stream may lose far "
            "more. Raise --nc or use --nc auto; if the chains differ in delay, calibrate them."
        ]

    def _quality_warnings(self) -> list[str]:
        history, modulation = self.history, self.waveform.modulation
        if not history.frames:
            return []
        if self.seed is not None:
            if history.bit_errors.min() < 0.45 * history.bits_per_stream:
                return []
            return [f"The bits are no better than chance. Check that the seed was {self.seed}."]
        # Points spread evenly between the decision boundaries score step^2 / 6.
        doubtful = np.flatnonzero(history.mean_error_power > 0.65 * modulation.step**2 / 6)
        more = "" if self._outputs == self.stream.channels else " A higher --nc may help."
        return [
            f"Stream {stream} is too noisy for reliable {modulation.name} decisions, so its EVM "
            f"flatters it. Check the waveform's modulation, and look at the constellation.{more}"
            for stream in doubtful
        ]
