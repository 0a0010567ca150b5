import numpy as np
import pytest

from sdrkit.calibration.survey.clipping import count_clipped
from sdrkit.core.linalg import complex_normal

SAMPLES = 16384
TIME = np.arange(SAMPLES)


@pytest.mark.parametrize("level", [0.7, 3, 40, 3000])
def test_quantised_noise_and_clean_tones_are_not_clipping(rng, level):
    tones = [np.exp(2j * np.pi * (TIME * step + 0.1)) for step in (0.25, 0.1, 0.01, 0.1037)]
    for signal in (complex_normal(rng, SAMPLES), *tones):
        assert count_clipped(signal.astype(np.complex64)) == 0
        assert count_clipped(np.rint(max(level, 3) * signal).astype(np.complex64)) == 0
    assert count_clipped(np.rint(level * complex_normal(rng, SAMPLES))) == 0


def test_clipping_is_counted_at_the_rails_of_a_12_bit_converter(rng):
    codes = np.rint(1000 * complex_normal(rng, SAMPLES)).view(np.float32).clip(-2048, 2047)
    expected = np.isin(codes, (-2048, 2047)).reshape(-1, 2).any(axis=1).sum()
    assert count_clipped(codes.view(np.complex64) / np.float32(32768)) == expected > 50
