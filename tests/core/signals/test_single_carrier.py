import numpy as np
import pytest

from sdrkit.core.estimation.beamspace import (
    Beamspace,
    grid_azimuths,
    line_dictionary,
)
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.signals.single_carrier import (
    HybridFrame,
    draw_psk,
    equalised,
    through_taps,
    zero_padded,
)

FRAME = HybridFrame(receivers=6, senders=4, chains=2, blocks=3000, symbols=5, taps=3)
GRID = grid_azimuths(8, "angle")
SPACE = Beamspace(line_dictionary(6, GRID), line_dictionary(4, GRID), FRAME.excitation)


def test_padded_blocks_in_time_obey_the_sensing_model_with_white_noise(rng):
    taps, training = complex_normal(rng, (3, 8, 8)), FRAME.draw_training(rng)
    model = training.sensing(SPACE).observe(np.fft.fft(taps, 7, axis=0)[None])
    observed = training.observations(through_taps(training.sent, SPACE.channel(taps), 0.01, rng))
    noise = (observed - model).reshape(-1, 2)
    np.testing.assert_allclose(hermitian(noise) @ noise / len(noise), 0.01 * np.eye(2), atol=4e-4)


def test_r_is_the_mean_of_the_sensing_matrix_s_gram_matrix(rng):
    sensing, channel = FRAME.draw_training(rng).sensing(SPACE), complex_normal(rng, (8, 8))
    mean = sensing.correlate(sensing.observe(channel)).mean(axis=(0, 1))
    assert np.linalg.norm(mean - SPACE.correlated(channel)) < 0.08 * np.linalg.norm(mean)
    assert SPACE.modes()[1].sum() == pytest.approx(SPACE.trace)


def test_frequency_domain_zero_forcing_returns_the_symbols(rng):
    taps, symbols = complex_normal(rng, (3, 5, 2)), draw_psk((4, 13, 2), rng)
    received = through_taps(zero_padded(symbols, 3), taps, 0.0, rng)
    combiners = hermitian(np.linalg.pinv(np.fft.fft(taps, 15, axis=0)))
    np.testing.assert_allclose(equalised(received, combiners, 13), symbols, atol=1e-5)
