import numpy as np
import pytest

from sdrkit.core.signals.shifts import delayed, phasor


def test_phasor_keeps_its_precision_after_millions_of_turns(rng):
    turns = rng.uniform(-1e7, 1e7, 1000)
    assert np.abs(phasor(turns) - np.exp(2j * np.pi * turns)).max() < 1e-6


@pytest.mark.parametrize("stretch", [0.0, 2e-6, -2e-4])
def test_delayed_tones_equal_the_tones_read_at_the_shifted_times(stretch):
    index, frequencies = np.arange(4096), np.array([[-0.40625], [0.125]])
    delays = np.array([0.3, -17.6])
    tones = np.exp(2j * np.pi * frequencies * index).astype(np.complex64)
    times = index - delays[:, None] + stretch * (index - 2048)
    expected = np.exp(2j * np.pi * frequencies * times)
    assert np.abs(delayed(tones, delays, stretch) - expected).max() < 4e-4
