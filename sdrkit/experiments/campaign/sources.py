"""From the names that a user typed to the recordings of a campaign."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sdrkit.core.errors import InputError
from sdrkit.experiments.results_folder import SYMBOLS
from sdrkit.recordings.paths import COLLECTION, find_files, natural_key
from sdrkit.recordings.reader import open_recording

TABLE = "results.csv"
# What lies beside recordings in a folder. Anything else is tried, so that none is missed silently.
_OTHER_SUFFIXES = frozenset(
    {"", ".yaml", ".yml", ".json", ".jsonl", ".html", ".md", ".txt", ".log", ".pdf", ".png"}
    | {".jpg", ".svg", ".py", ".ipynb", ".m", ".sh", ".grc"}
)


@dataclass(frozen=True)
class Source:
    """`name` is as the user would type it. `path` holds in any folder, and on any worker."""

    name: str
    path: str


def find_recordings(typed: Sequence[str | Path]) -> list[Source]:
    """Return each recording once. A name that matches nothing stays, to be a row with its error."""
    files = [file for name in typed for file in _expand(os.path.expanduser(name))]  # noqa: PTH111
    sources = [Source(str(file), os.path.abspath(file)) for file in files]  # noqa: PTH100
    members = {member for source in sources for member in _members(source.path)}
    once = {source.path: source for source in reversed(sources) if source.path not in members}
    return sorted(once.values(), key=lambda source: natural_key(source.name))


def _expand(name: str) -> Iterator[Path]:
    if not name:
        raise InputError("a recording's name is empty. Give a path.")
    is_pattern = not os.path.lexists(name)
    matches = glob.glob(name, recursive=True) if is_pattern else []  # noqa: PTH207
    for match in matches or [name]:
        try:
            yield from find_files([match])[0]
        except InputError:
            inside = [file for found in _recordings_under(match) for file in _expand(found)]
            yield from inside or ([] if matches else [Path(match)])


def _recordings_under(folder: str) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            is_other = name.startswith(".") or name in (SYMBOLS, TABLE)
            if not is_other and Path(name).suffix.lower() not in _OTHER_SUFFIXES:
                yield str(Path(parent, name))


def _members(path: str) -> list[str]:
    """A collection's recordings are its channels, and get no rows of their own."""
    if path.endswith(COLLECTION):
        with suppress(InputError):
            files = map(os.path.abspath, open_recording(path).files)
            return [file for file in files if file != path]
    return []
