from itertools import islice, product

import numpy as np
import pytest
from scipy.optimize import minimize

from sdrkit.core.errors import InputError
from sdrkit.core.training.analog import Network
from sdrkit.core.training.design import (
    design_steps,
    printed_design,
    random_training,
    rounded_design,
)
from sdrkit.core.training.quasi_newton import quasi_newton_design
from sdrkit.core.training.wiener import TrainingSymbol, WienerEstimator, spread_positions

TINY_POSITIONS, TINY_POWER = np.array([0, 2]), 6.0


def error(users, training):
    return sum(WienerEstimator(user, training).error for user in users)


def least_error(user, analog_of, free_phases, rng):
    """Minimise eq. 40 over two pilots on each of two chains, with numerical gradients."""

    def loss(point):
        pilots = point[:8].copy().view(complex).reshape(2, 2)
        training = TrainingSymbol(analog_of(point[8:]), pilots, TINY_POSITIONS)
        return error([user], training.at_power(TINY_POWER))

    return minimize(loss, rng.standard_normal(8 + free_phases), tol=1e-4).fun


def tiny_analog(phases):
    return np.exp(1j * np.array([0, phases[0], 0, phases[1]]))[:, None] * Network(4, 2).shifters


@pytest.mark.parametrize("network", [Network(6, 3), Network(6, 2, 2), Network(6, 2, 5, True)])
@pytest.mark.parametrize("power", [1.0, 1e4])
def test_algorithm_1_keeps_its_limits_and_never_raises_the_error(rng, draw_user, network, power):
    users = [draw_user()[0], draw_user(taps=2)[0]]
    start = random_training(network, spread_positions(8, 16), power, rng)
    trainings, errors = zip(*islice(design_steps(users, network, start), 25), strict=True)
    assert np.diff(errors).max() < 1e-9 and errors[-1] < errors[0]
    for training in trainings:
        assert training.power == pytest.approx(power)
        np.testing.assert_allclose(training.analog, network.nearest(training.analog), atol=1e-12)


def test_a_tiny_design_reaches_what_a_general_optimiser_finds(rng, draw_user):
    user, network = draw_user(4, 1, 2, 4)[0], Network(4, 2)
    starts = [random_training(network, TINY_POSITIONS, TINY_POWER, rng) for _ in range(3)]
    best = min(least_error(user, tiny_analog, 2, rng) for _ in range(8))
    for design in (
        lambda start: printed_design([user], network, start, 150),
        lambda start: quasi_newton_design([user], start, 100),
    ):
        assert min(error([user], design(s)) for s in starts) == pytest.approx(best, rel=1e-3)


def test_a_tiny_rounded_design_matches_an_exhaustive_search_of_the_phases(rng, draw_user):
    user, network = draw_user(4, 1, 2, 4)[0], Network(4, 2)
    choices = [tiny_analog(each) for each in product(np.arange(4) * np.pi / 2, repeat=2)]
    best = min(least_error(user, lambda _, fixed=each: fixed, 0, rng) for each in choices)
    starts = [random_training(network, TINY_POSITIONS, TINY_POWER, rng) for _ in range(3)]
    designs = [printed_design([user], network, start, 60) for start in starts]
    found = min(error([user], rounded_design([user], Network(4, 2, 2), d)) for d in designs)
    assert found == pytest.approx(best, rel=5e-3)


def test_three_bits_stall_the_printed_step_but_not_rounding(rng, draw_user):
    users, coarse = [draw_user(8)[0]], Network(8, 4, 3)
    start = random_training(coarse, spread_positions(14, 16), 1400.0, rng)
    stalled = printed_design(users, coarse, start, 150)
    free = printed_design(users, Network(8, 4), start, 150)
    rounded = rounded_design(users, coarse, free)
    np.testing.assert_allclose(stalled.analog, start.analog, atol=1e-12)
    np.testing.assert_allclose(rounded.analog**8, coarse.shifters, atol=1e-9)
    assert rounded.power == pytest.approx(1400)
    assert error(users, rounded) < 10**0.07 * error(users, free) < error(users, stalled)


def test_rounding_turns_a_subarray_to_keep_its_inner_phases():
    wanted = np.exp(1j * np.radians([[22.0], [24.0]]))
    assert Network(2, 1, 3).nearest(wanted)[0] != Network(2, 1, 3).nearest(wanted)[1]
    assert np.ptp(np.angle(Network(2, 1, 3).rounded(wanted))) == 0


@pytest.mark.parametrize("chains", [5, 24])
def test_antennas_that_do_not_divide_into_subarrays_are_refused(chains):
    with pytest.raises(InputError, match="from: 1, 2, 3, 4, 6, 12"):
        Network(12, chains)
