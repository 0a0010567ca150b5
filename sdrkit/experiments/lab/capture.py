"""Recording a radio, so that all that arrived is kept however the capture ends."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdrkit.calibration.files import describe_calibration, load_calibration
from sdrkit.calibration.validity import age_warnings
from sdrkit.core.errors import NothingFoundError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.recorder import Recorder
from sdrkit.experiments.stopping import stop_request
from sdrkit.radios.base import Radio, RadioFaultError
from sdrkit.recordings.descriptions.array_files import describe_array, load_array


@dataclass(frozen=True)
class CaptureResult:
    """`has_failed` says that a fault of the radio ended it."""

    path: Path
    samples: int
    gaps: int
    warnings: list[str]
    has_failed: bool


def capture(
    radio: Radio,
    samples: int,
    path: str | Path,
    description: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> CaptureResult:
    """Record `samples` on each channel, in the radio's own sample type."""
    stored, fault = {**radio.description(), **(description or {})}, None
    with (
        stop_request(radio.stop_receiving) as stop,
        Recorder(path, radio.settings, stored, force) as recorder,
    ):
        try:
            done = 0
            for block in radio.blocks(samples):
                recorder.write(block)
                done += block.length
                progress(done / samples)
                if stop.is_made:
                    if not radio.is_live:
                        break
                    # The request may have come before the stream began. What waits is kept.
                    radio.stop_receiving()
        except RadioFaultError as error:
            if recorder.writer is None:
                raise
            fault = error
    if (writer := recorder.writer) is None:
        raise NothingFoundError(f"{radio.name} gave no samples, so nothing was recorded.")
    warnings = list(radio.warnings)
    if fault or writer.samples < samples:
        cause = fault or ("it was interrupted." if stop.is_made else "the source had no more.")
        warnings.append(
            f"The capture ended after {writer.samples:,} of {samples:,} samples: {cause}"
        )
    return CaptureResult(writer.path, writer.samples, writer.gaps, warnings, fault is not None)


def describe_setup(
    radio: Radio,
    waveform: Waveform | None,
    seed: int | None,
    array: str | None,
    calibration: Path | None,
) -> dict[str, Any]:
    """Return what the user knows of a capture as a recording stores it, if it fits the radio."""
    settings = radio.settings
    described: dict[str, Any] = {}
    if array:
        geometry = load_array(array, settings.frequency)
        geometry.require_channels(settings.channels, radio.name)
        described["array"] = describe_array(geometry)
    if calibration:
        errors = load_calibration(calibration, settings)
        radio.warnings += errors.mismatches(settings)
        radio.warnings += age_warnings(errors.time) if radio.is_live else []
        described["calibration"] = describe_calibration(errors)
    if waveform:
        described["waveform"] = waveform.description
    if seed is not None:
        described["seed"] = seed
    return described
