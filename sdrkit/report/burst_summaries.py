"""The summary of a CIRCLE or training run in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

_WHO = {"circle": "Device", "hybrid_training": "User"}
# Each column's title, key and format.
_COLUMNS = {
    "circle": (
        ("EVM", "evm_db", "{:.1f} dB"),
        ("Predicted", "predicted_evm_db", "{:.1f} dB"),
        ("BER", "stream_ber", "{:.2g}"),
        ("Angle found", "departure_deg", "{:.1f} deg"),
        ("True angle", "true_departure_deg", "{:.1f} deg"),
    ),
    "hybrid_training": (
        ("Pilot SNR", "pilot_snr_db", "{:.1f} dB"),
        ("Error, designed", "nmse_db", "{:.1f} dB"),
        ("Predicted", "predicted_nmse_db", "{:.1f} dB"),
        ("Error, random", "random_nmse_db", "{:.1f} dB"),
        ("Predicted", "predicted_random_nmse_db", "{:.1f} dB"),
    ),
}


def burst_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    facts = [
        ("Frames", f"{summary['frames']:,}"),
        ("Antennas", "{sending_antennas} sending, {antennas} at each user".format_map(summary)),
        ("Frequency offset", f"{summary['cfo_hz'] / 1e3:.2f} kHz"),
    ]
    if summary["kind"] == "circle":
        state = {True: "applied", False: "none", None: "as recorded"}[summary["calibrated"]]
        modulation = summary["modulation"].upper()
        return [("Link", f"CIRCLE, {modulation}"), *facts, ("Transmit calibration", state)]
    phases = f"{summary['phase_bits']}-bit" if summary["phase_bits"] else "unquantised"
    link = f"{summary['pilot_subcarriers']} pilots, {summary['rf_chains']} subarrays"
    return [("Link", f"hybrid training: {link}, {phases} phases"), *facts]


def user_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Return a header, and a row for each user."""
    who, columns = _WHO[summary["kind"]], _COLUMNS[summary["kind"]]
    known = [(title, summary[key], form) for title, key, form in columns if summary[key]]
    cells = zip(
        *([form.format(value) for value in values] for _, values, form in known), strict=True
    )
    return [who, *(title for title, _, _ in known)], [[str(i), *row] for i, row in enumerate(cells)]
