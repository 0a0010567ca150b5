"""Settings such as `--set waveform.streams=2`, laid over a document."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.parsing import KeyPath, Parsed, parse_yaml
from sdrkit.recordings.descriptions.scalars import dotted, plain_key, plain_value
from sdrkit.recordings.limits import MAX_NESTING

_Entry = TypeVar("_Entry")


def apply_settings(
    document: Document, settings: Iterable[str] | None, flag: str = "--set"
) -> Document:
    """Return the document with each `section.key=value` laid over it.

    A number in a key picks an item of a list. `flag` says in messages where a setting was typed.
    """
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        steps = [plain_key(step) for step in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
        source = f"{flag} {setting[:80]}"
        if not equals or not all(steps) or len(steps) > MAX_NESTING:
            raise InputError(
                f"{source}: write KEY=VALUE, with a dot between a section and its key."
            )
        parsed = _parse_setting(text, source)
        data, path = _with_value(document.data, steps, parsed.value, (), source)
        made = {path[:length]: source for length in range(1, len(path))}
        document = replace(
            document,
            data=data,
            lines=_outside(path, document.lines),
            spellings=_outside(path, document.spellings)
            | {path + inner: spelling for inner, spelling in parsed.spellings.items()},
            flags={step: source for step in made if step not in document.lines}
            | _outside(path, document.flags)
            | {path: source},
        )
    return document


def _parse_setting(text: str, source: str) -> Parsed:
    """Only brackets and quotes call for YAML, so that `radio=sim:` is text."""
    if text.startswith(("[", "{", "'", '"')):
        return parse_yaml(text, source)
    return Parsed(plain_value(text), spellings={(): text})


def _with_value(
    node: Any, steps: list[str], value: Any, path: KeyPath, source: str
) -> tuple[Any, KeyPath]:
    """Return a copy of `node` with `value` at the end of `steps`, and the whole path to it."""
    if not steps:
        return value, path
    step, *rest = steps
    if isinstance(node, list | tuple):
        if step not in map(str, range(len(node))):
            raise InputError(
                f"{source}: {dotted(path)} is a list of {len(node)}. Pick an item by its number, "
                "counted from 0."
            )
        items = list(node)
        items[int(step)], path = _with_value(
            node[int(step)], rest, value, (*path, int(step)), source
        )
        return items, path
    if node is not None and not isinstance(node, Mapping):
        raise InputError(
            f"{source}: {dotted(path)} is a single value, with no keys under it. Set it as a whole."
        )
    section = dict(node or {})
    section[step], path = _with_value(section.get(step), rest, value, (*path, step), source)
    return section, path


def _outside(branch: KeyPath, places: dict[KeyPath, _Entry]) -> dict[KeyPath, _Entry]:
    return {path: entry for path, entry in places.items() if path[: len(branch)] != branch}
