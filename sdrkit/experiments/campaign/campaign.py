"""Running a campaign: check the job, replay what is missing, and keep every row."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import sdrkit
from sdrkit.calibration.files import load_calibration
from sdrkit.core.errors import InputError
from sdrkit.core.methods import method_name
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.campaign.journal import Journal
from sdrkit.experiments.campaign.rows import ReplayJob, Row, failed_row, replay_row
from sdrkit.experiments.campaign.sources import Source, find_recordings
from sdrkit.experiments.parallel.workers import run_tasks
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.link.receiver import Receiver
from sdrkit.recordings.datatypes import component_type
from sdrkit.recordings.descriptions.array_files import load_array
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.schema import validate
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from sdrkit.recordings.paths import natural_key

_ANY_CARRIER = 1e9
_FATAL = "every worker that tried this recording died, perhaps for lack of memory."


@dataclass(frozen=True)
class Campaign:
    """`rows` include those of earlier runs. `missing` counts what an interruption left undone."""

    rows: Sequence[Row]
    settings: Mapping[str, Any]
    replayed: int
    missing: int


def run_campaign(
    recordings: Sequence[str | Path],
    out: str | Path,
    job: ReplayJob,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> Campaign:
    """Replay the recordings that the folder `out` has no result for. Ctrl-C keeps the rest."""
    job = _checked(job)
    settings = _settings(job)
    journal = Journal(Path(out), settings, force)
    sources = find_recordings(recordings)
    if not sources:
        raise InputError(f"{recordings[0]} matches no recording. Check the path.")
    kept = {path for path, row in journal.rows.items() if row.is_current}
    waiting = [source for source in sources if source.path not in kept]
    _forget_mistyped(journal, sources)

    work = partial(replay_row, job, Path(out).absolute())
    done = 0
    with suppress(KeyboardInterrupt):
        for _, row in run_tasks(work, waiting, workers, cluster, partial(failed_row, error=_FATAL)):
            journal.add(row)
            done += 1
            progress(done / len(waiting))
    rows = sorted(journal.rows.values(), key=lambda row: (natural_key(row.name), row.path))
    return Campaign(rows, settings, done, len(waiting) - done)


def _forget_mistyped(journal: Journal, sources: Sequence[Source]) -> None:
    """The row of a file that does not exist lasts only while that file is named."""
    named = {source.path for source in sources}
    for path, row in list(journal.rows.items()):
        if not (row.summary or path in named or os.path.lexists(path)):
            del journal.rows[path]


def _checked(job: ReplayJob) -> ReplayJob:
    """Refuse at once what would be the same error in every row, and make paths absolute."""
    receiver = validate(ReceiverSettings, Document(dict(job.receiver), "the receiver's settings"))
    Receiver(
        job.waveform or load_waveform("default"),
        first_stage=receiver.first_stage,
        second_stage=receiver.second_stage,
        estimator=receiver.estimator,
    )
    if isinstance(receiver.nc, int) and receiver.nc < 1:
        raise InputError(f"--nc is {receiver.nc}. Give at least the number of streams, or auto.")
    if job.reading.get("format") is not None:
        component_type(job.reading["format"], "--format")
    if job.calibration is not None:
        load_calibration(job.calibration)
    if job.array is not None:
        load_array(job.array, _ANY_CARRIER)
    return replace(job, calibration=_absolute(job.calibration), array=_absolute(job.array))


def _absolute(name: str | None) -> str | None:
    is_file = name is not None and Path(name).expanduser().is_file()
    return str(Path(name).expanduser().absolute()) if name and is_file else name


def _settings(job: ReplayJob) -> dict[str, Any]:
    """Return all that the results depend on, by flag. A file counts by what it holds."""
    given = {
        "waveform": job.waveform and _in_short(job.waveform),
        "calibration": _content(job.calibration),
        "array": _content(job.array),
        "seed": job.seed,
        **job.reading,
        **{key.replace("tracking", "track"): _code(value) for key, value in job.receiver.items()},
        "save_symbols": True if job.report else None,
    }
    flags = {f"--{key.replace('_', '-')}": v for key, v in given.items() if v is not None}
    return {"version of sdrkit": sdrkit.__version__, **flags}


def _in_short(waveform: Waveform) -> str:
    digest = _digest(json.dumps(waveform.description).encode())
    return f"{waveform.streams} x {waveform.modulation.name}, FFT {waveform.fft_size}, {digest}"


def _content(name: str | None) -> str | None:
    return _digest(Path(name).read_bytes()) if name and Path(name).is_file() else name


def _code(value: Any) -> Any:
    if not callable(value):
        return value
    return f"{method_name(value)} {_content(getattr(inspect.getmodule(value), '__file__', None))}"


def _digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()[:16]}"
