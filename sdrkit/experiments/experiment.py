"""From an experiment file and the changes typed beside it to an Experiment."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.core.plain_data import merge
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.schema import ExperimentSchema
from sdrkit.radios.registry import split_uri
from sdrkit.recordings.descriptions.documents import Document, read_document
from sdrkit.recordings.descriptions.overrides import apply_settings
from sdrkit.recordings.descriptions.scalars import plain_key
from sdrkit.recordings.descriptions.schema import FileModel, validate
from sdrkit.recordings.descriptions.waveform_files import (
    PRESETS,
    load_waveform,
    waveform_from_document,
)
from sdrkit.recordings.descriptions.waveform_schema import WaveformSchema

_PATH_KEYS = ("waveform", "array", "calibration.file", "radio.chain_calibration", "simulator.array")


@dataclass(frozen=True, eq=False)
class Experiment:
    """Checked settings, and the waveform that they describe. Make one with `load_experiment`."""

    settings: ExperimentSchema
    waveform: Waveform
    name: str

    def states(self, key: str) -> bool:
        """Whether the user gave this top-level key, and did not leave it to its default."""
        return key in self.settings.model_fields_set


def load_experiment(
    source: str | Path | Mapping[str, Any] | None = None,
    settings: Iterable[str] = (),
    **changes: Any,
) -> Experiment:
    """Return the experiment of a YAML file or a mapping, or else the built-in simulated link.

    `settings` are `section.key=value`, as `--set` takes them. Keywords are laid over the result:
    `load_experiment(frames=5, receiver={"nc": 8})`. Paths in a file count from its folder.
    """
    if source is None or isinstance(source, Mapping):
        document = _in_full(Document(dict(source or {}), "the experiment"))
    else:
        document = _in_full(read_document(source), Path(source).expanduser().parent)
    for setting in settings:
        document = _in_full(_with_setting(document, setting))
    given = _in_full(Document(changes, document.name)).data
    flags = document.flags | dict.fromkeys(_paths(given), "the run's options")
    document = replace(document, data=merge(document.data, given), flags=flags)
    schema = validate(ExperimentSchema, document)
    return Experiment(schema, _waveform(document.section("waveform")), document.name)


def _with_setting(document: Document, setting: str) -> Document:
    """Apply one setting. A key that only one section has needs no section: `snr_db=10`."""
    key = plain_key(setting.partition("=")[0].partition(".")[0])
    fields = ExperimentSchema.model_fields
    models = {name: field.annotation for name, field in fields.items()}
    sections = [
        name
        for name, model in (models | {"waveform": WaveformSchema}).items()
        if _is_section(model) and key in model.model_fields  # type: ignore[union-attr]
    ]
    if key in fields or not sections:
        return apply_settings(document, [setting])
    if len(sections) > 1:
        choices = " or ".join(f"{section}.{key}" for section in sections)
        raise InputError(f"--set {setting[:80]}: several sections have that key. Write {choices}.")
    return apply_settings(document, [f"{sections[0]}.{setting.strip()}"])


def _is_section(annotation: Any) -> bool:
    return hasattr(annotation, "model_fields") and issubclass(annotation, FileModel)


def _in_full(document: Document, folder: Path | None = None) -> Document:
    """Write out the sections that were given as one value, such as `radio: sim:`."""
    data = dict(document.data)
    if isinstance(data.get("radio"), str):
        data["radio"] = {"uri": data["radio"]}
    calibration = data.get("calibration")
    if isinstance(calibration, bool) or str(calibration).lower() in ("none", "off"):
        data["calibration"] = {"measure": calibration is True} if calibration is not None else {}
    elif isinstance(calibration, str | Path):
        data["calibration"] = {"file": str(calibration)}
    if folder:
        data = _with_paths_from(folder, data)
    waveform = data.get("waveform", {})
    if isinstance(waveform, Waveform):
        data["waveform"] = dict(waveform.description)
    elif str(waveform).lower() in PRESETS:
        data["waveform"] = {"preset": waveform}
    elif not isinstance(waveform, Mapping):
        data["waveform"] = {} if waveform is None else _waveform_file(document, str(waveform))
    return replace(document, data=data)


def _waveform_file(document: Document, path: str) -> dict[str, Any]:
    try:
        return dict(load_waveform(path).description)
    except InputError as error:
        raise InputError(f"{document.place(('waveform',))}: {error}") from error


def _waveform(section: Document) -> Waveform:
    is_whole = "preset" in section.data or {"fft_size", "subcarriers"} <= section.data.keys()
    data = section.data if is_whole else {"preset": "default"} | section.data
    return waveform_from_document(replace(section, data=data))


def _with_paths_from(folder: Path, data: dict[str, Any]) -> dict[str, Any]:
    for key in _PATH_KEYS:
        section, _, name = key.rpartition(".")
        holder = data.get(section) if section else data
        if isinstance(holder, dict) and isinstance(holder.get(name), str):
            holder[name] = _placed(holder[name], folder)
    radio = data.get("radio")
    if isinstance(radio, dict):
        scheme, address = split_uri(str(radio.get("uri")))
        if scheme == "file" and address:
            radio["uri"] = f"file:{folder / Path(address.removeprefix('//')).expanduser()}"
    return data


def _placed(value: str, folder: Path) -> str:
    """Return a path as seen from `folder`, and leave a name such as `renew` or `ula:4` alone."""
    if value.lower() in PRESETS:
        return value
    path = folder / Path(value).expanduser()
    is_file = path.suffix.lower() in (".yaml", ".yml") or os.path.lexists(path)
    return str(path) if is_file else value


def _paths(data: Mapping[str, Any]) -> list[tuple[str | int, ...]]:
    """Return the path to each value in nested sections."""
    return [
        (key, *inner)
        for key, value in data.items()
        for inner in (_paths(value) if isinstance(value, Mapping) else [()])
    ]
