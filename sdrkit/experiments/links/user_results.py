"""What a run adds to its receivers' summaries: how it ended, the truth, and its users."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.interface import RunOptions, early_end
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.results import Result
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.file import FileRadio


def user_result(
    bench: Bench,
    reception: Reception,
    fault: RadioFaultError | None,
    options: RunOptions,
    extra: dict[str, Any],
) -> Result:
    radio, asked = bench.radio, bench.experiment.settings.frames
    found = reception.history.frames
    reception.warnings[:0] = [each for each in radio.warnings if each not in reception.warnings]
    if fault or (options.stop.is_made and found < asked):
        reception.warnings.append(early_end(found, asked, fault))
    elif not found:
        reception.warnings.append(f"No frame was found on {radio.name}. {_what_to_check(bench)}")
    elif found < asked and not isinstance(radio, FileRadio):
        reception.warnings.append(f"Only {found:,} of {asked:,} frames were found.")
    reception.warnings += _lost_streams(reception) if found and bench.sends else []
    renewal = reception.history.last_renewal
    if bench.model and renewal and bench.model.truth.options.scene != "cable":
        extra = extra | {"true_aoa_deg": bench.model.truth.line_of_sight_deg(renewal.time)}
    return reception.result(source=radio.name, **extra)


def _lost_streams(reception: Reception) -> list[str]:
    """Name the streams that arrive as noise while another gets through."""
    errors = reception.history.mean_error_power
    lost = np.flatnonzero((errors > 1) & (errors.min() < 0.1))
    return [
        f"Stream {stream} arrived weaker than its noise and interference. The channel may have "
        "fewer usable paths than streams: lower waveform.streams."
        for stream in lost
    ]


def _what_to_check(bench: Bench) -> str:
    if not bench.sends:
        return "Check that the transmitter is on, and that its waveform, rate and frequency match."
    if bench.model:
        return "Raise simulator.snr_db, or lower the simulator's offsets."
    return "Check the cables or antennas, then raise radio.tx_gain_db or radio.gain_db."


def all_users(results: Sequence[Result]) -> Result:
    """Return the first user's result with every user's streams in its summary."""
    summaries = [result.summary for result in results]
    keys = ("frames", "evm_db", "ber", "cfo_hz", "aoa_deg", "true_aoa_deg", "first_stage_updates")
    summary: dict[str, Any] = summaries[0] | {
        "frames": min(each["frames"] for each in summaries),
        "users": [{key: each.get(key) for key in keys} for each in summaries],
        "warnings": [
            f"User {user}: {warning}"
            for user, each in enumerate(summaries)
            for warning in each["warnings"]
        ],
    }
    if summary["frames"]:
        for key in ("evm_db", "stream_ber"):
            summary[key] = [value for each in summaries for value in each[key]]
        summary["ber"] = float(np.mean(summary["stream_ber"]))
    return replace(results[0], summary=summary)
