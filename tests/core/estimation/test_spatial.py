import numpy as np
import pytest

from sdrkit.core.channels.local_scattering import LocalScattering
from sdrkit.core.errors import InputError
from sdrkit.core.estimation import spatial
from sdrkit.core.geometry import line_array, planar_array
from sdrkit.core.linalg import complex_normal

ARRAY = planar_array(4, 6, 0.3)
COVARIANCE = LocalScattering(0.6, -0.35, 0.17, 0.17).covariance(ARRAY)
NOISE = 0.3


def test_every_form_of_mmse_is_r_times_the_inverse_of_q(rng):
    matrix, observed = COVARIANCE.matrix, complex_normal(rng, (5, 24)).astype(complex)
    expected = observed @ (matrix @ np.linalg.inv(matrix + NOISE * np.eye(24))).T
    np.testing.assert_allclose(spatial.mmse(matrix, NOISE)(observed), expected, atol=1e-9)
    np.testing.assert_allclose(spatial.clipped_mmse(matrix, NOISE)(observed), expected, atol=1e-9)
    np.testing.assert_allclose(
        spatial.mmse_by_cholesky(matrix, NOISE, observed), expected, atol=1e-9
    )


def test_the_error_of_mmse_follows_from_the_eigenvalues():
    powers = np.linalg.eigvalsh(COVARIANCE.matrix)
    error = spatial.mmse(COVARIANCE.matrix, NOISE).nmse(COVARIANCE, NOISE)
    assert error == pytest.approx(np.mean(powers * NOISE / (powers + NOISE)))


def test_los_is_mmse_for_one_plane_wave(rng):
    wave, observed = ARRAY.steering(0.6, -0.35), complex_normal(rng, (3, 24))
    expected = spatial.mmse(2 * np.outer(wave, wave.conj()), NOISE)(observed)
    np.testing.assert_allclose(spatial.line_of_sight(wave, 2, NOISE)(observed), expected, atol=1e-9)


def test_iso_passes_any_plane_wave_and_drops_noise_only_on_a_dense_array():
    dense = planar_array(8, 10, 0.2)
    estimator, waves = spatial.isotropic(dense), dense.steering([0.9, -0.3], [0.2, -1.0])
    assert np.mean(np.abs(estimator(waves) - waves) ** 2) < 1e-4
    assert len(estimator.weights) < 0.6 * dense.elements
    assert len(spatial.isotropic(line_array(16)).weights) == 16


def test_sample_mmse_approaches_mmse_with_many_observations(rng):
    root = np.linalg.cholesky(COVARIANCE.matrix + NOISE * np.eye(24))
    learned = spatial.sample_mmse(complex_normal(rng, (5000, 24)) @ root.T, NOISE)
    best = spatial.mmse(COVARIANCE.matrix, NOISE).nmse(COVARIANCE, NOISE)
    assert best < learned.nmse(COVARIANCE, NOISE) < 1.05 * best


def test_principal_directions_find_a_path_and_nothing_in_noise(rng):
    noise, wave = complex_normal(rng, (40, 24)), ARRAY.steering(0.6, -0.35)
    assert spatial.principal_directions(noise)[1].sum() < 0.3
    directions, weights = spatial.principal_directions(noise + complex_normal(rng, (40, 1)) * wave)
    assert abs(np.vdot(directions[:, 0], wave)) ** 2 > 0.95 * 24
    assert weights[0] == pytest.approx(24 / 25, abs=0.05)


def test_too_few_observations_a_wrong_shape_and_no_noise_get_messages(rng):
    with pytest.raises(InputError, match=r"5 observation.* at least 24"):
        spatial.sample_mmse(complex_normal(rng, (5, 24)), NOISE)
    with pytest.raises(InputError, match="has 24 elements"):
        spatial.mmse(COVARIANCE.matrix, NOISE)(np.ones((24, 5)))
    with pytest.raises(InputError, match="above zero"):
        spatial.mmse(COVARIANCE.matrix, 0.0)
