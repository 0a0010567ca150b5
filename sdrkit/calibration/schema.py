"""The keys of a calibration file. calibration/file-format.md describes them."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from sdrkit.recordings.descriptions.schema import Decibels, FileModel, Hertz, PositiveHertz

VERSION = 1
_MAX_DELAY_SAMPLES = 2**20

_Delay = Annotated[float, Field(ge=-_MAX_DELAY_SAMPLES, le=_MAX_DELAY_SAMPLES)]
_Channel = Annotated[int, Field(ge=0)]
# Keeps an image weaker than its signal, without which it cannot be undone.
_ImagePart = Annotated[float, Field(gt=-0.7, lt=0.7)]


class ValidForSchema(FileModel):
    radio: str | None = None
    frequency: Hertz | None = None
    sample_rate: PositiveHertz | None = None
    bandwidth: PositiveHertz | None = None
    gains_db: tuple[float, ...] | None = None
    tuning: str | None = None


class UncertaintySchema(FileModel):
    phase_deg: list[float | None]
    gain_db: list[float | None]
    delay_samples: list[float | None]


class RippleSchema(FileModel):
    frequencies: list[Annotated[float, Field(ge=-0.5, le=0.5)]] = Field(min_length=2)
    phase_deg: list[list[float]]
    gain_db: list[list[Decibels]]

    @model_validator(mode="after")
    def _has_a_value_at_each_frequency(self) -> "RippleSchema":
        if sorted(set(self.frequencies)) != self.frequencies:
            raise ValueError("the frequencies must rise")
        if any(len(row) != len(self.frequencies) for row in self.phase_deg + self.gain_db):
            raise ValueError("each channel needs one value for each frequency")
        return self


class ReciprocitySchema(FileModel):
    phase_deg: list[float]
    gain_db: list[Decibels]
    delay_samples: list[_Delay]


class PointSchema(FileModel):
    """One calibration, at one set of settings."""

    source: str | None = None
    time: str | None = None
    valid_for: ValidForSchema | None = None
    reference: _Channel = 0
    phase_deg: list[float | None] = Field(min_length=1)
    gain_db: list[Decibels | None] | None = None
    delay_samples: list[_Delay | None] | None = None
    uncertainty: UncertaintySchema | None = None
    dc: list[tuple[float, float]] | None = None
    iq_image: list[tuple[_ImagePart, _ImagePart]] | None = None
    iq_swapped: tuple[_Channel, ...] = ()
    ripple: RippleSchema | None = None
    reciprocity: ReciprocitySchema | None = None
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_not_cut_short(self) -> "PointSchema":
        """A measurement gives its source and time ahead of its values, and all three of them."""
        missing = {"gain_db", "delay_samples"} - self.model_fields_set
        if missing and self.source and self.time:
            raise ValueError(
                f"this measurement has no {max(missing)}, so the file seems to be cut short. "
                f"Copy it again, or write '{max(missing)}: null' to do without"
            )
        return self

    @model_validator(mode="after")
    def _agrees_on_the_channels(self) -> "PointSchema":
        channels = len(self.phase_deg)
        lists = {key: getattr(self, key) for key in ("gain_db", "delay_samples", "dc", "iq_image")}
        for part in ("uncertainty", "ripple", "reciprocity"):
            for key in ("phase_deg", "gain_db", "delay_samples"):
                lists[f"{part}.{key}"] = getattr(getattr(self, part), key, None)
        for key, values in lists.items():
            if values is not None and len(values) != channels:
                raise ValueError(
                    f"{key} has {len(values)} values, but phase_deg has {channels}. "
                    "Give one for each channel"
                )
        if (highest := max((self.reference, *self.iq_swapped))) >= channels:
            raise ValueError(f"there is no channel {highest} among {channels}. Count from 0")
        return self


class SingleSchema(PointSchema):
    version: Literal[1]


class SweepSchema(FileModel):
    version: Literal[1]
    sweep: list[PointSchema] = Field(min_length=1)
