from dataclasses import replace

import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.estimation import lms_theory
from sdrkit.core.estimation.beamspace import Beamspace, Sensing, grid_azimuths, line_dictionary
from sdrkit.core.estimation.lms import (
    L0,
    L1,
    AdaptiveLms,
    BlockLms,
    Penalty,
    jitter_of,
    oracle_weighting,
)
from sdrkit.core.estimation.pursuit import omp
from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.single_carrier import HybridFrame

FRAME = HybridFrame(receivers=8, senders=6, chains=3, blocks=20, symbols=7, taps=2)
SPACE = Beamspace(*(line_dictionary(n, grid_azimuths(n)) for n in (8, 6)), FRAME.excitation)
NOISE = 0.03


def sparse_channel(rng):
    truth = np.zeros((8, 8, 6), np.complex64)
    truth[:, 2, 5] = 3 * np.exp(2j * np.pi * rng.random(8))
    return truth


def frames(truth, count, rng, noise=NOISE):
    for _ in range(count):
        sensing = FRAME.draw_training(rng).sensing(SPACE)
        clean = sensing.observe(truth)
        yield sensing, clean + noise**0.5 * complex_normal(rng, clean.shape)


def errors(filters, truth, rng, count=60):
    curves = []
    for frame in frames(truth, count, rng):
        for each in filters:
            each.learn(*frame)
        curves.append([np.sum(np.abs(each.estimate - truth) ** 2) for each in filters])
    return np.transpose(curves)


def decibels_apart(first, second):
    return 10 * np.log10(np.mean(first) / np.mean(second))


@pytest.mark.parametrize("penalty", [None, L0, L1])
def test_one_block_is_equation_42_with_the_sensing_matrix_written_out(penalty, rng):
    start = 0.1 * complex_normal(rng, (8, 8, 6))
    sensing, observed = next(frames(sparse_channel(rng), 1, rng))
    lms = BlockLms(SPACE, start, 0.5, penalty)
    lms.learn(Sensing(sensing.left[:1], sensing.right[:1]), observed[:1])

    matrix, before = np.kron(sensing.right[0, 3], sensing.left[0]), start[3].T.ravel()
    error, rate = observed[0, 3] - matrix @ before, 0.5 / SPACE.trace
    expected = before + rate * matrix.conj().T @ error
    if penalty:
        jitter = np.sqrt(rate / 2 * np.mean(np.abs(error) ** 2))
        size = rate * SPACE.excitation * penalty.strength * jitter
        expected -= size * np.exp(-abs(before) / (penalty.reach * jitter)) * before / abs(before)
    np.testing.assert_allclose(lms.estimate[3].T.ravel(), expected, atol=1e-6)


def test_fblms_follows_lemma_2_and_the_correction_holds_at_a_large_step(rng):
    truth = sparse_channel(rng)
    small, large = errors([BlockLms(SPACE, 0 * truth, step) for step in (0.3, 2.5)], truth, rng, 90)
    theory = lms_theory.learning_curve(
        SPACE, SPACE.channel(truth), 0.3, NOISE, 20 * np.arange(1, 91)
    )
    assert abs(decibels_apart(small[5], theory[5])) < 1
    assert abs(decibels_apart(small[60:], theory[60:])) < 0.6
    limit = np.mean([sensing.largest_step() for sensing, _ in frames(truth, 10, rng)]) * SPACE.trace
    assert decibels_apart(large[30:], 8 * lms_theory.steady_error(SPACE, 2.5, NOISE)) > 2
    assert (
        abs(decibels_apart(large[30:], 8 * lms_theory.steady_error(SPACE, 2.5, NOISE, limit))) < 0.6
    )


@pytest.mark.parametrize(("penalty", "gain_db"), [(L0, 8), (L1, 3)])
def test_a_penalty_gains_on_a_sparse_channel_what_lemma_4_says(penalty, gain_db, rng):
    truth = sparse_channel(rng)
    filters = [BlockLms(SPACE, 0 * truth, penalty=each) for each in (None, penalty)]
    plain, sparse = errors(filters, truth, rng, 80)[:, 50:]
    theory = lms_theory.sparse_learning_curve(SPACE, truth, 0.5, NOISE, penalty, 20, 3, 80, rng)
    assert decibels_apart(plain, sparse) > gain_db
    assert abs(decibels_apart(sparse, theory[50:])) < 1


def test_the_defaults_do_not_depend_on_the_signal_s_scale(rng):
    truth = sparse_channel(rng)
    loud, quiet = (BlockLms(SPACE, 0 * truth, penalty=L0) for _ in range(2))
    for sensing, observed in frames(truth, 5, rng):
        loud.learn(sensing, 1024 * observed)
        quiet.learn(sensing, observed / 1024)
    np.testing.assert_allclose(loud.estimate / 1024, quiet.estimate * 1024, atol=1e-4)


@pytest.mark.parametrize("is_sparse", [True, False])
def test_the_adaptive_filter_ends_near_its_best_candidate(is_sparse, rng):
    truth = sparse_channel(rng) + (0 if is_sparse else 0.15) * complex_normal(rng, (8, 8, 6))
    adaptive = AdaptiveLms(SPACE, 0 * truth, 1.0)
    chosen = errors([adaptive], truth, rng, 40)[0, -1]
    candidates = [np.sum(np.abs(each.estimate - truth) ** 2) for each in adaptive.filters]
    assert chosen < 1.5 * min(candidates) and max(candidates) > 5 * min(candidates)


def test_the_oracle_s_weight_minimises_the_next_error(rng):
    truth = sparse_channel(rng)
    estimate = truth + 0.05 * complex_normal(rng, truth.shape)
    gradient = Penalty(1.0, 3.0).gradient(estimate, jitter_of(0.1, np.full(8, NOISE)))
    weight = oracle_weighting(SPACE, truth, 0.5)(estimate, gradient)
    stepped = (estimate - truth) * (1 - 0.5 / 48)
    less, best, more = (np.linalg.norm(stepped - s * weight * gradient) for s in (0.95, 1, 1.05))
    assert best < min(less, more)


def test_omp_recovers_a_sparse_channel_exactly_and_returns_zero_for_silence(rng):
    truth = sparse_channel(rng)
    truth[:, 7, 0], truth[:, 2, 1] = 0.5j, -1
    sensing, observed = next(frames(truth, 1, rng, noise=0))
    np.testing.assert_allclose(omp(sensing, observed, 1e-9), truth, atol=1e-4)
    assert not omp(sensing, 0 * observed, 1e-9).any()


@pytest.mark.parametrize("step", [0, -1, 48 / 8, np.nan])
def test_a_step_that_would_diverge_is_refused(step, rng):
    truth = sparse_channel(rng)
    with pytest.raises(InputError, match="converges only for steps between 0 and"):
        BlockLms(SPACE, 0 * truth, step).learn(*next(frames(truth, 1, rng)))


def test_divergence_on_stronger_pilots_is_reported_before_any_nan_is_returned(rng):
    truth = sparse_channel(rng)
    lms, (first, (sensing, observed)) = BlockLms(SPACE, 0 * truth), frames(truth, 2, rng)
    lms.learn(*first)
    with pytest.raises(InputError, match="diverged"):
        lms.learn(replace(sensing, right=100 * sensing.right), observed)


def test_wrong_shapes_get_a_message(rng):
    truth = sparse_channel(rng)
    sensing, observed = next(frames(truth, 1, rng))
    with pytest.raises(InputError, match="grids have"):
        BlockLms(SPACE, truth.swapaxes(1, 2))
    with pytest.raises(InputError, match="blocks, subcarriers, chains"):
        BlockLms(SPACE, truth).learn(sensing, observed[:, :3])
