import numpy as np

from sdrkit.core.combining.uplink import maximum_ratio, regularised_zero_forcing, uplink_rates
from sdrkit.core.linalg import complex_normal


def test_mr_in_independent_rayleigh_fading_has_the_textbook_sinr(rng):
    powers = np.array([0.2, 1.0, 3.0])
    channels = np.sqrt(powers) * complex_normal(rng, (8000, 16, 3))
    expected = np.log2(1 + 16 * powers / (powers.sum() + 1))
    np.testing.assert_allclose(uplink_rates(maximum_ratio(channels), channels), expected, rtol=0.02)


def test_rzf_is_equation_57(rng):
    estimates = complex_normal(rng, (7, 3))
    expected = np.linalg.solve(estimates @ estimates.conj().T + np.eye(7), estimates)
    np.testing.assert_allclose(regularised_zero_forcing(estimates), expected, atol=1e-6)
