"""A receiver at work: it takes blocks from any source, and sums up what it decoded."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sdrkit.calibration.files import describe_calibration
from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.metrics import decibels
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.receiving.findings import (
    angle_warnings,
    decision_warnings,
    first_stage_warnings,
    latest_arrivals,
    seed_warnings,
)
from sdrkit.experiments.receiving.history import History
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.experiments.results import SUMMARY_VERSION, Result
from sdrkit.link.first_stage import resolve_outputs
from sdrkit.link.frames import Frame
from sdrkit.link.receiver import Receiver
from sdrkit.recordings.descriptions.array_files import describe_array

if TYPE_CHECKING:
    from sdrkit.calibration.tracking.tracker import DriftTracker

FrameListener = Callable[[list[Frame]], None]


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
        found, arrivals = history.frames > 0, latest_arrivals(history, self.array)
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
                *first_stage_warnings(history),
                *self._quality_warnings(),
                *angle_warnings(arrivals, is_calibrated=self.calibration is not None),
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

    def _quality_warnings(self) -> list[str]:
        if self.seed is not None:
            return seed_warnings(self.history, self.seed)
        can_raise_nc = self._outputs != self.stream.channels
        return decision_warnings(self.history, self.waveform.modulation, can_raise_nc)

    def _tracker(self) -> "DriftTracker | None":
        if self.settings.tracking is None:
            return None
        from sdrkit.calibration.tracking.tracker import DriftTracker

        if self.stream.channels < 2:
            raise InputError("tracking compares channels, but there is only one. Turn it off.")
        tracking = self.settings.tracking
        if self.calibration is None:
            tracking = tracking.model_copy(update={"baseline": "start"})
        calibration = self.calibration or Calibration.from_gains(np.ones(self.stream.channels))
        return DriftTracker(
            tracking, calibration, self.stream.sample_rate or self.waveform.sample_rate
        )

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
