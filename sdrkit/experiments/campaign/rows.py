"""One recording's replay, as a row of a campaign. This is what runs on a worker."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.campaign.sources import Source
from sdrkit.experiments.receiving.replay import NO_FRAME, replay
from sdrkit.experiments.results import Result
from sdrkit.experiments.results_folder import ResultsFolder
from sdrkit.recordings.reader import open_recording
from sdrkit.recordings.recording import Recording


@dataclass(frozen=True)
class ReplayJob:
    """How to replay each recording.

    `reading` holds keywords of `open_recording`, and `receiver` those of `ReceiverSettings`.
    With a `report`, each recording gets a folder like that of `replay --save-symbols`.
    """

    waveform: Waveform | None = None
    calibration: str | None = None
    array: str | None = None
    seed: int | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    receiver: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    report: Callable[[Result], str] | None = None


@dataclass(frozen=True)
class Row:
    """`summary` is that of `replay`. `stamps` has the size and the time of each file it read."""

    name: str
    path: str
    summary: dict[str, Any] | None = None
    error: str | None = None
    folder: str | None = None
    stamps: dict[str, list[int] | None] = field(default_factory=dict)

    @property
    def is_current(self) -> bool:
        """An error may pass, so it is tried again. A deleted recording keeps its result."""
        unchanged = (_stamp(file) in (None, stamp) for file, stamp in self.stamps.items())
        return self.summary is not None and all(unchanged)

    @property
    def has_frames(self) -> bool:
        return bool(self.summary and self.summary["frames"])


def replay_row(job: ReplayJob, out: Path, source: Source) -> Row:
    try:
        recording = open_recording(source.path, **job.reading)
        stamps = {str(file): _stamp(file) for file in recording.files}
        folder = _own_folder(source) if job.report else None
        summary = _replay(job, recording, out / folder if folder else None)
    except InputError as error:
        return failed_row(source, str(error))
    except Exception as error:  # Not even a fault in a user's method may end the night's work.
        return failed_row(source, f"{type(error).__name__}: {error}")
    warnings = [_as_typed(warning, source) for warning in summary["warnings"]]
    summary |= {"source": source.name, "warnings": warnings}
    if not summary["frames"]:
        reason = next((text for text in warnings if text.startswith(NO_FRAME)), NO_FRAME)
        summary["warnings"] = [text for text in warnings if text != reason]
        return Row(source.name, source.path, summary, reason, stamps=stamps)
    return Row(source.name, source.path, summary, folder=folder, stamps=stamps)


def failed_row(source: Source, error: str) -> Row:
    return Row(source.name, source.path, error=_as_typed(error, source))


def _replay(job: ReplayJob, recording: Recording, place: Path | None) -> dict[str, Any]:
    with ResultsFolder(place, force=True, save_symbols=True) if place else nullcontext() as folder:
        result = replay(
            recording,
            job.waveform,
            calibration=job.calibration,
            array=job.array,
            seed=job.seed,
            threads=job.threads,
            listeners=[folder.add] if folder else [],
            **job.receiver,
        )
        if folder and job.report and result.summary["frames"]:
            folder.save(result.summary, job.report(result))
    return result.summary


def _own_folder(source: Source) -> str:
    """Many recordings share a name, such as those of `run`, so a hash of the path follows it."""
    stem = re.sub(r"[^\w.-]", "_", Path(source.path).stem)[:60]
    return f"recordings/{stem}-{hashlib.sha256(os.fsencode(source.path)).hexdigest()[:8]}"


def _as_typed(message: str, source: Source) -> str:
    """Name files as the user did, so that the table does not depend on where a folder is."""
    file = Path(source.path).name
    folder, typed = source.path.removesuffix(file), source.name.removesuffix(file)
    is_plain = source.name.endswith(file) and len(folder) > 1
    return message.replace(folder, typed) if is_plain else message


def _stamp(file: str | Path) -> list[int] | None:
    try:
        status = Path(file).stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
