"""A YAML file as plain data that remembers where each key came from."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.parsing import KeyPath, parse_yaml
from sdrkit.recordings.descriptions.scalars import plain_value
from sdrkit.recordings.descriptions.text import decode_text
from sdrkit.recordings.limits import MAX_TYPED_BYTES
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


def _under(key: str, places: dict[KeyPath, _Entry]) -> dict[KeyPath, _Entry]:
    return {path[1:]: entry for path, entry in places.items() if path[:1] == (key,)}
