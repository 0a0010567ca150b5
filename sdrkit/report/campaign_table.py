"""A campaign's rows as the columns of results.csv, and in words."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from sdrkit.experiments.campaign.campaign import Campaign
from sdrkit.experiments.campaign.rows import Row
from sdrkit.report.csv_text import csv_text
from sdrkit.report.link_summaries import ber_text

_FROM_SUMMARY = (
    *("evm_reference", "ber", "cfo_hz", "antennas", "nc", "streams", "modulation"),
    *("first_stage_updates", "captured_share", "dropped_frames"),
)


def campaign_csv(campaign: Campaign) -> str:
    streams = max((len(stream_evms(row)) for row in campaign.rows), default=0)
    records = [_record(row, streams) for row in campaign.rows]
    return csv_text(list(records[0]), [list(record.values()) for record in records])


def campaign_summary(campaign: Campaign) -> dict[str, Any]:
    rows = campaign.rows
    return {
        "recordings": len(rows),
        "replayed": campaign.replayed,
        "kept": len(rows) - campaign.replayed,
        "failed": sum(row.error is not None for row in rows),
        "missing": campaign.missing,
        "rows": [{"recording": r.name, "error": r.error, **(r.summary or {})} for r in rows],
        "warnings": campaign_warnings(campaign),
    }


def campaign_facts(campaign: Campaign) -> list[tuple[str, str]]:
    decoded = [row for row in campaign.rows if row.has_frames]
    summaries = [row.summary for row in decoded if row.summary]
    facts = [
        ("Recordings", f"{len(campaign.rows):,}"),
        ("Decoded", f"{len(decoded):,}, with {sum(s['frames'] for s in summaries):,} frames"),
    ]
    if decoded:
        best, worst = min(decoded, key=_mean_evm_db), max(decoded, key=_mean_evm_db)
        median = statistics.median(map(_mean_evm_db, decoded))
        references = sorted({summary["evm_reference"] for summary in summaries})
        facts += [
            ("Median EVM", f"{median:.1f} dB against {' or '.join(references)}"),
            ("Best", f"{_mean_evm_db(best):.1f} dB, {best.name}"),
            ("Worst", f"{_mean_evm_db(worst):.1f} dB, {worst.name}"),
        ]
    return facts


def campaign_warnings(campaign: Campaign) -> list[str]:
    counts = {
        "gave no result: the table says why": sum(r.error is not None for r in campaign.rows),
        "had warnings, which are in the table": sum(bool(_warnings(r)) for r in campaign.rows),
        "were left undone: run the same command to go on": campaign.missing,
    }
    return [f"{count:,} recording(s) {what}." for what, count in counts.items() if count]


def short_table(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """Return a header, and a row for each recording, for people to read."""
    header = ["#", "Recording", "Frames", "EVM (dB)", "BER", "Offset (kHz)", "Angle", "Remarks"]
    return header, [[str(number), *_short_row(row)] for number, row in enumerate(rows, start=1)]


def stream_evms(row: Row) -> list[float]:
    return (row.summary or {}).get("evm_db") or []


def _mean_evm_db(row: Row) -> float:
    """The EVM of all streams together."""
    return 10 * math.log10(statistics.fmean(10 ** (evm / 10) for evm in stream_evms(row)))


def strongest_angle(row: Row) -> float | None:
    return next(iter((row.summary or {}).get("aoa_deg", ())), None)


def _record(row: Row, streams: int) -> dict[str, object]:
    summary, evms = row.summary or {}, dict(enumerate(stream_evms(row)))
    return {
        "recording": row.name,
        "frames": summary.get("frames"),
        "evm_db": _mean_evm_db(row) if evms else None,
        **{f"evm_db_{stream}": evms.get(stream) for stream in range(streams)},
        **{key: summary.get(key) for key in _FROM_SUMMARY},
        "aoa_deg": strongest_angle(row),
        "folder": row.folder,
        "warnings": " ".join(_warnings(row)),
        "error": row.error,
    }


def _short_row(row: Row) -> list[str]:
    remarks = " ".join([row.error or "", *_warnings(row)]).strip()
    if not (row.summary and row.has_frames):
        return [row.name, *[""] * 5, remarks]
    ber, angle = row.summary["ber"], strongest_angle(row)
    return [
        row.name,
        f"{row.summary['frames']:,}",
        ", ".join(f"{evm:.1f}" for evm in stream_evms(row)),
        "" if ber is None else ber_text(ber),
        f"{row.summary['cfo_hz'] / 1e3:.2f}",
        "" if angle is None else f"{angle:.1f}\N{DEGREE SIGN}",
        remarks,
    ]


def _warnings(row: Row) -> list[str]:
    return row.summary["warnings"] if row.summary else []
