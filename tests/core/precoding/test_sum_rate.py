from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize

from sdrkit.core.iteration import best_within_power, settled
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.precoding.sum_rate import (
    gpip_steps,
    mrt_precoder,
    sum_rate,
    wmmse_steps,
    zf_precoder,
)

STEPS = {"wmmse": wmmse_steps, "gpip": lambda channel, power: gpip_steps(channel[:, None], power)}


def normal(rng, *shape):
    return complex_normal(rng, shape).astype(complex)


def best_found(objective, shape, power, rng):
    """Maximise over matrices of this power with a general optimiser, from several starts."""

    def loss(point):
        matrix = point.copy().view(complex).reshape(shape)
        return -objective(matrix * np.sqrt(power) / np.linalg.norm(matrix))

    return -min(minimize(loss, rng.standard_normal(2 * np.prod(shape))).fun for _ in range(4))


@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize("shape", [(5, 7), (6, 4)])
def test_every_iterate_meets_the_power_limit(rng, method, shape):
    channel = normal(rng, *shape)
    for precoder, rate in islice(STEPS[method](channel, 30.0), 20):
        assert np.linalg.norm(precoder) ** 2 <= 30 * (1 + 1e-9)
        assert rate == pytest.approx(sum_rate(channel, precoder))


@pytest.mark.parametrize("power", [0.1, 10, 1000])
def test_wmmse_never_loses_rate(rng, power):
    rates = [rate for _, rate in islice(wmmse_steps(normal(rng, 6, 7), power), 40)]
    assert np.diff(rates).min() > -1e-9 and rates[-1] > rates[0]


@pytest.mark.parametrize("method", STEPS)
def test_two_devices_get_the_rate_that_a_general_optimiser_finds(rng, method):
    channel = normal(rng, 2, 3)
    found = sum_rate(channel, settled(STEPS[method](channel, 20.0), 2000, 1e-12))
    best = best_found(lambda precoder: sum_rate(channel, precoder), (3, 2), 20.0, rng)
    assert found == pytest.approx(best, abs=1e-5)


def test_gpip_on_covariances_maximises_the_expected_rate(rng):
    rows = normal(rng, 2, 2, 4) * np.array([1, 0.4])[:, None]

    def expected(precoder):
        received = np.sum(np.abs(rows @ precoder) ** 2, axis=1)
        return np.sum(np.log2(1 + received.diagonal() / (1 + received[[0, 1], [1, 0]])))

    found = expected(settled(gpip_steps(rows, 5.0), 500, 1e-12))
    assert found == pytest.approx(best_found(expected, (4, 2), 5.0, rng), abs=1e-5)


def test_zf_leaves_no_interference_and_mrt_is_best_for_one_device(rng):
    channel = normal(rng, 3, 5)
    through = channel @ zf_precoder(channel, 6.0)
    np.testing.assert_allclose(through, np.diag(through.diagonal()), atol=1e-12)
    assert np.linalg.norm(zf_precoder(channel, 6.0)) ** 2 == pytest.approx(6)
    capacity = np.log2(1 + 6 * np.linalg.norm(channel[0]) ** 2)
    assert sum_rate(channel[:1], mrt_precoder(channel[:1], 6.0)) == pytest.approx(capacity)


def test_a_quadratic_within_a_power_limit_meets_its_optimality_conditions(rng):
    root = normal(rng, 3, 4, 2)
    curvature, target = root @ hermitian(root), root @ normal(rng, 3, 2, 2)
    free = best_within_power(curvature, target, 1e9)
    np.testing.assert_allclose(free, np.linalg.pinv(curvature, 1e-10) @ target, atol=1e-9)
    held = best_within_power(curvature, target, 0.01)
    multiplier = (target - curvature @ held) / held
    assert np.linalg.norm(held) ** 2 == pytest.approx(0.01)
    np.testing.assert_allclose(multiplier, abs(multiplier[0, 0, 0]), rtol=1e-6)
