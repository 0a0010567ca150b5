"""Does CIRCLE on samples match its theory, and what is left without transmit calibration?"""

from typing import Any

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.metrics import decibels
from sdrkit.core.precoding.circle import check_devices
from sdrkit.experiments.runner import run
from sdrkit.radios.sim.settings import parse_options
from sdrkit.studies.circle.model import Devices, Snr
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.study import Study, StudySettings, Sweep, TrialCount

_MEASURED, _PREDICTED = "energy search", "predicted for the true line of sight"
_CASES: dict[str, dict[str, Any]] = {
    _MEASURED: {},
    "printed search": {"circle": {"search": "printed"}},
    "no calibration": {"calibration": {"measure": False}},
}


class Settings(StudySettings):
    """Each trial is a run on the simulated radio, with its own chains and reflections."""

    trials: TrialCount = 12
    snr_db: Sweep[Snr] = (5, 10, 15, 20, 25)
    antennas: int = Field(16, ge=3, le=64)
    devices: Devices = 3
    reflection_loss_db: float = Field(20.0, ge=0, le=100)
    frames: int = Field(2, ge=1, le=1000)

    @model_validator(mode="after")
    def _devices_fit(self) -> "Settings":
        check_devices(self.devices, self.antennas)
        return self


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, list[float]]:
    loss = settings.reflection_loss_db
    clusters = [{"position": each.position, "loss_db": loss} for each in parse_options("").clusters]
    experiment = {
        "seed": int(rng.integers(2**31)),
        "frames": settings.frames,
        "waveform": {"modulation": "qpsk"},
        "radio": {"tx_channels": settings.antennas},
        "link": {"kind": "circle", "users": settings.devices},
    }

    def summary(snr_db: float, changes: dict[str, Any]) -> dict[str, Any]:
        # The simulator's SNR is that of a beam, and CIRCLE forms none.
        beamed_db = snr_db + float(decibels(settings.antennas))
        simulator = {"snr_db": beamed_db, "clusters": clusters, "user_spacing": 3}
        return run(experiment | changes | {"simulator": simulator}).summary

    found = {name: [summary(snr, case) for snr in settings.snr_db] for name, case in _CASES.items()}
    outcomes = {name: [_mean(each, "evm_db") for each in found[name]] for name in found}
    return outcomes | {_PREDICTED: [_mean(each, "predicted_evm_db") for each in found[_MEASURED]]}


def _mean(summary: dict[str, Any], key: str) -> float:
    return float(np.mean(summary[key])) if summary["frames"] else np.nan


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    curves = [trials.series(name, settings.snr_db) for name in _CASES]
    curves.append(trials.series(_PREDICTED, settings.snr_db, like=_MEASURED))
    return [Panel("R-CIRCLE through the simulated radio", "SNR, dB", "EVM, dB", curves)]


study = Study(
    name="circle-link",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "snr_db": [10, 20], "frames": 1},
)
