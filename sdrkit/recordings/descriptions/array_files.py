"""From `ula:16:0.5`, `upa:4x4:0.5` or a file of positions to an AntennaArray."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import SPEED_OF_LIGHT, AntennaArray, planar_array
from sdrkit.recordings.descriptions.documents import Document, read_document
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz, validate
from sdrkit.recordings.limits import MAX_ELEMENTS, MAX_HERTZ

_UNIFORM = re.compile(r"(?:ula:|upa:(\d{1,9})x)(\d{1,9})(?::((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?))?")
_METRES = {"metres": 1.0, "meters": 1.0, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
_FARTHEST = 1e6

_Coordinate = Annotated[float, Field(ge=-_FARTHEST, le=_FARTHEST)]


class _ArraySchema(FileModel):
    version: Literal[1] = 1
    unit: Literal["wavelengths", "metres", "meters", "m", "cm", "mm"]
    frequency: Annotated[PositiveHertz, Field(le=MAX_HERTZ)] | None = None
    positions: list[tuple[_Coordinate, _Coordinate, _Coordinate]] = Field(
        min_length=1, max_length=MAX_ELEMENTS
    )


def load_array(
    source: str | Path | Mapping[str, Any], frequency: float | None = None
) -> AntennaArray:
    """Return the array that a short name, a YAML file or a mapping describes.

    Positions in metres need a carrier: `frequency`, or else the one that the file gives.
    """
    if isinstance(source, Mapping):
        document = Document(dict(source), "the array")
    elif str(source).strip().lower().startswith(("ula:", "upa:")):
        return _uniform_array(str(source))
    elif os.path.exists(os.path.expanduser(source)):  # noqa: PTH110, PTH111
        document = read_document(source)
    else:
        raise InputError(
            f"the array '{source}' is not a file. Give ula:16:0.5, upa:4x4:0.5 or a YAML file."
        )
    schema = validate(_ArraySchema, document)
    positions = np.array(schema.positions)
    if schema.unit == "wavelengths":
        return AntennaArray(positions)
    frequency = frequency or schema.frequency
    if frequency is None:
        raise InputError(
            f"{document.name} gives positions in {schema.unit}, but the carrier is unknown. "
            "Add 'frequency:' to the file, or pass --frequency."
        )
    return AntennaArray(positions * _METRES[schema.unit] * frequency / SPEED_OF_LIGHT)


def describe_array(array: AntennaArray) -> str | dict[str, Any]:
    """Return what `load_array` reads back as this array, for a recording to store."""
    if array.grid is None:
        return {"version": 1, "unit": "wavelengths", "positions": array.positions.tolist()}
    rows, columns = array.grid
    spacing = float(array.positions[1].max()) if array.elements > 1 else 0.5
    return f"ula:{columns}:{spacing}" if rows == 1 else f"upa:{rows}x{columns}:{spacing}"


def _uniform_array(name: str) -> AntennaArray:
    if match := _UNIFORM.fullmatch(
        name.lower().replace(" ", "").replace("\N{MULTIPLICATION SIGN}", "x")
    ):
        rows, columns, spacing = int(match[1] or 1), int(match[2]), float(match[3] or 0.5)
        if 1 <= rows * columns <= MAX_ELEMENTS and 0 < spacing <= _FARTHEST:
            return planar_array(rows, columns, spacing)
    raise InputError(
        f"cannot read the array '{name}'. Write ula:ELEMENTS:SPACING or upa:ROWSxCOLUMNS:SPACING, "
        f"with the spacing in wavelengths and at most {MAX_ELEMENTS} elements, as in ula:16:0.5."
    )
