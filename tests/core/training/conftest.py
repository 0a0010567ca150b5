import numpy as np
import pytest

from sdrkit.core.channels.clustered import TapClusters
from sdrkit.core.channels.tapped import tap_responses
from sdrkit.core.geometry import line_array
from sdrkit.core.training.wiener import Statistics


@pytest.fixture
def draw_user(rng):
    """Give a user's statistics, and a function that draws its taps from rays."""

    def draw(antennas=6, receivers=2, taps=3, subcarriers=16):
        clusters = TapClusters(*rng.uniform(-1.2, 1.2, (2, taps)), np.radians(12), gain=1.5)
        arrays = line_array(receivers), line_array(antennas)
        responses = tap_responses(np.arange(subcarriers), taps, subcarriers)
        statistics = Statistics(*clusters.covariances(*arrays), responses)
        return statistics, lambda draws: clusters.draw(*arrays, 10, draws, rng)

    return draw
