"""A rig file: how a bench is wired for `sdrkit calibrate`. calibration/README.md has its keys."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from sdrkit.core.plain_data import merge
from sdrkit.recordings.descriptions.documents import Document, read_document
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz, validate

_Metres = Annotated[float, Field(ge=-1e8, le=1e8)]


class RigRadio(FileModel):
    uri: str | None = None
    channels: int | None = Field(None, ge=1)
    sample_rate: PositiveHertz | None = None
    frequency: PositiveHertz | None = None
    bandwidth: PositiveHertz | None = None
    gain_db: float | None = None
    tx_gain_db: float | None = None


class RigSource(FileModel):
    angle_deg: float | None = Field(None, ge=-360, le=360)
    elevation_deg: float | None = Field(None, ge=-90, le=90)
    position_m: tuple[_Metres, _Metres, _Metres] | None = None
    splitter: str | None = None

    @property
    def is_over_the_air(self) -> bool:
        return self.angle_deg is not None or self.position_m is not None

    @model_validator(mode="after")
    def _is_one_kind(self) -> "RigSource":
        if sum(each is not None for each in (self.angle_deg, self.position_m, self.splitter)) > 1:
            raise ValueError("it has an angle, a position or a splitter. Give only one of them")
        if self.elevation_deg is not None and self.angle_deg is None:
            raise ValueError("an elevation goes with an angle. Give that too")
        return self


class RigSweep(FileModel):
    frequencies: tuple[PositiveHertz, ...] = ()
    gains_db: tuple[float, ...] = ()


class Rig(FileModel):
    version: Literal[1] = 1
    radio: RigRadio = Field(default_factory=lambda: RigRadio.model_validate({}))
    array: str | None = None
    source: RigSource = Field(default_factory=lambda: RigSource.model_validate({}))
    sweep: RigSweep = Field(default_factory=lambda: RigSweep.model_validate({}))
    samples: int = Field(2**16, ge=256)
    reference: int = Field(0, ge=0)
    ripple: bool = False


def load_rig(path: str | Path | None = None, changes: Mapping[str, Any] | None = None) -> Rig:
    """Read a rig file, if there is one. `changes` has the same keys, and wins."""
    data = _from_file(Path(path)) if path else {}
    given = changes or {}
    if {"angle_deg", "position_m", "splitter"} & given.get("source", {}).keys():
        data.pop("source", None)
    for key, swept in (("frequency", "frequencies"), ("gain_db", "gains_db")):
        if key in given.get("radio", {}):
            data.get("sweep", {}).pop(swept, None)
    return validate(Rig, Document(merge(data, given), "the options"))


def _from_file(path: Path) -> dict[str, Any]:
    """Return the file's settings, with the files that it names placed beside it."""
    data = validate(Rig, read_document(path)).model_dump(exclude_none=True)
    if "splitter" in data["source"]:
        data["source"]["splitter"] = str(path.parent / data["source"]["splitter"])
    if "array" in data and not data["array"].lower().startswith(("ula:", "upa:")):
        data["array"] = str(path.parent / data["array"])
    return data
