"""Each kernel against its plain twin."""

import os
import subprocess
import sys
from dataclasses import replace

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
from sdrkit.link.kernels import fft
from sdrkit.link.kernels.compiler import kernel
from sdrkit.link.kernels.demodulator import Demodulator
from sdrkit.link.kernels.lanes import LANES, empty_planes, to_planes
from sdrkit.link.scoring import KnownPayload, score
from sdrkit.link.sounding import sound
from sdrkit.link.threads import Team
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests import air

WIDE = {"fft_size": 2048, "prefix": 72, "streams": 2, "data_symbols": 3}
SPARSE = {"subcarriers": {"skip": [0, *range(-207, 209, 2)]}, "streams": 1, "pilots": None}
CASES = {
    "default": ("default", {}, 16, 4, 3),
    "all outputs, odd antennas": ("default", {}, 7, 7, 0),
    "far apart chains": ("default", {"data_symbols": 35}, 19, 5, 200),
    "renew": ("renew", {}, 8, 2, 2),
    "one symbol, one antenna": ("802.11a", {}, 1, 1, 0),
    "no pilots": ("renew", {"pilots": None, "streams": 1}, 2, 1, 1),
    "every other subcarrier": ("default", SPARSE, 3, 2, 1),
    "large FFT": ("default", WIDE, 4, 3, 20),
}
ORDERS = {
    "by chain": lambda data: data,
    "by instant": lambda data: data.swapaxes(0, 1).copy().swapaxes(0, 1),
    "some chains of many": lambda data: ORDERS["by instant"](np.vstack([data, data]))[: len(data)],
    "every other chain": lambda data: ORDERS["by instant"](np.repeat(data, 2, axis=0))[::2],
    "backwards": lambda data: data[::-1].copy()[::-1],
}


def demodulated(tuned, data, start, shift=0.0, offset=0.0):
    buffer = SampleBuffer(0, len(data))
    buffer.append(data)
    return tuned(buffer, np.array([start]), np.array([shift]), offset, Team(1))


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
    data = to_int16(samples) if native else samples.astype(np.complex64)
    buffer.append(data)
    alignment = Alignment(gains, delays)
    frame = alignment.read(buffer, start, start + waveform.burst_length)
    sounding = sound(frame, waveform, offset)
    combiner = wideband_first_stage(sounding.channel, outputs)
    windows = [DelayWindow(waveform.backoff + 2 + s, 8, 10 + s) for s in range(waveform.streams)]

    combined = combiner.conj().T @ (frame - sounding.dc[:, None])
    spectra = symbol_spectra(combined, waveform.window_starts, waveform.fft_size, offset)
    moved = [replace(window, centre=window.centre + shift) for window in windows]
    fit = fit_channel(training_observations(spectra, waveform), waveform, moved)
    noise = np.sum(np.abs(fit.residual) ** 2) / (fit.freedom * outputs)
    used = combined_spectra(frame, waveform, combiner, sounding.dc, offset)
    symbols, drift = equalise(used, fit.channel, noise, waveform, lmmse_second_stage)
    starts = waveform.training_starts.reshape(-1, 1) - waveform.backoff
    energy = np.sum(np.abs(frame[:, starts + np.arange(waveform.fft_size)]) ** 2)

    tuned = Demodulator(
        waveform, alignment, combiner, sounding.dc, np.ones(antennas), windows, None
    )
    batch = demodulated(tuned, data, start, shift, offset)
    for reordered in ORDERS.values():
        again = demodulated(tuned, reordered(data), start, shift, offset)
        np.testing.assert_array_equal(again.symbols, batch.symbols)
    np.testing.assert_allclose(batch.symbols[0], symbols, atol=5e-4, rtol=5e-4)
    assert batch.noise[0] == pytest.approx(noise, rel=2e-3)
    assert batch.offset[0] == pytest.approx(drift.offset, abs=1e-9)
    assert batch.delay[0] == pytest.approx(mean_delay(fit.channel, waveform), abs=1e-3)
    assert batch.energy[0] == pytest.approx(energy, rel=1e-3)


@kernel
def transform(plan, rows, tile, spectra):
    fft.transform(plan, rows, tile, spectra, 0)


@pytest.mark.parametrize("size", [16 << n for n in range(10)])
@pytest.mark.parametrize("windows", [1, 5])
def test_the_fft_equals_numpys(size, windows, rng):
    signal, bins = air.noise(rng, (windows, size), 1), size - 3
    plan = fft.plan_transform(size, windows, bins)
    rows = to_planes(np.resize(signal, (plan.blocks.size, LANES)))
    spectra = empty_planes(windows, bins + LANES)
    transform(plan, rows, empty_planes(LANES + 1, LANES), spectra)
    found = spectra[:, 0, :bins] + 1j * spectra[:, 1, :bins]
    np.testing.assert_allclose(found, np.fft.fft(signal)[:, :bins], atol=3e-6 * np.sqrt(size))


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("is_known", [True, False])
def test_the_decisions_equal_the_plain_ones(modulation, is_known, rng):
    waveform = load_waveform("renew", modulation=modulation, data_symbols=7, streams=2)
    payload = KnownPayload(waveform, 1) if is_known else None
    samples = air.noisy(air.through_paths(air.sent(waveform, 6), 2), 6, rng)
    alignment = Alignment(np.ones(2), np.zeros(2))
    windows = [DelayWindow(waveform.backoff + 2, 8, 10)] * 2
    tuned = Demodulator(waveform, alignment, np.eye(2), np.zeros(2), np.ones(2), windows, payload)
    for frame in (0, 2, 5):
        batch = demodulated(tuned, samples, 300 + frame * waveform.frame_length)
        labels, error_power, bit_errors = score(batch.symbols[0], waveform.modulation, payload)
        np.testing.assert_array_equal(batch.labels[0], labels)
        np.testing.assert_allclose(batch.error_power[0], error_power, rtol=1e-4)
        if is_known:
            assert batch.bit_errors[0].tolist() == bit_errors.tolist() != [0, 0]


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
    assert run.stderr.count("Compiling") == 1
