"""The schema of a waveform file."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz
from sdrkit.recordings.limits import MAX_FFT_SIZE, MAX_FRAME_VALUES, MAX_HERTZ, MAX_STREAMS


def _complex_pair(value: object) -> tuple[float, float]:
    """Read 1, 1+1j, 1+1i or [1, 1]."""
    try:
        if isinstance(value, list | tuple):
            real, imaginary = value
            number = complex(float(real), float(imaginary))
        else:
            text = str(value).replace(" ", "").replace("\N{MINUS SIGN}", "-")
            number = complex(text.lower().replace("i", "j"))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"'{value!s:.40}' is not a number. Write it like -1 or 1+1j") from None
    return number.real, number.imag


_Values = list[Annotated[tuple[float, float], BeforeValidator(_complex_pair)]]
_Samples = Annotated[int, Field(ge=0, le=MAX_FRAME_VALUES)]


class SubcarrierRange(FileModel):
    first: int
    last: int
    skip: list[int] = Field(default_factory=lambda: [0])

    @property
    def used(self) -> list[int]:
        skipped = set(self.skip)
        return [index for index in range(self.first, self.last + 1) if index not in skipped]


class SyncSchema(FileModel):
    period: int = Field(ge=2)
    length: _Samples
    values: _Values | None = None


class TrainingSchema(FileModel):
    layout: Literal["in_turn", "comb"] = "in_turn"
    prefix: _Samples | None = None
    repeats: int = Field(1, ge=1, le=16)
    values: _Values | None = None


class PilotSchema(FileModel):
    subcarriers: list[int]
    values: _Values | None = None
    polarity: list[Literal[1, -1]] = Field([1], min_length=1)


class WaveformSchema(FileModel):
    version: Literal[1] = 1
    preset: str | None = Field(None, exclude=True)
    sample_rate: PositiveHertz = Field(ge=1, le=MAX_HERTZ)
    fft_size: int = Field(ge=16, le=MAX_FFT_SIZE)
    prefix: _Samples
    subcarriers: SubcarrierRange
    streams: int = Field(1, ge=1, le=MAX_STREAMS)
    modulation: Literal["bpsk", "qpsk", "16qam", "64qam", "256qam"]
    data_symbols: int = Field(ge=1)
    sync: SyncSchema | None = None
    training: TrainingSchema = Field(default_factory=lambda: TrainingSchema.model_validate({}))
    pilots: PilotSchema | None = None
    gap: _Samples = 0

    @property
    def training_prefix(self) -> int:
        return self.prefix if self.training.prefix is None else self.training.prefix

    @property
    def sync_subcarriers(self) -> list[int]:
        spacing = self.fft_size // self.sync.period if self.sync else 1
        return [index for index in self.subcarriers.used if index % spacing == 0]

    @model_validator(mode="after")
    def _check_parts_fit(self) -> "WaveformSchema":
        self._check_sizes()
        self._check_training()
        if self.sync:
            self._check_sync(self.sync)
        if self.pilots:
            self._check_pilots(self.pilots)
        return self

    def _check_sizes(self) -> None:
        half = self.fft_size // 2
        if not -half <= self.subcarriers.first < self.subcarriers.last < self.fft_size - half:
            raise ValueError(
                f"subcarriers must rise from first to last within {-half} to {half - 1}, "
                f"for an fft_size of {self.fft_size}. Change one or the other"
            )
        if not 2 <= self.prefix <= min(self.fft_size, self.training_prefix):
            raise ValueError(
                "prefix must be at least 2, and no longer than fft_size or training.prefix"
            )
        slots = self.streams if self.training.layout == "in_turn" else 1
        length = (
            self.data_symbols * (self.fft_size + self.prefix)
            + slots * (self.training.repeats * self.fft_size + self.training_prefix)
            + (self.sync.length if self.sync else 0)
            + self.gap
        )
        if length * self.streams > MAX_FRAME_VALUES:
            raise ValueError(
                f"a frame of {length:,} samples on {self.streams} streams is past the limit of "
                f"{MAX_FRAME_VALUES:,} in all. Use fewer data_symbols"
            )

    def _check_training(self) -> None:
        used = len(self.subcarriers.used)
        _check_values("training.values", self.training.values, used, "used subcarrier")
        if self.training.values and not all(any(pair) for pair in self.training.values):
            raise ValueError("training.values has a zero. List it under subcarriers.skip instead")
        if used < 8:
            raise ValueError(f"only {used} subcarriers are used. Use at least 8")
        # Each stream needs 8 teeth, and teeth close enough to tell apart all delays in the prefix.
        most = min(used // 8, self.fft_size // self.prefix)
        if self.training.layout == "comb" and self.streams > most:
            raise ValueError(
                f"comb training can tell at most {most} streams apart in this frame, not "
                f"{self.streams}. Set training.layout to in_turn"
            )

    def _check_sync(self, sync: SyncSchema) -> None:
        if self.fft_size % sync.period or sync.length < 2 * sync.period:
            raise ValueError("sync.period must divide fft_size and fit twice into sync.length")
        if not self.sync_subcarriers:
            raise ValueError("no used subcarrier repeats within sync.period. Lengthen the period")
        spacing = self.fft_size // sync.period
        each = f"used subcarrier that is a multiple of {spacing}"
        _check_values("sync.values", sync.values, len(self.sync_subcarriers), each)

    def _check_pilots(self, pilots: PilotSchema) -> None:
        chosen = set(pilots.subcarriers)
        if len(chosen) < len(pilots.subcarriers) or not chosen < set(self.subcarriers.used):
            raise ValueError(
                "pilots.subcarriers must be used subcarriers, each listed once, with some left "
                "for data"
            )
        _check_values("pilots.values", pilots.values, len(chosen), "pilot")


def _check_values(
    key: str, values: list[tuple[float, float]] | None, count: int, each: str
) -> None:
    if values is None:
        return
    if len(values) != count:
        raise ValueError(f"{key} has {len(values)} values. Give {count}, one for each {each}")
    if values and not 1e-3 < max(math.hypot(*pair) for pair in values) < 1e3:
        raise ValueError(f"{key} is far from the scale of the data. Give values near 1")
