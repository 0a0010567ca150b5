"""The fields of SigMF metadata, each checked as it is taken."""

import json
from dataclasses import dataclass
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.text import decode_text
from sdrkit.recordings.limits import MAX_METADATA_BYTES, MAX_METADATA_VALUES, MAX_NESTING
from sdrkit.recordings.storage import ByteRange

EXTENSION, EXTENSION_VERSION = "sdrkit", "1.0.0"
SETTINGS_KEY, CALIBRATION_KEY = "sdrkit:settings", "sdrkit:is_calibration"
_LARGEST_INDEX = 2**62


@dataclass(frozen=True)
class Fields:
    """One JSON object of the file called `name`. A field that is null counts as absent."""

    name: str
    data: dict[str, Any]

    def section(self, key: str) -> "Fields":
        return Fields(self.name, self._take(key, dict, "an object") or {})

    def sections(self, key: str) -> list["Fields"]:
        items = self.items(key)
        if not all(isinstance(item, dict) for item in items):
            raise self.refusal(key, "a list of objects")
        return [Fields(self.name, item) for item in items]

    def items(self, key: str) -> list[Any]:
        return self._take(key, list, "a list") or []

    def text(self, key: str) -> str | None:
        return self._take(key, str, "text")

    def number(self, key: str) -> float | None:
        value = self.data.get(key)
        if value is None:
            return None
        if not is_number(value):
            raise self.refusal(key, "a number")
        return float(value)

    def count(self, key: str, default: int = 0) -> int:
        value = self.data.get(key)
        if value is None:
            return default
        if not (is_number(value) and 0 <= value <= _LARGEST_INDEX and value == int(value)):
            raise self.refusal(key, "a whole number from 0 up")
        return int(value)

    def refusal(self, key: str, expected: str) -> InputError:
        value = json.dumps(self.data.get(key))
        shown = value if len(value) <= 40 else f"{value[:40]}..."
        return InputError(f"{self.name}: {key} is {shown}, but must be {expected}. Correct it.")

    def _take(self, key: str, kind: type, expected: str) -> Any:
        value = self.data.get(key)
        if value is not None and not isinstance(value, kind):
            raise self.refusal(key, expected)
        return value


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def read_fields(file: ByteRange) -> tuple[Fields, list[str]]:
    """Return the metadata, and any warning. A doubtful accent is no reason to refuse samples."""
    decoded = decode_text(_content(file), file.name)
    data = _parse(decoded.text, file.name)
    if not isinstance(data, dict):
        raise InputError(f"{file.name} is not SigMF metadata, which is one JSON object. Check it.")
    return Fields(file.name, data), [decoded.doubt] if decoded.doubt else []


def _content(file: ByteRange) -> bytes:
    """Count the values roughly before parsing, since each takes far more memory than its text."""
    content = file.read() if file.size <= MAX_METADATA_BYTES else None
    if content is None or sum(map(content.count, b",[{")) > MAX_METADATA_VALUES:
        raise InputError(
            f"{file.name} is past the limit for metadata of {MAX_METADATA_BYTES >> 20} MB and "
            f"{MAX_METADATA_VALUES:,} values. Remove its annotations, or split the recording."
        )
    return content


def _parse(text: str, name: str) -> Any:
    try:
        data = json.loads(text)
        if not _is_too_deep(data):
            return data
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}). Correct it, "
            "or copy the file again."
        ) from error
    except RecursionError:
        pass
    raise InputError(f"{name} is nested deeper than the limit of {MAX_NESTING} levels. Flatten it.")


def _is_too_deep(data: Any) -> bool:
    level: list[Any] = [[data]]
    for _ in range(MAX_NESTING + 1):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [each for items in children for each in items if isinstance(each, dict | list)]
    return bool(level)


def check_versions(top: Fields) -> list[str]:
    """Refuse what a later SigMF or sdrkit wrote. Return warnings about unknown extensions."""
    _check_major(top.name, "SigMF", top.data.get("core:version"))
    declared = top.data.get("core:extensions")
    warnings = []
    # Before SigMF 1.0 the extensions were an object, which says nothing that matters here.
    for extension in declared if isinstance(declared, list) else []:
        name = extension.get("name") if isinstance(extension, dict) else None
        if name == EXTENSION:
            _check_major(top.name, "the sdrkit extension", extension.get("version"))
        elif name not in (None, "spatial", "antenna") and extension.get("optional") is False:
            warnings.append(
                f"{top.name} requires the SigMF extension '{str(name)[:40]}', which sdrkit does "
                "not know. The samples were read without it."
            )
    return warnings


def _check_major(name: str, what: str, version: object) -> None:
    major = str(version).lstrip("v").partition(".")[0]
    if major.isdecimal() and major.lstrip("0") not in ("", "1"):
        raise InputError(
            f"{name} uses version {str(version)[:20]} of {what}, but this sdrkit reads up to "
            "version 1. Upgrade sdrkit."
        )
