"""A YAML file as plain data that remembers where each key came from."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import yaml

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.parsing import KeyPath, Parsed, parse_yaml
from sdrkit.recordings.descriptions.scalars import dotted, plain_key, plain_value
from sdrkit.recordings.descriptions.text import decode_text
from sdrkit.recordings.limits import MAX_NESTING, MAX_TYPED_BYTES
from sdrkit.recordings.saving import save_text

_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Document:
    """A mapping, and where it came from.

    `name`, `lines` and `flags` (the settings that --set changed) are for error messages.
    `spellings` holds numbers as they were typed.
    """

    data: dict[str, Any]
    name: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    spellings: dict[KeyPath, str] = field(default_factory=dict)
    flags: dict[KeyPath, str] = field(default_factory=dict)

    def place(self, path: KeyPath) -> str:
        """Return the file's name with the line of the nearest key on `path`, or else the flag."""
        for length in range(len(path), -1, -1):
            if path[:length] in self.flags:
                return self.flags[path[:length]]
            if path[:length] in self.lines:
                return f"{self.name}, line {self.lines[path[:length]]}"
        return self.name

    def section(self, key: str) -> "Document":
        """Return the mapping under `key`, with its lines. An absent one is empty."""
        data = self.data.get(key)
        if data is not None and not isinstance(data, Mapping):
            raise InputError(
                f"{self.place((key,))}: {key} must be a section. Write 'key: value' on the lines "
                "under it, indented."
            )
        lines, spellings = _under(key, self.lines), _under(key, self.spellings)
        return Document(dict(data or {}), self.name, lines, spellings, _under(key, self.flags))


def read_document(path: str | Path) -> Document:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MAX_TYPED_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{str(path)!r} cannot be the name of a file. Check the path.") from error
    if len(content) > MAX_TYPED_BYTES:
        raise InputError(
            f"{path} is past the limit of {MAX_TYPED_BYTES >> 20} MB for a YAML file. "
            "Check that this is the file you meant."
        )
    decoded = decode_text(content, str(path))
    document = parse_document(decoded.text, str(path))
    if decoded.doubt:
        logging.getLogger("sdrkit").warning(decoded.doubt)
    return document


def parse_document(text: str, name: str) -> Document:
    parsed = parse_yaml(text, name)
    if not isinstance(parsed.value, dict):
        raise InputError(
            f"{name} holds no settings. Write one 'key: value' on each line, with a space after "
            "the colon."
        )
    return Document(parsed.value, name, parsed.lines, parsed.spellings)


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


def write_document(
    path: str | Path, data: Mapping[str, Any], *, force: bool = False, comment: str = ""
) -> None:
    """Write plain data as YAML, in one step. An existing file is replaced only with `force`."""
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    body = yaml.dump(
        dict(data), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
    )
    save_text(path, heading + body, force=force)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if hasattr(data, "tolist"):
            data = data.tolist()
        if isinstance(data, str) and plain_value(data) != data:
            return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')
        return super().represent_data(data)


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


def _under(key: str, places: dict[KeyPath, _Entry]) -> dict[KeyPath, _Entry]:
    return {path[1:]: entry for path, entry in places.items() if path[:1] == (key,)}


def _outside(branch: KeyPath, places: dict[KeyPath, _Entry]) -> dict[KeyPath, _Entry]:
    return {path: entry for path, entry in places.items() if path[: len(branch)] != branch}
