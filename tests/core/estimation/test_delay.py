import numpy as np
import pytest

from sdrkit.core.estimation.delay import DelayWindow, find_windows, fit_channel, mean_delay
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests.air import noise

WAVEFORM = load_waveform()


def channel_with(delays, rng):
    ramps = np.exp(-2j * np.pi * np.outer(WAVEFORM.subcarriers / 512, delays))
    return np.einsum("kp,pas->kas", ramps, noise(rng, (len(delays), 5, 3), 1 / len(delays)))


def observe(channel, variance, rng):
    return [
        (channel[comb, :, stream].T + noise(rng, (5, len(comb)), variance) / sent)[:, None]
        for stream, (comb, sent) in enumerate(
            zip(WAVEFORM.training.combs, WAVEFORM.training.sent, strict=True)
        )
    ]


def test_the_error_is_the_noise_times_rank_over_pilot_energy(rng):
    window, channel = DelayWindow(18, 8, 12), channel_with([16.3, 19.6], rng)
    fits = [fit_channel(observe(channel, 0.1, rng), WAVEFORM, window) for _ in range(20)]
    error = np.mean([np.abs(fit.channel - channel) ** 2 for fit in fits])
    assert error == pytest.approx(0.1 * 12 / 416, rel=0.1)
    assert fits[0].error_gain == pytest.approx(12 / 416, rel=0.01)
    assert np.sum(np.abs(fits[0].residual) ** 2) / (5 * fits[0].freedom) == pytest.approx(0.1, 0.1)


@pytest.mark.parametrize("delays", [[18.4], [11.2, 12.9, 14.1], [4.5, 17.0, 31.7]])
def test_the_window_found_from_the_data_fits_fractional_delays(delays, rng):
    channel = channel_with(delays, rng)
    observations = observe(channel, 1e-3, rng)
    fit = fit_channel(observations, WAVEFORM, find_windows(observations, WAVEFORM, 18))
    unknowns = np.ptp(delays) * 416 / 512 + 8
    assert np.mean(np.abs(fit.channel - channel) ** 2) < 1.6e-3 * unknowns / 416


def test_the_mean_delay_of_one_path_is_its_delay(rng):
    assert mean_delay(channel_with([7.25], rng), WAVEFORM) == pytest.approx(7.25, abs=1e-3)
