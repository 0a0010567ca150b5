import numpy as np
import pytest

from sdrkit.core.combining import two_stage
from sdrkit.core.estimation.noise import noise_covariance
from sdrkit.core.linalg import hermitian
from tests.air import noise, steering


def test_no_flat_combiner_keeps_more_energy_than_the_wideband_one(rng):
    channel = noise(rng, (20, 7, 2))
    best = two_stage.wideband_first_stage(channel, 3)
    rivals = np.linalg.qr(best + 0.2 * noise(rng, (50, 1, 7, 3)))[0]
    kept = np.sum(np.abs(hermitian(best) @ channel) ** 2)
    assert (np.sum(np.abs(hermitian(rivals) @ channel) ** 2, axis=(1, 2, 3)) < kept).all()


def test_the_papers_first_stage_keeps_all_of_each_subcarrier(rng):
    channel = noise(rng, (5, 7, 2))
    first_stage = two_stage.per_subcarrier_first_stage(channel, 3)
    np.testing.assert_allclose(first_stage @ hermitian(first_stage) @ channel, channel, atol=1e-5)


def test_unbiased_lmmse_has_unit_gain_and_the_textbook_sinr(rng):
    channel, variance = noise(rng, (6, 4, 3)).astype(complex), 0.3
    weights = two_stage.unbiased(two_stage.lmmse_second_stage(channel, variance), channel)
    np.testing.assert_allclose(np.einsum("kcs,kcs->ks", weights.conj(), channel), 1)
    errors = np.linalg.inv(np.eye(3) + hermitian(channel) @ channel / variance)
    expected = 1 / np.einsum("kss->ks", errors).real - 1
    np.testing.assert_allclose(two_stage.stream_sinr(weights, channel, variance), expected)


@pytest.mark.parametrize(
    ("eigenvalues", "outputs"), [([9, 5, 0, 0], 2), ([9, 5, 1, 0.1], 3), ([9, 0, 0, 0], 2)]
)
def test_nc_covers_the_eigenvalues_that_matter_and_every_stream(eigenvalues, outputs):
    assert two_stage.outputs_needed(np.array(eigenvalues), streams=2) == outputs


def test_independent_noise_gives_a_variance_for_each_antenna(rng):
    variances = np.array([1, 4, 0.25, 1, 9, 1])
    draws = noise(rng, (6, 2000)) * np.sqrt(variances)[:, None]
    covariance = noise_covariance(draws, 2000, np.eye(6))
    np.testing.assert_allclose(covariance, np.diag(variances), rtol=0.1)


def test_q_turns_away_from_a_jammer_but_not_from_the_signals_own_distortion(rng):
    wanted, jammer = steering(8, 25), steering(8, -40)
    draws = noise(rng, (8, 400), 1e-5) + np.outer(wanted, noise(rng, (400,), 3e-3))
    channel = (wanted + noise(rng, (8,), 1e-4))[None, :, None]
    for jamming in (0, 100):
        residual = draws + np.outer(jammer, noise(rng, (400,), jamming))
        covariance = noise_covariance(residual, 400, np.outer(wanted, wanted.conj()))
        q = two_stage.whitened_first_stage(two_stage.wideband_first_stage, channel, covariance, 1)
        assert abs(np.vdot(q, wanted)) ** 2 > 0.9 * 8
        assert jamming * abs(np.vdot(q, jammer)) ** 2 < 1e-3
