"""Small recordings for the tests of campaigns and pages."""

import csv
import os
import signal
from pathlib import Path

import numpy as np

from sdrkit.core.combining.two_stage import lmmse_second_stage
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from sdrkit.recordings.writer import RecordingWriter
from tests import air

WAVEFORM = load_waveform("renew", streams=2, data_symbols=12, modulation="qpsk")
MARKUP = "<img src=x onerror=document.title=1> $$x^2$$ [bold]"


def heard(snr_db=25, frames=2, degrees=20, seed=0):
    """Frames that lie well apart, so that none needs the compiled kernels."""
    paths = [(degrees, 0.0, 1.0), (-35, 0.7, 0.5)]
    signal = np.hstack([air.sent(WAVEFORM, 1, lead=300 + 170 * k) for k in range(frames)])
    return air.noisy(air.through_paths(signal, 6, paths), snr_db, np.random.default_rng(seed))


def record(path, **changes):
    description = {"waveform": WAVEFORM.description, "seed": 1, "array": "ula:6:0.5"}
    settings = StreamSettings(6, WAVEFORM.sample_rate)
    with RecordingWriter(path, settings, description, force=True) as writer:
        writer.write(Block(heard(**changes)))
    return writer.path


def record_night(folder, count):
    return [record(Path(folder, f"rec{n}"), snr_db=12 + n, seed=n) for n in range(count)]


def table(folder):
    with Path(folder, "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def faulty_second_stage(*arguments):
    raise ZeroDivisionError("in my method")


def interrupting_second_stage(*arguments):
    """Press Ctrl-C once the folder that the environment names has two rows."""
    journal = Path(os.environ.get("INTERRUPT_AT", "nowhere"), "campaign.jsonl")
    if journal.exists() and len(journal.read_text().splitlines()) == 3:
        signal.raise_signal(signal.SIGINT)
    return lmmse_second_stage(*arguments)
