"""From a preset's name or a waveform file to a Waveform."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError, suggest
from sdrkit.core.plain_data import merge
from sdrkit.core.signals.modulation import MODULATIONS
from sdrkit.core.signals.waveforms import SyncField, Training, Waveform, stable_bytes
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.recordings.descriptions.documents import Document, read_document
from sdrkit.recordings.descriptions.schema import validate
from sdrkit.recordings.descriptions.waveform_schema import WaveformSchema

PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.yaml"))}

# Keys of the pseudo-random sequences. Recordings depend on them.
_SYNC_KEY, _TRAINING_KEY, _PILOT_KEY = 1, 2, 3


def load_waveform(source: str | Path | Mapping[str, Any] = "default", **changes: Any) -> Waveform:
    """Return the waveform that a preset's name, a YAML file or a mapping describes.

    Keyword arguments replace keys of the description: `load_waveform("renew", streams=1)`.
    """
    if isinstance(source, Mapping):
        document = Document(dict(source), "the waveform")
    elif str(source).lower() in PRESETS:
        document = Document({"preset": str(source)}, f"the waveform '{source}'")
    elif os.path.exists(source) or Path(source).suffix.lower() in (".yaml", ".yml"):  # noqa: PTH110
        document = read_document(source)
    else:
        raise InputError(
            f"'{source}' is neither a waveform preset nor a file. {suggest(str(source), PRESETS)}"
        )
    return waveform_from_document(replace(document, data=merge(document.data, changes)))


def waveform_from_document(document: Document) -> Waveform:
    data = dict(document.data)
    if data.get("preset") is not None:
        preset = str(data["preset"]).strip().lower()[:60]
        if preset not in PRESETS:
            raise InputError(
                f"{document.place(('preset',))}: there is no preset called '{preset}'. "
                f"{suggest(preset, PRESETS)}"
            )
        data = merge(read_document(PRESETS[preset]).data, data)
    return _build(validate(WaveformSchema, replace(document, data=data)))


def _build(schema: WaveformSchema) -> Waveform:
    subcarriers = np.array(schema.subcarriers.used)
    pilots = schema.pilots.subcarriers if schema.pilots else []
    return Waveform(
        sample_rate=schema.sample_rate,
        fft_size=schema.fft_size,
        prefix=schema.prefix,
        subcarriers=subcarriers,
        modulation=MODULATIONS[schema.modulation],
        data_symbols=schema.data_symbols,
        training=_training(schema, len(subcarriers)),
        pilots=np.searchsorted(subcarriers, pilots),
        pilot_values=_pilot_values(schema),
        sync=_sync(schema, subcarriers),
        gap=schema.gap,
        description=schema.model_dump(mode="json"),
    )


def _sequences(
    given: list[tuple[float, float]] | None, key: int, streams: int, count: int
) -> ComplexArray:
    """Return (streams, count): the given values on every stream, or each stream's own QPSK."""
    if given is not None:
        return np.tile([complex(*pair) for pair in given], (streams, 1))
    labels = [stable_bytes([key, stream], count) & 3 for stream in range(streams)]
    return MODULATIONS["qpsk"].points[np.array(labels)]


def _sync(schema: WaveformSchema, subcarriers: IntArray) -> SyncField | None:
    if schema.sync is None:
        return None
    tones = np.searchsorted(subcarriers, schema.sync_subcarriers)
    values = np.zeros((schema.streams, len(subcarriers)), np.complex64)
    values[:, tones] = _sequences(schema.sync.values, _SYNC_KEY, schema.streams, len(tones))
    values /= np.sqrt(np.mean(np.abs(values) ** 2))
    return SyncField(values, schema.sync.period, schema.sync.length)


def _training(schema: WaveformSchema, used: int) -> Training:
    streams = schema.streams
    sequences = _sequences(schema.training.values, _TRAINING_KEY, streams, used)
    if schema.training.layout == "comb":
        teeth = np.arange(used) % streams == np.arange(streams)[:, None]
        values = (sequences * teeth * np.sqrt(streams))[None]
    else:
        values = np.eye(streams)[..., None] * sequences
    return Training(values.astype(np.complex64), schema.training_prefix, schema.training.repeats)


def _pilot_values(schema: WaveformSchema) -> ComplexArray:
    if schema.pilots is None:
        return np.zeros((schema.streams, schema.data_symbols, 0), np.complex64)
    count = len(schema.pilots.subcarriers)
    values = _sequences(schema.pilots.values, _PILOT_KEY, schema.streams, count)
    polarity = np.resize(schema.pilots.polarity, schema.data_symbols)
    return (values[:, None] * polarity[:, None]).astype(np.complex64)
