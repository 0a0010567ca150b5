import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.estimation.beamspace import (
    Beamspace,
    array_dictionary,
    grid_azimuths,
    line_dictionary,
)
from sdrkit.core.geometry import AntennaArray, line_array, planar_array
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


def test_the_sine_grid_is_orthogonal_and_the_angle_grid_nearly_singular():
    assert np.linalg.cond(line_dictionary(16, grid_azimuths(16))) < 1.001
    assert np.linalg.cond(line_dictionary(16, grid_azimuths(16, "angle"))) > 100


def test_a_dictionary_holds_a_column_near_any_wave_on_any_array(rng):
    turns = 2 * np.pi * np.arange(8) / 8
    ring = AntennaArray(0.7 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]))
    for array in line_array(9, 0.7), planar_array(3, 5), ring, AntennaArray(rng.random((6, 3))):
        waves = array.steering(rng.uniform(-1.5, 1.5, 50), rng.uniform(-1, 1, 50))
        matches = np.abs(waves.conj() @ array_dictionary(array, 8)) ** 2 / array.elements
        assert matches.max(axis=1).min() > 0.95


def test_positions_in_the_wrong_unit_are_refused_before_memory_runs_out():
    with pytest.raises(InputError, match="unit of its positions"):
        array_dictionary(planar_array(4, 4, 500), 8)
