"""The schema of an experiment file. docs/experiments.md explains each key."""

from typing import Any, Literal

from pydantic import Field, model_validator

from sdrkit.experiments.receiving.settings import Method, ReceiverSettings
from sdrkit.radios.sim.settings import SimSettings
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz, Seconds

_MOST_USERS = 8


def _defaults(model: type[FileModel]) -> Any:
    return Field(default_factory=lambda: model.model_validate({}))


class RadioSettings(FileModel):
    """docs/radios.md explains each key."""

    uri: str = "sim:"
    tx_uri: str | None = None
    receive_only: bool = False
    channels: int | None = Field(None, ge=1)
    tx_channels: int | None = Field(None, ge=1)
    sample_rate: PositiveHertz | None = None
    frequency: PositiveHertz | None = None
    bandwidth: PositiveHertz | None = None
    gain_db: float | None = None
    tx_gain_db: float | None = None
    emulate: Literal["auto", "none", "played", "switched"] = "auto"
    switch: Literal["manual", "gpio"] = "manual"
    chain_calibration: str | None = None


class CalibrationSettings(FileModel):
    measure: bool = True
    file: str | None = None
    reciprocity: bool = True


class LinkSettings(FileModel):
    kind: Literal["two_stage", "circle", "hybrid_training"] = "two_stage"
    precoder: Method = "auto"
    users: int = Field(1, ge=1, le=128)
    timeout: Seconds = 10.0

    @model_validator(mode="after")
    def _users_fit(self) -> "LinkSettings":
        if self.users > _MOST_USERS and self.kind != "circle":
            raise ValueError(f"a {self.kind} link takes at most {_MOST_USERS} users. Lower users")
        return self


class CircleSettings(FileModel):
    search: Literal["energy", "printed"] = "energy"


class HybridTrainingSettings(FileModel):
    """docs/training-paper.md explains each key."""

    rf_chains: int | None = Field(None, ge=1)
    phase_bits: int | None = Field(3, ge=1, le=12)
    pilot_subcarriers: int = Field(64, ge=1)
    pilot_snr_db: float = Field(10.0, ge=-40, le=60)
    soundings: int = Field(80, ge=1, le=1000)
    iterations: int = Field(100, ge=1, le=10_000)


class ExperimentSchema(FileModel):
    version: Literal[1] = 1
    seed: int = Field(0, ge=0)
    frames: int = Field(36, ge=1)
    frame_interval: Seconds = Field(0.01, le=86_400)
    waveform: dict[str, Any] = Field(default_factory=dict)
    array: str | None = None
    radio: RadioSettings = _defaults(RadioSettings)
    simulator: SimSettings = _defaults(SimSettings)
    calibration: CalibrationSettings = _defaults(CalibrationSettings)
    link: LinkSettings = _defaults(LinkSettings)
    receiver: ReceiverSettings = _defaults(ReceiverSettings)
    circle: CircleSettings = _defaults(CircleSettings)
    hybrid_training: HybridTrainingSettings = _defaults(HybridTrainingSettings)
