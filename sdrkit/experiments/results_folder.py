"""The folder of `--out`."""

import io
import json
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sdrkit.experiments.results import Result
from sdrkit.link.fixed_point import fixed_point_weights
from sdrkit.link.frames import Frame
from sdrkit.recordings.saving import check_results_folder, save_text

_SUMMARY, REPORT, SYMBOLS = "summary.json", "report.html", "symbols.npy"
_WEIGHTS = "first_stage.json"


class ResultsFolder:
    """Nothing in it changes until there is a result to put there."""

    def __init__(
        self, path: str | Path, *, force: bool = False, save_symbols: bool = False
    ) -> None:
        self.path = Path(path)
        self._save_symbols = save_symbols
        self._symbols: _SymbolFile | None = None
        self._weights: dict[str, Any] | None = None
        check_results_folder(self.path, (_SUMMARY, REPORT, SYMBOLS, _WEIGHTS), force)

    def __enter__(self) -> "ResultsFolder":
        return self

    def __exit__(self, *_: object) -> None:
        if self._symbols:
            self._symbols.discard()

    def add(self, frames: list[Frame]) -> None:
        for frame in frames if self._save_symbols else ():
            self._symbols = self._symbols or _SymbolFile(self.path / SYMBOLS, frame.symbols.shape)
            self._symbols.append(frame)

    def add_weights(self, result: Result, bits: int) -> None:
        """Have `save` write the last Q too, as integers of this many bits."""
        if result.first_stage is not None:
            weights = fixed_point_weights(result.first_stage, bits, result.calibration)
            self._weights = weights.describe()

    def save(self, summary: dict[str, Any], report: str) -> None:
        if self._symbols:
            self._symbols.finish()
        else:
            # Symbols of an earlier run would pass for this one's.
            (self.path / SYMBOLS).unlink(missing_ok=True)
        if self._weights:
            save_text(self.path / _WEIGHTS, json.dumps(self._weights) + "\n", force=True)
        else:
            (self.path / _WEIGHTS).unlink(missing_ok=True)
        save_text(self.path / REPORT, report, force=True)
        save_text(self.path / _SUMMARY, json.dumps(summary, indent=2) + "\n", force=True)


class _SymbolFile:
    """A .npy file that grows frame by frame. NumPy pads its header so that the count can grow."""

    def __init__(self, path: Path, shape: tuple[int, ...]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._draft = path, path.with_name(f".{path.name}.part")
        self._shape, self._frames = shape, 0
        self._file: BinaryIO = self._draft.open("wb")
        self._file.write(self._header())

    def append(self, frame: Frame) -> None:
        self._file.write(np.ascontiguousarray(frame.symbols, "<c8").data)
        self._frames += 1

    def finish(self) -> None:
        self._file.seek(0)
        self._file.write(self._header())
        self._file.close()
        self._draft.replace(self._path)

    def discard(self) -> None:
        self._file.close()
        self._draft.unlink(missing_ok=True)

    def _header(self) -> bytes:
        header = io.BytesIO()
        fields = {"descr": "<c8", "fortran_order": False, "shape": (self._frames, *self._shape)}
        np.lib.format.write_array_header_1_0(header, fields)
        return header.getvalue()
