"""What the receiver is measured against: a plain NumPy receiver, and two floors."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.fft

from benchmarks.workload import LEAD, SEED, WAVEFORM
from sdrkit.calibration.files import load_calibration
from sdrkit.core.estimation.delay import slepian_basis
from sdrkit.core.linalg import hermitian
from sdrkit.core.metrics import bit_errors, decibels, error_power
from sdrkit.core.signals.shifts import phasor
from sdrkit.link.transmitter import PAYLOAD_CYCLE, payloads
from sdrkit.recordings.reader import open_recording

# The fastest batch for the baselines. Larger ones fall out of the cache.
FRAMES_PER_BATCH = 2


def converted_batches(path: Path) -> Iterator[np.ndarray]:
    """Yield complex64 (frames, samples, antennas), from the known start of the first frame."""
    antennas = open_recording(path).settings.channels
    raw = np.memmap(path.with_suffix(".sigmf-data"), np.int16, "r").reshape(-1, 2 * antennas)
    count = (len(raw) - LEAD) // WAVEFORM.frame_length
    frames = np.asarray(raw[LEAD:][: count * WAVEFORM.frame_length])
    frames = frames.reshape(count, WAVEFORM.frame_length, -1)
    for first in range(0, count, FRAMES_PER_BATCH):
        yield frames[first : first + FRAMES_PER_BATCH].astype(np.float32).view(np.complex64)


def conversion_floor(path: Path) -> None:
    for _ in converted_batches(path):
        pass


def transform_floor(path: Path, outputs: int = 4) -> None:
    """Convert, and transform as many windows as Nc channels have, with no arithmetic between."""
    size = outputs * len(WAVEFORM.window_starts) * WAVEFORM.fft_size
    for batch in converted_batches(path):
        windows = batch.reshape(-1)[: len(batch) * size].reshape(-1, WAVEFORM.fft_size)
        scipy.fft.fft(windows, overwrite_x=True)


def plain_receiver(path: Path) -> np.ndarray:
    """Decode on all antennas, vectorised and in single precision. Return each stream's EVM.

    It is told where the frames start, and skips what it can: there is no search, no tracking of
    time or clock, no DC removal and no whitening. The pilots absorb the chains' skew.
    """
    w = WAVEFORM
    gains = load_calibration(open_recording(path).description["calibration"]).gains
    weights = (1 / gains).astype(np.complex64)[:, None, None]
    times = w.window_starts[:, None] + np.arange(w.fft_size)
    sent_labels = payloads(w, SEED)
    sent_symbols = w.modulation.points[sent_labels]
    fits = _smoothers()
    total, errors, frames = np.zeros(w.streams), 0, 0
    for batch in converted_batches(path):
        sync = batch[0, : w.sync.length]
        turn = np.vdot(sync[: -6 * w.sync.period], sync[6 * w.sync.period :])
        offset = np.angle(turn) / (2 * np.pi * 6 * w.sync.period)
        symbols = batch[:, w.sync.length :].reshape(len(batch), len(times), -1, len(gains))
        windows = symbols[:, :, w.prefix - w.backoff :][:, :, : w.fft_size].transpose(0, 3, 1, 2)
        corrected = np.multiply(windows, weights * phasor(-offset * times), order="C")
        spectra = scipy.fft.fft(corrected, overwrite_x=True).take(w.subcarriers, axis=-1)

        training = spectra[:, :, 0]
        channel = np.stack([training[..., comb] @ a @ b for comb, a, b in fits], axis=-1)
        comb = w.training.combs[0]
        noise = np.var(training[..., comb] - channel[..., comb, 0] * w.training.sent[0])
        channel = np.ascontiguousarray(channel.swapaxes(1, 2))
        adjoint = hermitian(channel)
        inverse = np.linalg.inv(adjoint @ channel + noise * np.eye(w.streams, dtype=np.float32))
        bias = 1 - noise * np.einsum("...ii->...i", inverse).real
        data = np.ascontiguousarray(spectra[:, :, 1:].transpose(0, 3, 1, 2))
        streams = ((inverse / bias[..., None]) @ adjoint @ data).transpose(0, 2, 3, 1)

        pilots = np.sum(streams[..., w.pilots] * w.pilot_values.conj(), axis=-1, keepdims=True)
        equalised = streams.take(w.data_positions, axis=-1) * (pilots.conj() / np.abs(pilots))
        which = np.arange(frames, frames + len(batch)) % PAYLOAD_CYCLE
        errors += bit_errors(w.modulation.decide(equalised), sent_labels[which]).sum()
        total += error_power(equalised, sent_symbols[which]).sum(axis=0)
        frames += len(batch)
    return decibels(total / frames)


def _smoothers() -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return each stream's comb, and the two factors that take it to a smooth channel."""
    frequencies = WAVEFORM.subcarriers / WAVEFORM.fft_size
    ramp = phasor(-(WAVEFORM.backoff + 3) * frequencies)
    basis = slepian_basis(frequencies, 14)[:, :16] * ramp[:, None]
    return [
        (comb, np.linalg.pinv(basis[comb] * sent[:, None]).T.astype("c8"), basis.T.astype("c8"))
        for comb, sent in zip(WAVEFORM.training.combs, WAVEFORM.training.sent, strict=True)
    ]
