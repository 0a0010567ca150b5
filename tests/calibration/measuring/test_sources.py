import numpy as np
import pytest

from sdrkit.calibration.measuring.sources import (
    plane_wave,
    spherical_wave,
    splitter_from_swap,
    without,
)
from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import SPEED_OF_LIGHT, line_array, planar_array
from sdrkit.core.streams import StreamSettings
from tests.bench import Chains

SETTINGS = StreamSettings(6, 50e6, 1e9)


def relative(gains, delays):
    return Calibration.from_gains(gains / gains[0], delays - delays[0])


def test_a_plane_wave_leads_and_comes_early_along_the_line():
    feed = plane_wave(line_array(6), SETTINGS, np.radians(30))
    assert feed.gains == pytest.approx(1j ** np.arange(6))
    assert feed.delays == pytest.approx(-0.25 * 0.05 * np.arange(6))


def test_a_distant_position_is_a_plane_wave():
    array, (azimuth, elevation) = planar_array(2, 3), (0.5, -0.2)
    position = 1e6 * np.array([np.cos(0.2) * np.cos(0.5), np.cos(0.2) * np.sin(0.5), -np.sin(0.2)])
    far = plane_wave(array, SETTINGS, azimuth, elevation)
    left = without(relative(far.gains, far.delays), spherical_wave(array, SETTINGS, position))
    assert left.gains == pytest.approx(np.ones(6), abs=1e-4)
    assert left.delays == pytest.approx(np.zeros(6), abs=1e-6)


def test_a_near_source_is_weaker_and_later_at_the_far_end():
    wavelength = SPEED_OF_LIGHT / 1e9
    feed = spherical_wave(line_array(6, 0.75), SETTINGS, [4 * wavelength, 0, 0])
    # Element 4 is three wavelengths along, and so five from the source.
    assert feed.gains[4] / feed.gains[0] == pytest.approx(4 / 5)
    assert feed.delays[4] - feed.delays[0] == pytest.approx(0.05)
    with pytest.raises(InputError, match="--frequency"):
        spherical_wave(line_array(6), StreamSettings(6), [1, 0, 0])


@pytest.mark.parametrize("channels", [2, 3, 8])
def test_moving_each_cable_up_separates_the_splitter_from_the_chains(rng, channels):
    chains = Chains.draw(rng, channels)
    gains = np.exp(rng.uniform(-0.1, 0.1, channels) + 1j * rng.uniform(-0.5, 0.5, channels))
    delays = rng.uniform(-0.2, 0.2, channels)
    straight, swapped = (
        relative(chains.gains * np.roll(gains, by), chains.delays + np.roll(delays, by))
        for by in (0, 1)
    )
    alone = without(straight, splitter_from_swap(straight, swapped))
    assert np.abs(chains.errors(alone)).max() < 1e-9
