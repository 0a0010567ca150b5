"""Recording a radio, so that all that arrived is kept however the capture ends."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import NothingFoundError
from sdrkit.core.streams import Block
from sdrkit.experiments.stopping import stop_request
from sdrkit.radios.base import Radio, RadioFaultError
from sdrkit.radios.sim.radio import SimRadio
from sdrkit.recordings.descriptions.array_files import describe_array
from sdrkit.recordings.writer import RecordingWriter


@dataclass(frozen=True)
class Capture:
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
) -> Capture:
    """Record `samples` on each channel, in the radio's own sample type."""
    stored = {**_known_to(radio), **(description or {})}
    writer, fault = None, None
    with ExitStack() as stack:
        stop = stack.enter_context(stop_request(radio.stop_receiving))
        try:
            for block in radio.blocks(samples):
                writer = writer or stack.enter_context(_writer(path, radio, stored, block, force))
                writer.write(block)
                progress(writer.samples / samples)
                if stop.is_made and not radio.is_live:
                    break
                if stop.is_made:
                    radio.stop_receiving()
        except RadioFaultError as error:
            if writer is None:
                raise
            fault = error
    if writer is None:
        raise NothingFoundError(f"{radio.name} gave no samples, so nothing was recorded.")
    warnings = list(radio.warnings)
    if fault or writer.samples < samples:
        cause = fault or ("it was interrupted." if stop.is_made else "the source had no more.")
        warnings.append(
            f"The capture ended after {writer.samples:,} of {samples:,} samples: {cause}"
        )
    return Capture(writer.path, writer.samples, writer.gaps, warnings, fault is not None)


def _writer(
    path: str | Path, radio: Radio, description: Mapping[str, Any], first: Block, force: bool
) -> RecordingWriter:
    if first.data.dtype == np.int16:
        return RecordingWriter(path, radio.settings, description, datatype="ci16", force=force)
    return RecordingWriter(path, radio.settings, description, force=force)


def _known_to(radio: Radio) -> dict[str, Any]:
    known = radio.description()
    if isinstance(radio, SimRadio):
        known["array"] = describe_array(radio.array)
        if radio.beacon_waveform:
            known |= {"waveform": radio.beacon_waveform.description, "seed": radio.beacon_seed}
    return known
