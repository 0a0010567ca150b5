"""From a URI to an open radio."""

import importlib
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from sdrkit.core.errors import InputError, suggest
from sdrkit.radios.base import Radio, RadioRequest

_Opener = Callable[[str, RadioRequest], Radio]

ENTRY_POINT_GROUP = "sdrkit.radios"
# Named, not imported, so that a driver is loaded only when its URI is used.
_BUILT_IN = {
    "sim": ("sdrkit.radios.sim.radio", "open_sim"),
    "file": ("sdrkit.radios.file", "FileRadio"),
    "pluto": ("sdrkit.radios.pluto.radio", "open_pluto"),
    "uhd": ("sdrkit.radios.usrp.radio", "open_usrp"),
}
_OTHER_NAMES = {"usrp": "uhd:ARGS", "ip": "pluto:ip:HOST", "usb": "pluto:usb:..."}


def open_radio(uri: str, **request: Any) -> Radio:
    """Open `sim:`, `file:PATH`, `uhd:ARGS`, `pluto:ip:HOST` or a third party's radio.

    The keywords are the fields of `RadioRequest`. Use the result in a `with` statement.
    """
    scheme, address = split_uri(uri)
    return _opener(scheme, uri)(address, RadioRequest(**request))


def split_uri(uri: str) -> tuple[str, str]:
    scheme, _, address = uri.strip().partition(":")
    return scheme.lower(), address.strip()


def _schemes() -> list[str]:
    return [*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(_BUILT_IN))]


def _opener(scheme: str, uri: str) -> _Opener:
    if scheme in _BUILT_IN:
        module, name = _BUILT_IN[scheme]
        return getattr(importlib.import_module(module), name)
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=scheme):
        try:
            return entry.load()
        except (ImportError, AttributeError, OSError) as error:
            raise InputError(
                f"the backend for '{scheme}:' ({entry.value}) does not load: {error}. "
                "Reinstall the package that supplies it."
            ) from error
    raise InputError(f"'{uri}' names no kind of radio. {_hint(scheme, uri)}")


def _hint(scheme: str, uri: str) -> str:
    if scheme in _OTHER_NAMES:
        return f"Write it as {_OTHER_NAMES[scheme]}."
    if ":" not in uri and ("/" in uri or Path(uri).suffix[1:2].isalpha()):
        return f"For a recording, write file:{uri}."
    return suggest(f"{scheme}:", [f"{name}:" for name in _schemes()])
