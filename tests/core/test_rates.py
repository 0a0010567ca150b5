import numpy as np
import pytest
from scipy.optimize import minimize

from sdrkit.core.combining.eigenbeams import svd_precoder, svd_second_stage
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.rates import log_det_rate, use_and_forget_rate, water_filling


@pytest.mark.parametrize("power", [0.05, 1.0, 40.0])
def test_water_filling_agrees_with_a_general_optimiser(rng, power):
    gains = rng.exponential(size=5)
    best = minimize(
        lambda powers: -np.sum(np.log1p(gains * powers)),
        np.full(5, power / 5),
        bounds=[(0, power)] * 5,
        constraints={"type": "eq", "fun": lambda powers: powers.sum() - power},
        tol=1e-14,
    )
    np.testing.assert_allclose(water_filling(gains, power), best.x, atol=1e-4 * power)


def test_water_filling_spends_the_power_even_on_dead_or_faint_channels():
    gains = np.array([[2.0, 0.0, 0.0], [0.0, 0.0, 0.0], [1e-20, 2e-20, 0.0]])
    powers = water_filling(gains, 3.0)
    np.testing.assert_allclose(powers, [[3, 0, 0], [1, 1, 1], [0, 3, 0]])


@pytest.mark.parametrize("shape", [(4, 9), (9, 4)])
def test_svd_precoding_and_combining_reach_the_sum_of_the_modes_rates(rng, shape):
    channel = complex_normal(rng, (6, *shape)).astype(complex)
    precoded = channel @ svd_precoder(channel, 3, 2.0)
    effective = hermitian(svd_second_stage(precoded)) @ precoded
    gains = np.linalg.svd(channel, compute_uv=False)[:, :3] ** 2
    expected = np.log2(1 + gains * water_filling(gains, 2.0)).sum(axis=-1)
    np.testing.assert_allclose(log_det_rate(effective), expected)
    np.testing.assert_allclose(effective, hermitian(effective), atol=1e-9)


def test_rates_in_coloured_noise_obey_the_chain_rule(rng):
    channel = complex_normal(rng, (5, 3)).astype(complex)
    own, other = channel[:, :2], channel[:, 2:]
    first = log_det_rate(own, np.eye(5) + other @ hermitian(other))
    assert first + log_det_rate(other) == pytest.approx(log_det_rate(channel))


def test_the_bound_of_a_scalar_rician_channel_has_its_closed_form(rng):
    effective = 3 + 0.5 * complex_normal(rng, (20_000, 1, 1))
    rate = use_and_forget_rate(effective, np.ones_like(effective))
    assert rate == pytest.approx(np.log2(1 + 9 / 1.25), abs=0.02)


def test_the_bound_never_passes_the_rate_with_perfect_knowledge(rng):
    spreads = np.logspace(-4, 1, 200)[:, None, None]
    effective = 4 * complex_normal(rng, (200, 3, 2)) + spreads * complex_normal(rng, (3, 200, 3, 2))
    effective = effective.astype(complex)
    noise = np.broadcast_to(np.eye(3), (3, 200, 3, 3))
    gap = log_det_rate(effective).mean(axis=0) - use_and_forget_rate(effective, noise)
    assert gap.min() > -1e-9
    assert gap[0] < 1e-5
    assert gap[-1] > 3
