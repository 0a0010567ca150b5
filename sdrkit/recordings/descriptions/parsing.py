"""From YAML text to plain data, within limits and with the line of each key."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.scalars import dotted, plain_key, plain_value
from sdrkit.recordings.limits import MAX_ALIASES, MAX_NESTING, MAX_TYPED_VALUES

KeyPath = tuple[str | int, ...]

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_ODD_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\u200b\ufeff")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
# YAML would take the second colon of `radio: sim:` for the start of a section.
_BARE_URI = re.compile(r"^( *[\w-]+: +)([\w+-]+:)(?= *$| +#)", re.MULTILINE)


@dataclass
class Parsed:
    """`spellings` keeps numbers as they were typed, for a key that wants text: serial 0012."""

    value: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    spellings: dict[KeyPath, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Anchor:
    """A value, with what each alias of it adds towards the limits."""

    value: Any
    values: int
    depth: int


def parse_yaml(text: str, name: str) -> Parsed:
    text = _tidy(text, name)
    try:
        return _Builder(text, name).build()
    except yaml.YAMLError as error:
        raise _syntax_refusal(text, name, error) from error


def _tidy(text: str, name: str) -> str:
    """Put right what YAML forbids but can only mean one thing."""
    text = text.translate(_ODD_SPACES)
    if control := _CONTROL.search(text):
        raise InputError(
            f"{name}, line {_line_at(text, control)}: this is not plain text, since it holds the "
            f"character {control[0]!r}. Give a YAML file."
        )
    tabbed = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if tabbed and re.search(r"^\t* +[^\s#]", text, re.MULTILINE):
        raise InputError(
            f"{name}, line {_line_at(text, tabbed)}: this line is indented with a tab, and others "
            "with spaces. Use spaces throughout."
        )
    return _BARE_URI.sub(r"\1'\2'", text.replace("\t", "    "))


def _line_at(text: str, match: re.Match[str]) -> int:
    return text.count("\n", 0, match.start()) + 1


def _syntax_refusal(text: str, name: str, error: yaml.YAMLError) -> InputError:
    problem = getattr(error, "problem", None) or "unreadable text"
    marks = [getattr(error, each, None) for each in ("context_mark", "problem_mark")]
    lines = text.split("\n")
    numbers = [min(mark.line, len(lines) - 1) for mark in marks if mark] or [0]
    # In a block the cause is where parsing stopped. Elsewhere it is where something was opened.
    number = numbers[-1] if "block" in str(getattr(error, "context", "")) else numbers[0]
    fix = "Check the indentation, and that brackets and quotes are closed."
    if "nesting" in problem:
        fix = f"Keep within the limit of {MAX_NESTING} levels."
    if "escape" in problem or "hex" in problem:
        fix = "Put a path with backslashes in 'single quotes'."
    for near in (number, max(0, number - 1)):
        if re.match(r" *[\w-]+(?::[^\s:]| *=)", lines[near]):
            number, fix = near, "Write 'key: value', with a colon and then a space."
            break
    return InputError(f"{name}, line {number + 1}: this is not valid YAML ({problem}). {fix}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, text: str, name: str) -> None:
        self._events = yaml.parse(text, _Loader)
        self._name = name
        self._parsed = Parsed()
        self._anchors: dict[str, _Anchor] = {}
        self._values = self._aliases = self._deepest = 0

    def build(self) -> Parsed:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, ())) is not None:
                if self._parsed.value is not None:
                    raise self._refusal(event, "a second document begins here. Remove the '---'")
                self._parsed.value = value
        return self._parsed

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag is not None and event.tag not in _TAGS:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")[:60]
            raise self._refusal(event, f"the tag {tag} is not read. Write a plain value")
        values, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(path))
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(event, path)
        else:
            value = self._mapping(path)
        if event.anchor:
            depth = self._deepest - len(path)
            self._anchors[event.anchor] = _Anchor(value, self._values - values, depth)
        self._deepest = max(deepest, self._deepest)
        return value

    def _scalar(self, event: Any, path: KeyPath) -> Any:
        if event.style or (event.tag or "").endswith(":str"):
            return event.value
        value = plain_value(event.value)
        if isinstance(value, int | float) and str(value) != event.value:
            self._parsed.spellings[path] = event.value
        return value

    def _sequence(self, start: Any, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if _line(event) != _line(start) or not start.flow_style:
                self._parsed.lines[(*path, len(items))] = _line(event)
            items.append(self._node(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        data: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key must be a plain word. Write 'key: value'")
            key = plain_key(event.value)
            place = (*path, key)
            if key in data:
                first = self._parsed.lines[place]
                raise self._refusal(
                    event, f"'{dotted(place)}' is repeated from line {first}. Keep one of them"
                )
            self._parsed.lines[place] = _line(event)
            data[key] = self._node(next(self._events), place)
        bases = data.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._refusal(event, "'<<' needs a section to copy. Write '<<: *name'")
            data = base | data
        return data

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            raise self._refusal(
                event,
                f"*{event.anchor[:60]} is an alias of nothing that is complete above it. "
                "If it is text, put it in quotes",
            )
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._refusal(
                event, f"this is past the limit of {MAX_ALIASES} aliases. Use fewer"
            )
        anchor = self._anchors[event.anchor]
        self._count(event, anchor.values, len(path) + anchor.depth)
        return anchor.value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            raise self._refusal(
                event, f"this is nested deeper than the limit of {MAX_NESTING} levels. Flatten it"
            )
        if self._values > MAX_TYPED_VALUES:
            raise self._refusal(
                event,
                f"this is past the limit of {MAX_TYPED_VALUES:,} values, with aliases written "
                "out. Split the file",
            )

    def _refusal(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._name}, line {_line(event)}: {message}.")
