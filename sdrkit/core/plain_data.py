"""Mappings, lists and numbers, as JSON and YAML hold them."""

import math
from collections.abc import Mapping
from typing import Any


def plain_data(value: Any, *, keep_empty_keys: bool = True) -> Any:
    """Return arrays and tuples as lists, and numbers that are not finite as None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            key: plain_data(item, keep_empty_keys=keep_empty_keys)
            for key, item in value.items()
            if keep_empty_keys or item is not None
        }
    if isinstance(value, list | tuple):
        return [plain_data(item, keep_empty_keys=keep_empty_keys) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes` laid over it, section by section."""
    merged = dict(base)
    for key, value in changes.items():
        both_sections = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both_sections else value
    return merged
