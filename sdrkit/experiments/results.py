"""The result of a run or a replay."""

from dataclasses import dataclass
from typing import Any

from sdrkit.calibration.model import Calibration
from sdrkit.calibration.tracking.drift import PhaseHistory
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray
from sdrkit.experiments.receiving.history import History

SUMMARY_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """`summary` is what `--json` prints. The rest is what the report is drawn from."""

    summary: dict[str, Any]
    history: History
    waveform: Waveform
    sample_rate: float
    calibration: Calibration | None
    array: AntennaArray | None
    phases: PhaseHistory | None = None
    first_stage: ComplexArray | None = None
