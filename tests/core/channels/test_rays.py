import numpy as np
import pytest

from sdrkit.core.channels.rays import ROLL_OFF, draw_cluster_rays, draw_grid_rays, raised_cosine
from sdrkit.core.estimation.beamspace import grid_azimuths, line_dictionary


def test_the_pulse_is_the_textbook_raised_cosine_and_finite_at_its_pole():
    times = np.linspace(-3.01, 3, 50)
    textbook = np.sinc(times) * np.cos(np.pi * ROLL_OFF * times) / (1 - (2 * ROLL_OFF * times) ** 2)
    np.testing.assert_allclose(raised_cosine(times), textbook, atol=1e-12)
    pole = np.array([1 / (2 * ROLL_OFF)])
    assert raised_cosine(pole) == pytest.approx(np.pi / 4 * np.sinc(pole))


def test_rays_on_the_grid_are_exactly_sparse_in_beamspace(rng):
    grid = grid_azimuths(12)
    rays = draw_grid_rays(3, 4, grid, rng)
    sparse = rays.beamspace_taps(4, 6, 8, grid)
    rebuilt = line_dictionary(6, grid) @ sparse @ line_dictionary(8, grid).conj().T
    assert np.count_nonzero(np.abs(sparse).sum(axis=0)) == 3
    np.testing.assert_allclose(rebuilt, rays.taps(4, 6, 8), atol=1e-5)


def test_fading_keeps_the_power_and_has_the_given_correlation(rng):
    rays = draw_cluster_rays(5000, 4, rng)
    later = rays.faded(0.8, rng).gains
    assert np.mean(np.abs(later) ** 2) == pytest.approx(1, abs=0.03)
    assert np.mean(later * rays.gains.conj()) == pytest.approx(0.8, abs=0.03)
