"""Writing SigMF, so that what has arrived can be read whenever the writer stops."""

import itertools
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Literal

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block, StreamSettings, to_int16
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.recordings.formats.sigmf_metadata import (
    CALIBRATION_KEY,
    EXTENSION,
    EXTENSION_VERSION,
    SETTINGS_KEY,
)
from sdrkit.recordings.limits import MAX_SEGMENTS, check_channels
from sdrkit.recordings.paths import META, sigmf_pair
from sdrkit.recordings.recording import is_gap
from sdrkit.recordings.saving import check_free, save_text, write_refusal

_SIGMF_VERSION = "1.2.0"
_STORED_TYPES = {"cf32": "<c8", "ci16": "<i2"}
_ENDING = "\n  ]\n}\n"


class RecordingWriter:
    """Writes blocks to `path`.sigmf-meta and `path`.sigmf-data. Use it as a context manager.

    `description` is plain data, stored under the sdrkit: extension. A recording that `force`
    replaces stays as it is until the new one is closed; until then the new one is `path`.partial.
    A writer that was given no samples leaves no files.
    """

    def __init__(
        self,
        path: str | Path,
        settings: StreamSettings,
        description: Mapping[str, Any] | None = None,
        *,
        datatype: Literal["cf32", "ci16"] = "cf32",
        force: bool = False,
    ) -> None:
        if datatype not in _STORED_TYPES:
            raise InputError(f"recordings cannot be written as '{datatype}'. Use cf32 or ci16.")
        check_channels(str(path), settings.channels)
        self.path, self._data_path = check_recording_path(path, force)
        self.settings = settings
        self.samples = self.gaps = 0
        self._datatype = datatype
        self._description = dict(description or {})
        self._captures: list[str] = []
        self._last: Block | None = None
        # The same two files, unless an older recording holds them until `close`.
        self._draft_meta, self._draft_data = _free_pair(self.path)
        text = self._metadata()
        try:
            self._draft_data.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._draft_data.open("xb", buffering=0)
        except OSError as error:
            raise write_refusal(self._data_path, error) from error
        try:
            save_text(self._draft_meta, text)
        except InputError:
            self.discard()
            raise

    def __enter__(self) -> "RecordingWriter":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        # Ctrl-C is how a capture is ended. After a failure, an earlier recording is not replaced.
        if kind in (None, KeyboardInterrupt, GeneratorExit):
            self.close()
        elif not self._file.closed:
            self._finish()
            if isinstance(error, InputError) and self.samples and self._draft_meta != self.path:
                raise InputError(f"{error} {self._kept()}") from error

    def describe(self, **entries: Any) -> None:
        """Add to the description, on disk at once."""
        self._description.update(entries)
        save_text(self._draft_meta, self._metadata(), force=True)

    def write(self, block: Block) -> None:
        if block.channels != self.settings.channels or block.start < 0:
            raise ValueError(
                f"a block of {block.channels} channels from sample {block.start} does not fit a "
                f"recording of {self.settings.channels} channels that counts from 0"
            )
        if not block.length:
            return
        data = block.samples if self._datatype == "cf32" else block.data
        if self._datatype == "ci16" and data.dtype != np.int16:
            data = to_int16(np.nan_to_num(data))
        stored = _interleaved(data.astype(_STORED_TYPES[self._datatype], copy=False))
        try:
            self._mark_segment(block)
            rest = stored.reshape(-1).view(np.uint8).data
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._finish()
            kept = f"{self._kept()} " if self.samples else ""
            raise InputError(
                f"cannot write {self._data_path}: {error.strerror}. {kept}Free some space, or "
                "record to another disk."
            ) from error
        self.samples += block.length
        # Its place alone: keeping the samples would keep their buffer from the source.
        self._last = Block(np.empty((0, block.length)), block.start, block.is_calibration)

    def close(self) -> None:
        if self._file.closed:
            return
        self._finish()
        if self.samples and self._draft_meta != self.path:
            # Old metadata must never describe new samples.
            self.path.unlink(missing_ok=True)
            self._draft_data.replace(self._data_path)
            self._draft_meta.replace(self.path)
            self._draft_meta, self._draft_data = self.path, self._data_path

    def discard(self) -> None:
        """Remove what this writer wrote. A recording that it was to replace stays."""
        self._file.close()
        self._draft_meta.unlink(missing_ok=True)
        self._draft_data.unlink(missing_ok=True)

    def _kept(self) -> str:
        return f"The first {self.samples:,} samples are in {self._draft_meta}."

    def _finish(self) -> None:
        if self._file.closed:
            return
        sample_bytes = self.settings.channels * (8 if self._datatype == "cf32" else 4)
        self.samples = self._file.tell() // sample_bytes
        with self._file, suppress(OSError):
            self._file.truncate(self.samples * sample_bytes)
        if not self.samples:
            self.discard()

    def _mark_segment(self, block: Block) -> None:
        """Put a new segment on disk ahead of its samples, so that no crash leaves a splice."""
        last = self._last
        if last and (block.start, block.is_calibration) == (last.stop, last.is_calibration):
            return
        if len(self._captures) == MAX_SEGMENTS:
            self.close()
            raise InputError(
                f"{self.path} was closed at the limit of {MAX_SEGMENTS:,} capture segments. "
                "Lower the sample rate to lose fewer samples, or record in parts."
            )
        capture = {
            "core:sample_start": self.samples,
            "core:global_index": int(block.start),
            "core:frequency": self.settings.frequency,
            CALIBRATION_KEY: bool(block.is_calibration) or None,
        }
        line = f"{',' if self._captures else ''}\n    {_to_json(_known(capture))}"
        # Replacing the whole file at every gap would take ever longer. Room is taken first, as
        # blank space, so that the file is valid JSON at each step even on a full disk.
        with self._draft_meta.open("r+b", buffering=0) as file:
            end = file.seek(0, os.SEEK_END)
            while (missing := end + len(line) - file.tell()) > 0:
                file.write(b" " * missing)
            file.seek(end - len(_ENDING))
            file.write((line + _ENDING).encode())
        self._captures.append(line)
        self.gaps += bool(last and is_gap(last, block))

    def _metadata(self) -> str:
        settings = self.settings
        applied = {key: getattr(settings, key) for key in ("bandwidth", "gains_db", "tuning")}
        top = {
            "core:version": _SIGMF_VERSION,
            "core:datatype": f"{self._datatype}_le",
            "core:num_channels": settings.channels,
            "core:sample_rate": settings.sample_rate,
            "core:hw": settings.radio,
            "core:recorder": "sdrkit",
            "core:extensions": [
                {"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}
            ],
            **{f"{EXTENSION}:{key}": value for key, value in self._description.items()},
            SETTINGS_KEY: _known(applied) or None,
        }
        fields = ",\n".join(f"    {_to_json(k)}: {_to_json(v)}" for k, v in _known(top).items())
        opening = f'{{\n  "global": {{\n{fields}\n  }},\n  "annotations": [],\n  "captures": ['
        return opening + "".join(self._captures) + _ENDING


def check_recording_path(path: str | Path, force: bool) -> tuple[Path, Path]:
    """Return the two files that `path` stands for, if they may be written."""
    if str(path).endswith(("/", os.sep)) or Path(path).name in ("", ".."):
        raise InputError(f"'{path}' is a folder. Add a name, as in {Path(path) / 'capture'}.")
    pair = sigmf_pair(Path(path).expanduser())
    for file in pair:
        check_free(file, force)
    return pair


def _interleaved(data: ComplexArray | IntArray) -> ComplexArray | IntArray:
    """Return the channels in turn for each sample. NumPy's own copy is slow on so short an axis."""
    by_sample = data.swapaxes(0, 1)
    if data.ndim == 2 or by_sample.flags.c_contiguous or data.strides[2] != data.itemsize:
        return np.ascontiguousarray(by_sample)
    return np.stack(list(data.view(np.uint32)[..., 0]), axis=1)


def _free_pair(meta: Path) -> tuple[Path, Path]:
    stem = str(meta).removesuffix(META)
    endings = itertools.chain(["", ".partial"], (f".partial{n}" for n in itertools.count(2)))
    pairs = (sigmf_pair(stem + ending + META) for ending in endings)
    return next(pair for pair in pairs if not any(map(os.path.lexists, pair)))


def _known(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _to_json(value: Any) -> str:
    """JSON has no NaN or infinity, so they are stored as null."""
    text = json.dumps(value, default=_jsonable)
    return json.dumps(json.loads(text, parse_constant=lambda _: None))


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else os.fspath(value)
