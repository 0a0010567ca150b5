"""A calibration or an inspection as plain data for JSON, and in words for a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sdrkit.calibration.health.inspection import Inspection
from sdrkit.calibration.model import Calibration
from sdrkit.core.metrics import decibels
from sdrkit.core.types import ComplexArray, RealArray

_SUMMARY_VERSION = 1
_CHAIN_KEYS = ("phase_deg", "gain_db", "delay_samples")

# Each column's title and decimals.
_COLUMNS = {
    "power_dbfs": ("Power (dBFS)", 1),
    "phase_deg": ("Phase (deg)", 2),
    "gain_db": ("Gain (dB)", 2),
    "delay_samples": ("Delay (samples)", 3),
    "best_coherence": ("Coherence", 2),
    "dc_dbfs": ("DC (dBFS)", 1),
    "iq_image_db": ("IQ image (dB)", 1),
    "clipped_share": ("Clipped", 2),
}


def calibration_summary(calibration: Calibration) -> dict[str, Any]:
    settings, widths = calibration.settings, calibration.uncertainty
    return {
        "version": _SUMMARY_VERSION,
        "channels": calibration.channels,
        "reference": calibration.reference,
        **{key: _listed(getattr(calibration, key)) for key in _CHAIN_KEYS},
        "uncertainty": widths and {key: _listed(getattr(widths, key)) for key in _CHAIN_KEYS},
        "dc_dbfs": _levels_db(calibration.dc),
        "iq_image_db": _levels_db(calibration.images),
        "iq_swapped": list(calibration.swapped),
        "has_ripple": calibration.ripple is not None,
        "source": calibration.source,
        "frequency": settings and settings.frequency,
        "radio_gains_db": settings and settings.gains_db,
        "warnings": list(calibration.warnings),
    }


def inspection_summary(seen: Inspection) -> dict[str, Any]:
    levels, chains, directions = seen.levels, seen.chains, seen.directions
    unknown = np.full(levels.channels, np.nan)
    others = seen.coherence - np.eye(levels.channels)
    arrivals = directions and directions.arrivals
    return {
        "version": _SUMMARY_VERSION,
        "channels": levels.channels,
        "samples": levels.samples,
        "sample_rate": seen.settings.sample_rate,
        "frequency": seen.settings.frequency,
        "power_dbfs": _listed(levels.power_dbfs),
        "dc_dbfs": _levels_db(levels.dc),
        "clipped_share": _listed(levels.clipped / levels.samples),
        "coherence": seen.coherence.tolist(),
        "best_coherence": _listed(others.max(axis=1) if levels.channels > 1 else unknown),
        "reference": chains and chains.reference,
        **{key: _listed(getattr(chains, key, unknown)) for key in _CHAIN_KEYS},
        "sources": directions and directions.sources,
        "aoa_deg": _listed(np.degrees(arrivals.azimuths)) if arrivals else [],
        "aoa_power_dbfs": _listed(decibels(arrivals.powers)) if arrivals else [],
        "elevation_deg": _listed(np.degrees(directions.arrivals.elevations))
        if directions and directions.has_elevation
        else None,
        "aoa_by_method_deg": directions
        and {
            name: _listed(np.degrees(directions.peaks(name)).round(1))
            for name in directions.spectra
        },
        "warnings": list(seen.warnings),
    }


def channel_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Return a header and a row for each channel, with the columns that the summary has."""
    keys = [key for key in _COLUMNS if any(value is not None for value in summary.get(key) or ())]
    widths = summary.get("uncertainty") or {}
    rows = [
        [
            f"{channel}{' (reference)' if channel == summary['reference'] else ''}",
            *(_cell(summary[key], widths.get(key), channel, key) for key in keys),
        ]
        for channel in range(summary["channels"])
    ]
    return ["Channel", *(_COLUMNS[key][0] for key in keys)], rows


def inspection_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rate, carrier = summary["sample_rate"], summary["frequency"]
    length = f" ({_duration(summary['samples'] / rate)} at {rate / 1e6:g} MS/s)" if rate else ""
    facts = [("Channels", str(summary["channels"])), ("Samples", f"{summary['samples']:,}{length}")]
    facts += [("Frequency", f"{carrier / 1e6:.9g} MHz")] if carrier else []
    facts += [("Gaps", f"{summary['gaps']:,}")] if summary.get("gaps") else []
    facts.append(("Calibration", "applied" if summary.get("calibrated") else "none"))
    if summary["sources"] is not None:
        facts.append(("Independent sources", str(summary["sources"])))
    angles = {"Angles of arrival": summary["aoa_deg"], "Elevations": summary["elevation_deg"]}
    for name, peaks in (summary["aoa_by_method_deg"] or {}).items():
        angles[f"  {method_label(name)} peaks"] = peaks
    facts += [
        (label, f"{', '.join(f'{value:.1f}' for value in values)} deg")
        for label, values in angles.items()
        if values
    ]
    count = len(summary["warnings"])
    return [
        *facts,
        ("Health", f"{count} warning{'s' * (count > 1)}" if count else "no fault found"),
    ]


def method_label(name: str) -> str:
    return name.capitalize() if name == "bartlett" else name.upper()


def _duration(seconds: float) -> str:
    return f"{1e3 * seconds:.4g} ms" if seconds < 1 else f"{seconds:,.2f} s"


def _cell(values: Sequence[Any], widths: Sequence[Any] | None, channel: int, key: str) -> str:
    value, digits = values[channel], _COLUMNS[key][1]
    if value is None:
        return "-"
    if key == "clipped_share":
        return f"{value:.{digits}%}"
    text = f"{round(value, digits) + 0.0:.{digits}f}"
    if widths and widths[channel]:
        return f"{text} +-{max(widths[channel], 10**-digits):.{digits}f}"
    return text


def _listed(values: RealArray) -> list[float | None]:
    return [float(value) + 0.0 if np.isfinite(value) else None for value in values]


def _levels_db(amplitudes: ComplexArray | None) -> list[float | None] | None:
    return None if amplitudes is None else _listed(decibels(np.abs(amplitudes) ** 2))
