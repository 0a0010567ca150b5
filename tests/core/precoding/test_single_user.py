import numpy as np
import pytest

from sdrkit.core.linalg import complex_normal
from sdrkit.core.precoding.single_user import (
    PRECODERS,
    subcarrier_precoder,
    wideband_precoder,
)


@pytest.mark.parametrize("name", PRECODERS)
def test_every_precoder_has_orthonormal_columns(name, rng):
    precoder = PRECODERS[name](complex_normal(rng, (2, 10, 4, 7)), 3)
    assert precoder.shape[0] == 2
    assert precoder.shape[-2:] == (7, 3)
    assert np.abs(precoder.conj().swapaxes(-1, -2) @ precoder - np.eye(3)).max() < 1e-4


def test_the_wideband_precoder_delivers_the_leading_singular_values_of_the_stacked_band(rng):
    channel = complex_normal(rng, (10, 4, 7))
    delivered = np.linalg.norm(channel @ wideband_precoder(channel, 3), axis=(0, 1))
    best = np.linalg.svd(channel.reshape(40, 7), compute_uv=False)[:3]
    assert delivered == pytest.approx(best, rel=1e-4)


def test_the_subcarrier_precoder_delivers_each_subcarriers_singular_values(rng):
    channel = complex_normal(rng, (10, 4, 7))
    delivered = np.linalg.norm(channel @ subcarrier_precoder(channel, 2), axis=1)
    assert delivered == pytest.approx(np.linalg.svd(channel, compute_uv=False)[:, :2], rel=1e-4)


def test_the_subcarrier_precoder_does_not_follow_the_channels_phase_across_the_band(rng):
    channel = complex_normal(rng, (4, 7)) * np.exp(1j * np.arange(10))[:, None, None]
    precoder = subcarrier_precoder(channel, 2)
    assert np.abs(precoder - precoder[0]).max() < 1e-6
