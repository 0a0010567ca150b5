import numpy as np
import pytest
import scipy.linalg

from sdrkit.core.combining.eigenbeams import svd_precoder
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.precoding.multi_user import (
    joint_precoder,
    printed_mmse_precoder,
    regularised_beams,
    regularised_precoder,
)


@pytest.mark.parametrize("receivers", [(2, 3, 2), (5, 12, 3)])
def test_regularised_beams_solve_the_generalised_eigenproblem(rng, receivers):
    channels = [complex_normal(rng, (count, 9)).astype(complex) for count in receivers]
    beams, ratios = regularised_beams(channels, 2, 0.3)[1]
    grams = [hermitian(channel) @ channel for channel in channels]
    values, vectors = scipy.linalg.eigh(grams[1], grams[0] + grams[2] + 0.3 * np.eye(9))
    np.testing.assert_allclose(ratios, values[::-1][:2])
    assert abs(np.vdot(vectors[:, -1], beams[:, 0])) == pytest.approx(
        np.linalg.norm(vectors[:, -1])
    )


def test_flat_beams_cancel_the_other_users_on_every_subcarrier(rng):
    paths = complex_normal(rng, (3, 1, 2, 12))
    channels = [complex_normal(rng, (20, 3 + user, 2)) @ paths[user] for user in range(3)]
    precoder = regularised_precoder(channels, 1, 1e-6)
    power = np.array([np.mean(np.abs(each @ precoder) ** 2, axis=(0, 1)) for each in channels])
    np.testing.assert_allclose(np.linalg.norm(precoder, axis=0), 1)
    assert power[~np.eye(3, dtype=bool)].max() < 1e-9 * power.diagonal().min()


def test_the_joint_precoder_of_one_user_is_the_svd_precoder(rng):
    channel = complex_normal(rng, (1, 7, 4, 9)).astype(complex)
    joint, alone = joint_precoder(channel, 3, 0.5), svd_precoder(channel, 3, 0.5)
    np.testing.assert_allclose(joint @ hermitian(joint), alone @ hermitian(alone), atol=1e-9)


def test_the_printed_precoder_with_every_column_is_equation_41(rng):
    channels = complex_normal(rng, (2, 3, 8)).astype(complex)
    own = channels[1]
    printed = np.linalg.solve(hermitian(own) @ own + 2 / 5 * np.eye(8), hermitian(own))
    printed *= np.sqrt(5 / 2) / np.linalg.norm(printed)
    precoder = printed_mmse_precoder(channels, 3, 5.0)[1]
    np.testing.assert_allclose(precoder @ hermitian(precoder), printed @ hermitian(printed))


def test_only_the_joint_precoder_suppresses_interference(rng):
    channels = complex_normal(rng, (3, 2, 16)).astype(complex)
    leaks = []
    for method in (joint_precoder, printed_mmse_precoder):
        precoder = method(channels, 2, 300.0)
        assert np.linalg.norm(precoder) ** 2 == pytest.approx(300)
        leaks.append(np.linalg.norm(channels[0] @ precoder[1]) ** 2)
    assert leaks[0] < 1e-3
    assert leaks[1] > 30
