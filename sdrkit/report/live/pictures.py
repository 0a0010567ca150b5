"""From a snapshot to the numbers and the words on the page."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sdrkit.calibration.correction import corrected_blocks
from sdrkit.core.angles.spectra import bartlett_spectrum
from sdrkit.core.geometry import line_array
from sdrkit.core.metrics import decibels
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.experiments.receiving.monitor import DROPPED, KEPT_POINTS, MOST_STREAMS, Setup, Snapshot
from sdrkit.report.link_summaries import ber_text

_Columns = dict[str, Any]
_AZIMUTHS_DEG = np.linspace(-90, 90, 361)
# A constellation's half-width, and the count of symbols at which a pixel is darkest.
REACH, DENSEST = 1.6, 4
_PIXELS = 128
LOWEST_BEAM_DB = -30
FINISHED = "Finished"


@dataclass(frozen=True, eq=False)
class Picture:
    """`columns` holds each plot's data, and `limits` each moving axis's ends, by name."""

    state: str
    setup: Setup | None = None
    facts: list[tuple[str, str]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    columns: dict[str, _Columns] = field(default_factory=dict)
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)


def picture_of(snapshot: Snapshot | None, is_last: bool) -> Picture:
    if snapshot is None:
        return Picture(FINISHED if is_last else "Starting")
    course = snapshot.course
    times, shares, evm_db = course[:, 0], 100 * course[:, 1], decibels(course[:, 2:]).T
    columns = {
        "course": {"time": times, "share": shares}
        | {f"evm{stream}": values for stream, values in enumerate(evm_db)},
        "events": _events(snapshot),
    }
    columns["latest"] = {name: values[-1:] for name, values in columns["course"].items()}
    limits = {"time": _time_limits(times, snapshot.time), "evm": (-40, 0), "share": (90, 101)}
    if len(course):
        limits["evm"] = _rounded_out(evm_db.min() - 0.5, evm_db.max() + 0.5, 5)
        limits["share"] = _rounded_out(shares.min() - 0.5, 100, 10)[0], 101
    if snapshot.symbols is not None:
        columns["symbols"] = {f"stream{n}": [_density(s)] for n, s in enumerate(snapshot.symbols)}
    if snapshot.excerpt is not None:
        columns |= _array_columns(snapshot.excerpt, snapshot)
        # Floating-point recordings come on any scale.
        top = max(0.0, _rounded_out(0, columns["chains"]["power"].max(), 20)[1])
        limits["power"] = top - 90, top + 3
    state = "Receiving" if snapshot.is_receiving else "Searching for frames"
    facts = _facts(snapshot, evm_db[:MOST_STREAMS, -1:].ravel())
    return Picture(
        FINISHED if is_last else state, snapshot.setup, facts, snapshot.warnings, columns, limits
    )


def _time_limits(times: RealArray, now: float) -> tuple[float, float]:
    first = times[0] if len(times) == KEPT_POINTS else 0.0
    step = 2 ** np.floor(np.log2(max(now - first, 1e-6) / 3))
    start, end = _rounded_out(first, now, step)
    return start - step / 20, end + step / 20


def _rounded_out(low: float, high: float, step: float) -> tuple[float, float]:
    """An axis that moves in steps spares the browser a new layout at each update."""
    return float(np.floor(low / step) * step), float(np.ceil(high / step) * step)


def _facts(snapshot: Snapshot, evm_db: RealArray) -> list[tuple[str, str]]:
    setup, ber, cfo = snapshot.setup, snapshot.ber, snapshot.cfo_hz
    return [
        ("Frames", f"{snapshot.frames:,}"),
        ("EVM (dB)", ", ".join(f"{evm:.1f}" for evm in evm_db) or "unknown"),
        ("Antennas > Nc > streams", f"{setup.antennas} > {snapshot.nc or '?'} > {setup.streams}"),
        ("Frequency offset", "unknown" if cfo is None else f"{cfo / 1e3:.2f} kHz"),
        ("BER", "unknown" if ber is None else ber_text(ber)),
        ("Updates of Q", f"{snapshot.renewals:,}"),
        ("Dropped blocks", f"{snapshot.dropped_blocks:,}"),
        ("Dropped frames", f"{snapshot.dropped_frames:,}"),
    ]


def _density(symbols: ComplexArray) -> IntArray:
    """Count symbols into pixels, which a browser draws far faster than as many dots."""
    square = [(-REACH, REACH)] * 2
    counts = np.histogram2d(symbols.imag, symbols.real, _PIXELS, square)[0]
    return np.minimum(counts, DENSEST).astype(np.uint8)


def _events(snapshot: Snapshot) -> _Columns:
    return {
        "time": np.array([time for time, _ in snapshot.events]),
        "kind": [kind if kind == DROPPED else f"Q: {kind}" for _, kind in snapshot.events],
    }


def _array_columns(excerpt: Block, snapshot: Snapshot) -> dict[str, _Columns]:
    """These come from the samples and not from a frame, so they move even with no lock."""
    setup, calibration = snapshot.setup, snapshot.setup.calibration
    raw = np.nan_to_num(excerpt.samples, nan=0, posinf=0, neginf=0)
    before = after = _covariance(raw)
    if calibration:
        blocks = corrected_blocks([replace(excerpt, data=raw)], calibration)
        after = _covariance(np.concatenate([block.samples for block in blocks], axis=1))
    if snapshot.drift is not None:
        turns = np.exp(-1j * snapshot.drift)
        after = after * np.outer(turns, turns.conj())
    array = setup.array or line_array(setup.antennas)
    beams = bartlett_spectrum(after, array, np.radians(_AZIMUTHS_DEG))
    share = beams * setup.antennas / (np.trace(after).real or 1.0)
    reference = calibration.reference if calibration else 0
    chains = {
        "channel": np.arange(setup.antennas),
        "power": decibels(np.mean(np.abs(raw).astype(float) ** 2, axis=1)),
        "raw_phase": _phases_deg(before, reference),
        "phase": _phases_deg(after, reference),
    }
    angles = {"azimuth": _AZIMUTHS_DEG, "share": np.maximum(decibels(share), LOWEST_BEAM_DB)}
    return {"angles": angles, "chains": chains}


def _covariance(samples: ComplexArray) -> ComplexArray:
    varying = samples - samples.mean(axis=1, keepdims=True, dtype=complex)
    return varying @ varying.conj().T


def _phases_deg(covariance: ComplexArray, reference: int) -> RealArray:
    """The phases of the strongest arrival."""
    strongest = np.linalg.eigh(covariance)[1][:, -1]
    return np.angle(strongest * strongest[reference].conj(), deg=True)
