"""The rows of a campaign on disk. Each is added as it finishes, so that a later run can go on."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.experiments.campaign.rows import Row
from sdrkit.experiments.campaign.sources import TABLE
from sdrkit.experiments.results_folder import REPORT
from sdrkit.recordings.saving import save_text

_JOURNAL, _VERSION = "campaign.jsonl", 1
_WAYS_OUT = "Choose another folder, or pass --force to start afresh."


class Journal:
    """A line of settings, then a line for each row. Nothing is written before the first row."""

    def __init__(self, folder: Path, settings: Mapping[str, Any], force: bool) -> None:
        if any(place.exists() and not place.is_dir() for place in (folder, *folder.parents)):
            raise InputError(f"{folder} is a file or lies under one. Give --out a folder.")
        self.rows: dict[str, Row] = {}
        self._path, self._settings = folder / _JOURNAL, json.loads(json.dumps(settings))
        self._is_begun = False
        if force:
            return
        if self._path.exists():
            self._load()
        elif taken := [name for name in (TABLE, REPORT) if (folder / name).exists()]:
            raise InputError(f"{folder} already holds other results ({taken[0]}). {_WAYS_OUT}")

    def add(self, row: Row) -> None:
        if not self._is_begun:
            # Writing it all again drops replaced rows, and a line that a crash cut short.
            header = {"version": _VERSION, "settings": self._settings}
            lines = map(_line, [header, *map(asdict, self.rows.values())])
            save_text(self._path, "".join(lines), force=True)
            self._is_begun = True
        with self._path.open("a", encoding="ascii", newline="") as file:
            file.write(_line(asdict(row)))
        self.rows[row.path] = row

    def _load(self) -> None:
        header, *lines = self._path.read_bytes().splitlines() or [b""]
        stored = self._stored_settings(header)
        for line in lines:
            with suppress(ValueError, TypeError):
                row = Row(**json.loads(line))
                self.rows[row.path] = row
        changed = [
            key for key in stored | self._settings if stored.get(key) != self._settings.get(key)
        ]
        if changed and any(row.has_frames for row in self.rows.values()):
            raise InputError(
                f"{self._path.parent} holds results made with another {' and '.join(changed)}. "
                + _WAYS_OUT
            )
        if changed:  # A first try that decoded nothing, say for want of --waveform, is no loss.
            self.rows.clear()

    def _stored_settings(self, line: bytes) -> dict[str, Any]:
        try:
            header = json.loads(line)
            if header["version"] <= _VERSION:
                return dict(header["settings"])
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{self._path} is damaged. {_WAYS_OUT}") from error
        raise InputError(f"{self._path} is from a newer sdrkit. Upgrade to go on with it.")


def _line(entry: Mapping[str, Any]) -> str:
    return json.dumps(entry) + "\n"
