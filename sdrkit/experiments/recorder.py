"""A recording of a radio's blocks that begins only when the first one arrives."""

from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from sdrkit.core.streams import Block, StreamSettings
from sdrkit.recordings.writer import RecordingWriter, check_recording_path


class Recorder:
    """Stores samples in the type of the first block. With no `path`, it stores nothing.

    Unless `is_wanted()` when the context is left, no recording stays and none is replaced.
    """

    def __init__(
        self,
        path: str | Path | None,
        settings: StreamSettings,
        description: Mapping[str, Any],
        force: bool,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        if path is not None:
            check_recording_path(path, force)
        self._path, self._settings, self._description = path, settings, description
        self._force, self._is_wanted = force, is_wanted
        self.writer: RecordingWriter | None = None

    def write(self, block: Block) -> None:
        if self._path is None:
            return
        self.writer = self.writer or RecordingWriter(
            self._path,
            self._settings,
            self._description,
            datatype="ci16" if block.data.dtype == np.int16 else "cf32",
            force=self._force,
        )
        self.writer.write(block)

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if self.writer and self._is_wanted():
            self.writer.__exit__(kind, error, traceback)
        elif self.writer:
            self.writer.discard()
