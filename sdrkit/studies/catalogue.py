"""Finding the built-in studies. Their source is read, not imported, so that a list is quick."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sdrkit.core.errors import InputError, suggest

if TYPE_CHECKING:
    from sdrkit.studies.study import Study

_DEFINITION = re.compile(r'^study\b.*= Study\(\s*name="([^"]+)"', re.MULTILINE)
_MAIN_PAPER = "two_stage"


@dataclass(frozen=True)
class StudyEntry:
    module: str
    question: str


def list_studies() -> dict[str, StudyEntry]:
    """Return the studies by name. A question is the first line of its module's docstring."""
    root = Path(__file__).parent
    entries = {}
    for path in sorted(root.rglob("*.py"), key=lambda p: (p.parent.name != _MAIN_PAPER, p)):
        source = path.read_text(encoding="utf-8")
        if found := _DEFINITION.search(source):
            module = ".".join((__package__, *path.relative_to(root).with_suffix("").parts))
            entries[found[1]] = StudyEntry(module, source.partition("\n")[0].strip('"'))
    return entries


def find_study(name: str) -> "Study[Any]":
    entries = list_studies()
    entry = entries.get(name.strip().lower().replace("_", "-"))
    if entry is None:
        raise InputError(f"there is no study called '{name}'. {suggest(name, entries)}")
    return importlib.import_module(entry.module).study
