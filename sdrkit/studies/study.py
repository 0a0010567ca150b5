"""What a study is: its settings, one random trial, and the curves drawn from all the trials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from sdrkit.recordings.descriptions.schema import FileModel
from sdrkit.studies.curves import Panel, Trials

_Item = TypeVar("_Item")


def as_list(value: object) -> object:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


Count = Annotated[int, Field(ge=1, le=65_536)]
TrialCount = Annotated[int, Field(ge=1, le=1_000_000)]
# The values along an axis. A single value stands for a list of one.
Sweep = Annotated[tuple[_Item, ...], BeforeValidator(as_list), Field(min_length=1, max_length=1000)]


class StudySettings(FileModel):
    """The base of a study's settings. Refuse an impossible combination in a model validator."""

    trials: TrialCount = 100


Settings = TypeVar("Settings", bound=StudySettings)


@dataclass(frozen=True, kw_only=True)
class Study(Generic[Settings]):
    """A module under `sdrkit.studies` offers one by `study = Study(name="...", ...)`.

    `trial` returns named real or complex arrays, of the same shapes every time. It runs in a
    worker process, so it must be a module-level function. A study of theory alone has none.
    `quick` holds the settings that `--quick` changes.
    """

    name: str
    settings: type[Settings]
    trial: Callable[[Settings, np.random.Generator], Mapping[str, ArrayLike]] | None = None
    panels: Callable[[Settings, Trials], Sequence[Panel]]
    quick: Mapping[str, Any] = field(default_factory=dict)
