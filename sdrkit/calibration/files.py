"""Calibration files: one calibration, or a sweep of them over frequency and gain."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.calibration.model import Calibration, Reciprocity, Ripple, Uncertainty
from sdrkit.calibration.schema import (
    VERSION,
    PointSchema,
    ReciprocitySchema,
    RippleSchema,
    SingleSchema,
    SweepSchema,
)
from sdrkit.calibration.validity import distance, same_point
from sdrkit.core.errors import InputError
from sdrkit.core.plain_data import plain_data
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.recordings.descriptions.documents import Document, read_document, write_document
from sdrkit.recordings.descriptions.schema import validate

_Source = str | Path | Mapping[str, Any]

_HEADER = "An sdrkit calibration: the error of each chain, relative to the reference channel."


def load_calibration(source: _Source, settings: StreamSettings | None = None) -> Calibration:
    """Read a calibration. Of a sweep, return the point nearest to `settings`.

    Without `settings` that is the first point. Settings with another number of channels are
    refused. Ask the result for its `mismatches`.
    """
    sweep = load_sweep(source)
    if settings is None:
        return sweep[0]
    nearest = min(sweep, key=lambda point: distance(_settings_of(point), settings))
    nearest.require_channels(settings.channels, _name(source))
    if len(sweep) > 1 and _is_a_guess(sweep, nearest, settings):
        raise InputError(
            f"{_name(source)} holds a sweep, but the samples do not say at which frequency or gain "
            "they were taken. Pass --frequency, or use a file with one calibration."
        )
    return nearest


def load_sweep(source: _Source) -> list[Calibration]:
    """Read every calibration that a file holds."""
    if isinstance(source, Mapping):
        document = Document(dict(source), _name(source))
    else:
        document = read_document(source)
    if "sweep" in document.data:
        return [_from_schema(point) for point in validate(SweepSchema, document).sweep]
    return [_from_schema(validate(SingleSchema, document))]


def save_calibration(
    calibration: Calibration | Sequence[Calibration], path: str | Path, *, force: bool = False
) -> None:
    """Write one calibration or a sweep. An existing file is replaced only with `force`."""
    sweep = [calibration] if isinstance(calibration, Calibration) else calibration
    points = [_rounded(_describe_point(point)) for point in sweep]
    data = {"version": VERSION} | (points[0] if len(points) == 1 else {"sweep": points})
    write_document(path, data, force=force, comment=_HEADER)


def add_to_sweep(
    sweep: Sequence[Calibration], point: Calibration, *, force: bool = False
) -> list[Calibration]:
    """Return `sweep` with `point`, which replaces one at the same settings only with `force`."""
    for held in sweep:
        held.require_channels(point.channels, "the sweep")
    kept = [held for held in sweep if not same_point(_settings_of(held), _settings_of(point))]
    if len(kept) < len(sweep) and not force:
        raise InputError(
            "the sweep already holds a calibration at these settings. Change the frequency or the "
            "gain, or pass --force to replace that one."
        )
    return [*kept, point]


def describe_calibration(calibration: Calibration) -> dict[str, Any]:
    """Return what `load_calibration` reads back as this calibration, for a recording to store."""
    return {"version": VERSION} | _describe_point(calibration)


def _name(source: _Source) -> str:
    return "the calibration" if isinstance(source, Mapping) else str(source)


def _settings_of(calibration: Calibration) -> StreamSettings:
    return calibration.settings or StreamSettings(calibration.channels)


def _is_a_guess(sweep: list[Calibration], nearest: Calibration, used: StreamSettings) -> bool:
    """Return whether another point fits as well only because a setting in use is unknown."""
    best = distance(_settings_of(nearest), used)
    ties = [held for held in map(_settings_of, sweep) if distance(held, used) == best]
    return any(
        getattr(used, key) is None and len({getattr(held, key) for held in ties}) > 1
        for key in ("frequency", "gains_db")
    )


def _describe_point(calibration: Calibration) -> dict[str, Any]:
    settings = asdict(_settings_of(calibration))
    del settings["channels"]
    ripple, reciprocity = calibration.ripple, calibration.reciprocity
    return plain_data(
        {
            "source": calibration.source,
            "time": calibration.time,
            "valid_for": settings if any(settings.values()) else None,
            "reference": calibration.reference,
            "phase_deg": calibration.phase_deg,
            "gain_db": calibration.gain_db,
            "delay_samples": calibration.delay_samples,
            "uncertainty": calibration.uncertainty and asdict(calibration.uncertainty),
            "dc": _pairs(calibration.dc),
            "iq_image": _pairs(calibration.images),
            "iq_swapped": calibration.swapped or None,
            "ripple": ripple and {"frequencies": ripple.frequencies} | _polar(ripple.response),
            "reciprocity": reciprocity
            and _polar(reciprocity.gains) | {"delay_samples": reciprocity.delays},
            "warnings": calibration.warnings or None,
        },
        keep_empty_keys=False,
    )


def _from_schema(point: PointSchema) -> Calibration:
    channels = len(point.phase_deg)
    phases, delays = _numbers(point.phase_deg), _numbers(point.delay_samples or [None] * channels)
    widths, ripple, ratios = point.uncertainty, point.ripple, point.reciprocity
    return Calibration(
        gains=_from_polar(point),
        delays=np.nan_to_num(delays),
        reference=point.reference,
        delays_known=not np.isnan(delays).all(),
        unmeasured=tuple(np.flatnonzero(np.isnan(phases)).tolist()),
        uncertainty=Uncertainty(**{key: _numbers(row) for key, row in widths}) if widths else None,
        dc=None if point.dc is None else _numbers(point.dc) @ [1, 1j],
        images=None if point.iq_image is None else _numbers(point.iq_image) @ [1, 1j],
        swapped=tuple(sorted(set(point.iq_swapped))),
        ripple=Ripple(_numbers(ripple.frequencies), _from_polar(ripple)) if ripple else None,
        reciprocity=(
            Reciprocity(_from_polar(ratios), _numbers(ratios.delay_samples)) if ratios else None
        ),
        settings=StreamSettings(channels, **dict(point.valid_for or {})),
        time=point.time,
        source=point.source,
        warnings=point.warnings,
    )


def _numbers(values: Any) -> RealArray:
    return np.array(values, float)


def _from_polar(part: PointSchema | RippleSchema | ReciprocitySchema) -> ComplexArray:
    phase, gain = (np.nan_to_num(_numbers(each)) for each in (part.phase_deg, part.gain_db or 0))
    return 10 ** (gain / 20) * np.exp(1j * np.radians(phase))


def _polar(values: ComplexArray) -> dict[str, RealArray]:
    return {"phase_deg": np.angle(values, deg=True), "gain_db": 20 * np.log10(np.abs(values))}


def _pairs(values: ComplexArray | None) -> RealArray | None:
    return None if values is None else np.stack([values.real, values.imag], axis=-1)


def _rounded(value: Any) -> Any:
    """Keep five decimals, or four figures of a small number, and never write -0.0."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if not isinstance(value, float):
        return value
    return (round(value, 5) if abs(value) >= 0.01 else float(f"{value:.4g}")) + 0.0
