"""From what a user typed to the files that it names."""

import fnmatch
import glob
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from sdrkit.core.errors import InputError, suggest

META, DATA, COLLECTION, _TAR = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
ARCHIVES = (_TAR, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def natural_key(name: object) -> list[tuple[int, str]]:
    """Sort so that ch10 follows ch9."""
    parts = re.split(r"([0-9]+)", str(name))
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[i]), digits[i]) if i % 2 else (0, part) for i, part in enumerate(parts)]


def name_of(files: Sequence[Path]) -> str:
    return str(files[0]) if len(files) == 1 else f"{files[0]} to {files[-1].name}"


def match_names(file: str, kind: str, names: Collection[str], wanted: str) -> list[str]:
    """Return the names inside a file that `wanted` picks: one, a list such as a,b or a pattern."""
    chosen = []
    for pattern in [wanted] if wanted in names else map(str.strip, wanted.split(",")):
        matches = [pattern] if pattern in names else fnmatch.filter(names, pattern)
        if not matches:
            hint = suggest(pattern, list(names)[:50]) if names else "It holds none at all."
            raise InputError(f"{file} has no {kind} '{pattern}'. {hint}")
        chosen += sorted(matches, key=natural_key)
    return chosen


def sigmf_pair(path: str | Path) -> tuple[Path, Path]:
    """Return the metadata file and the data file of a recording named by either, or by its stem."""
    name = str(path)
    stem = next((name[: -len(end)] for end in (META, DATA, _TAR) if name.endswith(end)), name)
    return Path(stem + META), Path(stem + DATA)


def find_files(typed: Sequence[str | Path]) -> tuple[list[Path], list[str]]:
    """Return the files in the order of their channels, and any warning about that order."""
    names, warnings = [str(name) for name in typed], []
    if not names:
        raise InputError("no recording was named. Give a path.")
    if _is_in_shell_order(names) and names != sorted(names, key=natural_key):
        names.sort(key=natural_key)
        warnings.append(
            "The files came in alphabetical order, as a shell lists them. They were put in the "
            f"order of their numbers, from {names[0]} to {names[-1]}."
        )
    # A pattern such as rec.* names one SigMF recording twice.
    files = list(dict.fromkeys(file for name in names for file in _expand(name)))
    collections = [file for file in files if file.name.endswith(COLLECTION)]
    only_sigmf = all(file.name.endswith((META, COLLECTION)) for file in files)
    return (collections if len(collections) == 1 and only_sigmf else files), warnings


def _is_in_shell_order(names: list[str]) -> bool:
    # Outside the C locale, a shell sorts without regard to case or punctuation.
    return names in (sorted(names), sorted(names, key=lambda n: re.sub(r"[\W_]", "", n.lower())))


def _expand(name: str) -> list[Path]:
    # Unlike pathlib, os.path raises nothing for an impossible name.
    name = os.path.expanduser(name)  # noqa: PTH111
    if found := _existing(name):
        return [found]
    matches = sorted(glob.glob(name), key=natural_key)  # noqa: PTH207
    if files := [file for match in matches if (file := _existing(match))]:
        return files
    if os.path.isdir(name):  # noqa: PTH112
        raise InputError(
            f"{name} is a folder. Name a recording in it, or one file for each channel with a "
            f"pattern such as '{Path(name) / 'ch*.dat'}'."
        )
    if os.path.exists(name):  # noqa: PTH110
        raise InputError(f"{name} is not a regular file. Save the samples to a file first.")
    cause = "no file matches this pattern" if re.search(r"[*?]", name) else "there is no such file"
    raise InputError(f"{name}: {cause}. Check the path.")


def _existing(name: str) -> Path | None:
    meta = sigmf_pair(name)[0]
    candidates = [meta] if name.endswith(DATA) else []
    candidates += [Path(name + end) for end in ("", META, COLLECTION, *ARCHIVES)]
    return next(filter(os.path.isfile, candidates), None)
