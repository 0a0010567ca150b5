"""One user's end of a run: its receiver and its recording."""

from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from sdrkit.core.streams import Block
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.link.frames import Frame
from sdrkit.recordings.writer import RecordingWriter, check_recording_path


class Listener:
    """Passes each block to a Reception and, if there is a `path`, to a recording.

    A run that decodes no frame leaves no recording, and replaces none.
    """

    def __init__(
        self,
        reception: Reception,
        path: Path | None,
        force: bool,
        notes: Mapping[str, Any],
        on_block: Callable[[Reception, Block], None] | None = None,
    ) -> None:
        if path:
            check_recording_path(path, force)
        self.reception, self._on_block = reception, on_block
        self._path, self._force, self._notes = path, force, notes
        self._writer: RecordingWriter | None = None

    @property
    def frames(self) -> int:
        return self.reception.history.frames

    def push(self, block: Block) -> list[Frame]:
        if self._path:
            self._writer = self._writer or self._open(self._path, block)
            self._writer.write(block)
        if self._on_block:
            self._on_block(self.reception, block)
        return self.reception.push(block)

    def __enter__(self) -> "Listener":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if self._writer and self.frames:
            self._writer.__exit__(kind, error, traceback)
        elif self._writer:
            self._writer.discard()

    def _open(self, path: Path, first: Block) -> RecordingWriter:
        return RecordingWriter(
            path,
            self.reception.stream,
            {**self._notes, **self.reception.description()},
            datatype="ci16" if first.data.dtype == np.int16 else "cf32",
            force=self._force,
        )
