import numpy as np
import pytest

from sdrkit.core.linalg import complex_normal
from sdrkit.radios.alignment import aligned, find_lag, padded_slice, residual_delay
from tests.radios.stand_ins.air import wideband


def exactly_delayed(samples, delay):
    turns = np.fft.fftfreq(samples.shape[-1]) * delay
    return np.fft.ifft(np.fft.fft(samples) * np.exp(-2j * np.pi * turns)).astype(np.complex64)


@pytest.mark.parametrize("seed", range(8))
def test_a_burst_is_found_at_any_frequency_offset_under_the_noise(seed):
    rng = np.random.default_rng(seed)
    burst, lag = wideband(1, 6000, seed), int(rng.integers(0, 9000))
    heard = padded_slice(complex_normal(rng, (2, 1)) * burst, -lag, 15_000)
    heard *= np.exp(2j * np.pi * rng.uniform(-0.3, 0.3) * np.arange(15_000))
    noise = np.sqrt(2 * np.mean(np.abs(heard[:, lag : lag + 6000]) ** 2))
    assert find_lag(heard + noise * complex_normal(rng, heard.shape) + 0.3, burst) == lag


def test_noise_silence_and_a_tone_hold_no_burst(rng):
    tone = np.exp(0.3j * np.arange(50_000))[None] + 0.01 * complex_normal(rng, (1, 50_000))
    for samples in (complex_normal(rng, (2, 50_000)), np.zeros((2, 50_000), np.complex64), tone):
        assert find_lag(samples, wideband(1, 4000)) is None


@pytest.mark.parametrize("delay", [-17.5, -0.49, 0.0, 0.013, 3.77])
def test_a_delay_is_recovered_to_a_thousandth_of_a_sample(delay):
    wanted = wideband(1, 3087)[0]
    heard = 0.5j * exactly_delayed(wanted, delay)
    assert residual_delay(heard, wanted) == pytest.approx(delay, abs=1e-3)


def test_aligning_by_the_first_row_keeps_the_phase_between_rows():
    signal = wideband(1, 30_000)
    rows = exactly_delayed(signal, 1234.3) * np.array([[1], [0.5j]])
    rows = rows * np.exp(2j * np.pi * 0.0123 * np.arange(30_000))
    reference = signal[0, 5000:15_000]
    moved, offset = aligned(rows, reference)
    assert offset == pytest.approx(0.0123, abs=2e-6)
    gains = moved @ reference.conj() / np.vdot(reference, reference)
    np.testing.assert_allclose([abs(gains[0]), gains[1] / gains[0]], [1, 0.5j], atol=2e-3)
