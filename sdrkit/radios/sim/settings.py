"""The simulator's options, from a URI or from the `simulator` section of an experiment."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import Field

from sdrkit.core.errors import InputError
from sdrkit.radios.base import RadioRequest
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.overrides import apply_settings
from sdrkit.recordings.descriptions.scalars import plain_key
from sdrkit.recordings.descriptions.schema import FileModel, Hertz, Seconds, validate

_Metres = Annotated[float, Field(ge=-1000, le=1000)]
_Position = tuple[_Metres, _Metres]


class _SceneCluster(FileModel):
    position: _Position
    loss_db: float = Field(ge=0, le=100)


def _street() -> list[_SceneCluster]:
    return [
        _SceneCluster(position=(10.0, 16.0), loss_db=2.0),
        _SceneCluster(position=(9.0, -6.0), loss_db=4.5),
        _SceneCluster(position=(4.0, 11.5), loss_db=14.0),
    ]


class SimSettings(FileModel):
    """docs/simulator.md explains each key."""

    seed: int = Field(0, ge=0)
    snr_db: float = Field(20.0, ge=-60, le=200)
    beacon: bool = True

    scene: Literal["street", "line_of_sight", "cable"] = "street"
    array: str | None = None
    base: _Position = (2.0, 5.0)
    user: _Position = (20.0, 10.0)
    speed: float = Field(5.0, ge=-150, le=150)
    walk: float = Field(2.0, gt=0, le=1000)
    user_spacing: _Metres = 6.0
    clusters: list[_SceneCluster] = Field(default_factory=_street, max_length=32)
    jammer_db: float | None = Field(None, ge=-60, le=60)
    jammer_deg: float = Field(50.0, ge=-90, le=90)

    chains: Literal["mismatched", "matched", "perfect"] = "mismatched"
    phase_error_deg: float = Field(180.0, ge=0, le=180)
    gain_error_db: float = Field(1.0, ge=0, le=20)
    delay_error_samples: float = Field(0.4, ge=0, le=8)
    start_error_samples: int = Field(0, ge=0, le=10_000)
    drift_deg_per_s: float = Field(0.0, ge=0, le=1e6)
    jump_deg: float = 0.0
    jump_at: Seconds = 0.15
    jump_channel: int = Field(1, ge=0)
    tone: Hertz | None = None

    clock_ppm: float = Field(1.5, ge=-200, le=200)
    cfo: Hertz | None = None
    linewidth: Annotated[Hertz, Field(ge=0)] = 10.0
    dc_dbfs: float | None = Field(-55.0, le=0)
    image_db: float | None = Field(None, le=0)
    bits: int | None = Field(12, ge=2, le=16)


def parse_options(options: str, defaults: Mapping[str, Any] | None = None) -> SimSettings:
    """Read what follows `sim:` in a URI, such as `snr_db=10,speed=0`, over some defaults."""
    outside_brackets = r",(?![^\[]*\])"
    settings = list(filter(str.strip, re.split(outside_brackets, options)))
    for setting in settings:
        _refuse_radio_setting(setting.strip())
    document = Document(dict(defaults or {}), f"the radio 'sim:{options}'")
    return validate(SimSettings, apply_settings(document, settings, flag="the sim: option"))


def _refuse_radio_setting(setting: str) -> None:
    key = plain_key(setting.partition("=")[0].strip())
    if key in {field.name for field in fields(RadioRequest)}:
        flag = f"--{key.removesuffix('_db').replace('_', '-')}"
        fixes = f"--set radio.{setting} to 'sdrkit run'"
        fixes += "" if key == "tx_channels" else f", or {flag} to the other commands"
        raise InputError(
            f"the sim: option {setting}: {key} is a setting of any radio, and has no place in the "
            f"URI. Pass {fixes}."
        )
