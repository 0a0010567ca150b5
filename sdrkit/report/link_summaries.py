"""A link's summary in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any


def link_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    reasons = ", ".join(f"{count} {why}" for why, count in summary["renewal_reasons"].items())
    angles = ", ".join(f"{angle:.1f}" for angle in summary["aoa_deg"])
    dropped = f", {summary['dropped_frames']:,} dropped" if summary["dropped_frames"] else ""
    facts = [
        ("Frames", f"{summary['frames']:,} of {summary['modulation'].upper()}{dropped}"),
        ("Antennas > Nc > streams", "{antennas} > {nc} > {streams}".format_map(summary)),
        ("Calibration", "applied" if summary["calibrated"] else "none"),
        ("Frequency offset", f"{summary['cfo_hz'] / 1e3:.2f} kHz"),
        ("Updates of Q", f"{summary['first_stage_updates']} ({reasons})"),
        ("Energy that Q captures", f"{summary['captured_share']:.1%}"),
    ]
    if angles:
        facts.append(("Angles of arrival", f"{angles} deg"))
    if summary.get("true_aoa_deg") is not None:
        facts.append(("True line of sight", f"{summary['true_aoa_deg']:.1f} deg"))
    if tracking := summary.get("tracking"):
        course = "{source}: drift up to {largest_drift_deg:.0f} deg, {jump_count} jump(s)"
        facts.insert(3, ("Tracking", course.format_map(tracking)))
    if summary.get("real_time_factor"):
        facts.append(("Real-time factor", f"{summary['real_time_factor']:.2f}"))
    if summary.get("latency_ms") is not None:
        waits = "{latency_ms:.1f} ms, at worst {worst_latency_ms:.1f} ms".format_map(summary)
        facts.append(("Latency", waits))
    if "users" in summary:
        facts.insert(0, ("Users", f"{len(summary['users'])}; the rows below are for user 0"))
    return facts


def stream_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Return a header, and a row for each stream."""
    header = ["Stream", f"EVM against {summary['evm_reference']}"]
    rows = [[str(stream), f"{evm:.1f} dB"] for stream, evm in enumerate(summary["evm_db"])]
    if summary["stream_ber"] is not None:
        header.append("BER")
        for row, ber in zip(rows, summary["stream_ber"], strict=True):
            row.append(ber_text(ber))
    if "users" in summary:
        header.insert(0, "User")
        for index, row in enumerate(rows):
            row[:1] = map(str, divmod(index, summary["streams"]))
    return header, rows


def ber_text(ber: float) -> str:
    return f"{ber:.1e}" if ber else "0"
