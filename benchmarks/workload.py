"""The recording that the receiver's benchmark replays."""

import os
from pathlib import Path

import numpy as np

from sdrkit.calibration.files import describe_calibration
from sdrkit.calibration.model import Calibration
from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.shifts import delayed, phasor
from sdrkit.core.streams import Block, StreamSettings, to_int16
from sdrkit.link.transmitter import PAYLOAD_CYCLE, transmit_frames
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from sdrkit.recordings.writer import RecordingWriter

WAVEFORM = load_waveform("default")
SEED = 1
LEAD = 200
SNR_DB = 20
PATH_DEGREES = np.array([20, -35, 50, -5])
PATH_DELAYS = np.array([0.0, 1.7, 3.3, 5.4])
PATH_GAINS = np.array([1.0, 0.6, 0.5, 0.4])


def write_workload(path: Path, frames: int, antennas: int = 16, fractional: bool = False) -> Path:
    """Write frames back to back as ci16, with a 20 kHz offset and the chains' calibration.

    Every chain has its own gain, phase and whole-sample skew, and a fraction too if asked.
    """
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.8, 1.2, antennas) * phasor(rng.random(antennas))
    delays = rng.integers(-3, 4, antennas) + fractional * rng.uniform(0.1, 0.45, antennas)
    sent = np.concatenate(list(transmit_frames(WAVEFORM, PAYLOAD_CYCLE, SEED)), axis=-1)
    mixing = np.eye(4, WAVEFORM.streams) + 0.15 * phasor(rng.random((4, WAVEFORM.streams)))
    paths = delayed(0.5 * PATH_GAINS[:, None] * mixing @ sent, PATH_DELAYS + LEAD)
    clean = delayed(line_array(antennas).steering(np.radians(PATH_DEGREES)).T @ paths, delays)
    # Whole turns of the offset in a cycle of payloads, so that the cycle can be written again.
    cycle = clean.shape[-1]
    clean = clean * gains[:, None] * phasor(80 * np.arange(cycle) / cycle)
    noise = complex_normal(rng, clean.shape) * clean.std() * 10 ** (-SNR_DB / 20)
    samples = to_int16(clean + noise)

    description = {
        "waveform": WAVEFORM.description,
        "seed": SEED,
        "array": f"ula:{antennas}:0.5",
        "calibration": describe_calibration(Calibration.from_gains(gains, delays)),
    }
    settings = StreamSettings(antennas, WAVEFORM.sample_rate)
    total = frames * WAVEFORM.frame_length + 2 * LEAD
    with RecordingWriter(path, settings, description, datatype="ci16", force=True) as writer:
        for start in range(0, total, cycle):
            writer.write(Block(samples[:, : total - start], start))
    os.sync()  # or writing back to the disk would take a core from the measurement
    return writer.path
