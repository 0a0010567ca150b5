"""Checking a document against a pydantic model, with one message for the first mistake."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.conforming import conform
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.parsing import KeyPath
from sdrkit.recordings.descriptions.scalars import dotted
from sdrkit.recordings.descriptions.units import parse_hertz, parse_seconds

Hertz = Annotated[float, BeforeValidator(parse_hertz)]
PositiveHertz = Annotated[Hertz, Field(gt=0)]
Seconds = Annotated[float, BeforeValidator(parse_seconds), Field(ge=0)]
Decibels = Annotated[float, Field(ge=-200, le=200)]

# By pydantic's type of error, or by the first word of that.
_EXPECTED = {
    "greater_than": "above {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "at most {le}",
    "multiple_of": "a multiple of {multiple_of}",
    "finite": "a finite number",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string_type": "text",
    "list": "a list in [square brackets]",
    "tuple": "a list in [square brackets]",
    "model": "a section, with 'key: value' on the lines under it",
    "dict": "a section, with 'key: value' on the lines under it",
}


class FileModel(BaseModel):
    """The base of every schema: unknown keys and non-finite numbers are mistakes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


_Model = TypeVar("_Model", bound=BaseModel)


def validate(model: type[_Model], document: Document) -> _Model:
    data = conform(model, document.data, document)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(_explain(_most_telling(error, data), data, document)) from error


def _most_telling(error: ValidationError, data: Any) -> Mapping[str, Any]:
    """A union fails once for each alternative. The one that got furthest is the one meant."""
    errors = error.errors(include_url=False)
    first = _path(errors[0]["loc"], data)
    same_key = [each for each in errors[:20] if _path(each["loc"], data)[: len(first)] == first]
    return max(same_key, key=lambda e: (len(_path(e["loc"], data)), not e["type"].endswith("type")))


def _path(location: KeyPath, data: Any) -> KeyPath:
    """Return the steps of pydantic's location that are in the data, without its union labels."""
    path = []
    for step in location:
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            path.append(step)
            data = data[step]
    return tuple(path)


def _explain(error: Mapping[str, Any], data: Any, document: Document) -> str:
    path = _path(error["loc"], data)
    if error["type"] not in ("value_error", "assertion_error"):
        return f"{document.place(path)}: {_complaint(error, path)}"
    message = str(error["ctx"]["error"]).rstrip(".")
    # A check across keys has no place of its own, but its message opens with a key.
    opening = _path((*path, *message.partition(" ")[0].split(".")), data)
    subject = f"{dotted(path)}: " if path else ""
    return f"{document.place(opening)}: {subject}{message}."


def _complaint(error: Mapping[str, Any], path: KeyPath) -> str:
    kind, value, limits = error["type"], error["input"], error.get("ctx", {})
    key, last = dotted(path), error["loc"][-1] if error["loc"] else ""
    if kind == "missing" and isinstance(last, str):
        return f"the key '{dotted((*path, last))}' is missing. Add it."
    if kind == "missing":
        return f"{key} has too few values. Add the rest."
    if kind in ("too_short", "too_long"):
        bound = "at least {min_length}" if kind == "too_short" else "at most {max_length}"
        return f"{key} has {len(value):,} values. Give {bound.format(**limits)}."
    if kind == "literal_error":
        choices = re.split(r", | or ", limits["expected"].replace("'", ""))
        # The nearest choice alone would mislead: 32qam is no slip of the finger for 256qam.
        return f"{key} cannot be {_shown(value)}. Choose from: {', '.join(choices)}."
    expected = _EXPECTED.get(kind) or _EXPECTED.get(kind.partition("_")[0])
    if expected is None:
        return f"{key} cannot be {_shown(value)}: {error['msg']}."
    expected = expected.format(**{name: _shown(limit) for name, limit in limits.items()})
    if isinstance(value, str) and re.match(r"[-+]?\d+,\d", value):
        expected += ", with no comma in it"
    return f"{key} is {_shown(value)}, but must be {expected}."


def _shown(value: object) -> str:
    if value is None:
        return "empty"
    if isinstance(value, Mapping | list | tuple):
        return "a section" if isinstance(value, Mapping) else "a list"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= 40 else f"{text[:40]}..."
    return f"'{text}'" if isinstance(value, str) else text
