"""Each kernel against its plain twin."""

import os
import subprocess
import sys

import numpy as np
import pytest

from sdrkit.core.combining.two_stage import lmmse_second_stage, wideband_first_stage
from sdrkit.core.estimation.delay import DelayWindow, fit_channel, mean_delay
from sdrkit.core.signals.modulation import MODULATIONS
from sdrkit.core.signals.ofdm import symbol_spectra, training_observations
from sdrkit.core.streams import to_int16
from sdrkit.link.alignment import Alignment
from sdrkit.link.buffer import SampleBuffer
from sdrkit.link.equalisation import combined_spectra, equalise
from sdrkit.link.kernels.decisions import score_frames
from sdrkit.link.kernels.demodulator import Demodulator
from sdrkit.link.scoring import KnownPayload, score
from sdrkit.link.sounding import sound
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests import air

WIDE = {"fft_size": 2048, "prefix": 72, "streams": 2, "data_symbols": 3}
CASES = {
    "default": ("default", {}, 16, 4, 3),
    "all outputs, odd antennas": ("default", {}, 7, 7, 0),
    "far apart chains": ("default", {"data_symbols": 35}, 19, 5, 200),
    "renew": ("renew", {}, 8, 2, 2),
    "one symbol, one antenna": ("802.11a", {}, 1, 1, 0),
    "no pilots": ("renew", {"pilots": None, "streams": 1}, 2, 1, 1),
    "large FFT": ("default", WIDE, 4, 3, 20),
}


@pytest.mark.parametrize("native", [True, False], ids=["int16", "complex"])
@pytest.mark.parametrize(
    ("preset", "changes", "antennas", "outputs", "skew"), CASES.values(), ids=CASES
)
def test_the_demodulator_equals_the_plain_chain(
    preset, changes, antennas, outputs, skew, native, rng
):
    waveform, start, offset, shift = load_waveform(preset, **changes), 300, 2e-3, 0.3
    delays = rng.uniform(-skew, skew, antennas)
    delays[::3] = np.rint(delays[::3])
    gains = rng.uniform(0.7, 1.2, antennas) * np.exp(2j * np.pi * rng.random(antennas))
    signal = air.through_paths(air.stretched(air.sent(waveform, 1), 40), antennas)
    signal = air.shifted(air.delayed(signal, delays), offset + 1e-5) * gains[:, None]
    samples = air.noisy(0.5 * signal, 20, rng) + 0.01
    buffer = SampleBuffer(0, antennas)
    buffer.append(to_int16(samples) if native else samples)
    alignment = Alignment(gains, delays)
    frame = alignment.read(buffer, start, start + waveform.burst_length)
    sounding = sound(frame, waveform, offset)
    combiner = wideband_first_stage(sounding.channel, outputs)
    windows = [DelayWindow(waveform.backoff + 2 + s, 8, 10 + s) for s in range(waveform.streams)]

    combined = combiner.conj().T @ (frame - sounding.dc[:, None])
    spectra = symbol_spectra(combined, waveform.window_starts, waveform.fft_size, offset)
    fit = fit_channel(training_observations(spectra, waveform), waveform, windows, shift)
    noise = np.sum(np.abs(fit.residual) ** 2) / (fit.freedom * outputs)
    used = combined_spectra(frame, waveform, combiner, sounding.dc, offset)
    symbols, drift = equalise(used, fit.channel, noise, waveform, lmmse_second_stage)
    starts = waveform.training_starts.reshape(-1, 1) - waveform.backoff
    energy = np.sum(np.abs(frame[:, starts + np.arange(waveform.fft_size)]) ** 2)

    tuned = Demodulator(waveform, alignment, combiner, sounding.dc, np.ones(antennas), windows)
    batch = tuned(buffer, [start], np.array([shift]), offset)
    np.testing.assert_allclose(batch.symbols[0], symbols, atol=5e-4, rtol=5e-4)
    assert batch.noise[0] == pytest.approx(noise, rel=2e-3)
    assert batch.offset[0] == pytest.approx(drift.offset, abs=1e-9)
    assert batch.delay[0] == pytest.approx(mean_delay(fit.channel, waveform), abs=1e-3)
    assert batch.energy[0] == pytest.approx(energy, rel=0.06)  # its windows ignore small skews


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("is_known", [True, False])
def test_the_decisions_equal_the_plain_ones(modulation, is_known, rng):
    waveform = load_waveform("renew", modulation=modulation, data_symbols=7)
    payload = KnownPayload(waveform, 3)
    symbols = payload.symbols[[5, 0, 11]] + air.noise(rng, (3, *waveform.payload_shape), 0.3)
    payload = payload if is_known else None
    labels, error_power, bit_errors = score_frames(symbols, waveform.modulation, payload)
    for index, frame in enumerate(symbols):
        expected = score(frame, waveform.modulation, payload)
        np.testing.assert_array_equal(labels[index], expected[0])
        np.testing.assert_allclose(error_power[index], expected[1], rtol=1e-4)
        np.testing.assert_array_equal(bit_errors[index] if is_known else bit_errors, expected[2])


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each folder stops even root from writing there.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "own.py").write_text(
        "from sdrkit.link.kernels.compiler import kernel\n"
        "@kernel\ndef twice(x):\n    return 2 * x\n"
        "print(twice(21), twice.stats.cache_path)\n"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    run = subprocess.run(
        [sys.executable, tmp_path / "own.py"],
        env=os.environ | homes,
        capture_output=True,
        text=True,
    )
    assert run.stdout.split() == ["42", "None"], run.stderr
