"""What a kind of link is given to run with, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sdrkit.core.streams import Block
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.results import Result
from sdrkit.experiments.stopping import StopRequest
from sdrkit.link.frames import Frame
from sdrkit.radios.base import RadioFaultError

RECORDING = "recording"


@dataclass(frozen=True)
class RunOptions:
    """`folder` takes the recordings. `on_frames` is called with a user's number and new frames.

    `on_block` is called with the first user's reception and each block that it is about to get.
    """

    folder: Path | None = None
    force: bool = False
    threads: int | None = None
    on_frames: Callable[[int, list[Frame]], None] = lambda user, frames: None
    progress: Callable[[float], None] = lambda share: None
    stop: StopRequest = field(default_factory=StopRequest)
    on_block: Callable[[Reception, Block], None] | None = None


@dataclass(frozen=True, eq=False)
class BurstResult:
    """The result of a CIRCLE or training run. Each adds what its report is drawn from."""

    summary: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    """`result` covers the whole link, and `users` each user if there are several.

    `has_failed` says that a fault of the radio ended the run early.
    """

    result: Result | BurstResult
    users: tuple[Result, ...] = ()
    has_failed: bool = False

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary


def user_folder(folder: Path, user: int, users: int) -> Path:
    return folder if users == 1 else folder / f"user-{user}"


def early_end(found: int, asked: int, fault: RadioFaultError | None) -> str:
    """Return the warning for a run that a fault ended, or else the user."""
    return f"The run ended after {found:,} of {asked:,} frames: {fault or 'it was interrupted.'}"
