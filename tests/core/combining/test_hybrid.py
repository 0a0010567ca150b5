import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from sdrkit.core.combining.hybrid import (
    HYBRID_FIRST_STAGES,
    lsaa_first_stage,
    pe_altmin_first_stage,
)
from sdrkit.core.combining.two_stage import wideband_covariance
from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal, hermitian


@pytest.mark.parametrize("method", HYBRID_FIRST_STAGES.values())
def test_phase_shifters_capture_nearly_all_of_a_few_paths(rng, method):
    steering = line_array(16).steering(np.radians([-40, 8, 33])).T
    channel = (steering * [3, 1.5, 1]) @ complex_normal(rng, (40, 3, 2))
    analog = method(channel, 3)
    kept = np.linalg.norm(hermitian(np.linalg.qr(analog)[0]) @ channel) / np.linalg.norm(channel)
    np.testing.assert_allclose(np.abs(analog), np.ones((16, 3)), rtol=1e-6)
    assert kept**2 > 0.97


def test_lsaa_is_as_good_as_an_exhaustive_search_of_a_tiny_case(rng):
    channel = 3 * complex_normal(rng, (4, 3, 2))
    covariance = wideband_covariance(channel) / (4 * 3)

    def objective(analog):
        return np.linalg.slogdet(np.eye(2) + hermitian(analog) @ covariance @ analog)[1]

    steps = np.exp(2j * np.pi * np.arange(12) / 12)
    grid = np.array([[[1, 1], [a, b], [c, d]] for a, b, c, d in itertools.product(steps, repeat=4)])
    assert objective(lsaa_first_stage(channel, 2)) >= objective(grid).max() - 1e-3


def test_a_general_optimiser_cannot_improve_on_pe_altmins_fit(rng):
    channel = complex_normal(rng, (6, 3)) @ complex_normal(rng, (10, 3, 2)).astype(complex)
    best = np.linalg.svd(channel, full_matrices=False)[0]

    def misfit(phases):
        overlap = hermitian(best) @ np.exp(1j * phases.reshape(6, 3))
        return -np.linalg.svd(overlap, compute_uv=False).sum()

    found = np.angle(pe_altmin_first_stage(channel, 3)).ravel()
    optimum = min(minimize(misfit, rng.uniform(-3, 3, 18)).fun for _ in range(3))
    assert misfit(found) == pytest.approx(optimum, rel=0.005)
