"""The array and the calibration for a recording: those that the user names, or else its own."""

from pathlib import Path

from sdrkit.calibration.files import load_calibration
from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.recordings.descriptions.array_files import load_array
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.recording import Recording


def calibration_for(
    recording: Recording, given: Calibration | str | Path | None
) -> Calibration | None:
    if given is None and recording.description.get("calibration") is not None:
        return load_calibration(stored_section(recording, "calibration").data, recording.settings)
    return load_calibration(given, recording.settings) if isinstance(given, str | Path) else given


def array_for(recording: Recording, given: AntennaArray | str | Path | None) -> AntennaArray | None:
    stored, frequency = recording.description.get("array"), recording.settings.frequency
    if given is None and stored is not None:
        is_name = isinstance(stored, str) and stored.startswith(("ula:", "upa:"))
        return load_array(stored if is_name else stored_section(recording, "array").data, frequency)
    return load_array(given, frequency) if isinstance(given, str | Path) else given


def stored_section(recording: Recording, key: str) -> Document:
    """Stored descriptions are whole in themselves: a recording never points to another file."""
    data = recording.description.get(key) or {}
    if key == "waveform" and isinstance(data, str):
        data = {"preset": data}
    if not isinstance(data, dict):
        raise damaged(recording, key)
    return Document(data, f"the {key} stored in {recording.name}")


def damaged(recording: Recording, key: str) -> InputError:
    return InputError(
        f"{recording.name}: the stored sdrkit:{key} is damaged. Remove it from the metadata."
    )
