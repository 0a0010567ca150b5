import numpy as np
import pytest

from sdrkit.core.channels.path_loss import umi_path_loss_db
from sdrkit.core.channels.scene import Cluster, Scene, Trajectory, draw_scatterers
from sdrkit.core.geometry import SPEED_OF_LIGHT, line_array


@pytest.fixture
def scene(rng):
    scatterers = draw_scatterers([Cluster((8.0, 14.0), 6.0)], rng)
    return Scene((2.0, 5.0), Trajectory((20.0, 10.0), (1.0, 5.0)), scatterers)


def test_umi_loss_at_100_metres_and_10_gigahertz_is_the_tables_figure():
    ground = np.sqrt(100**2 - 8.5**2)
    assert umi_path_loss_db(ground, 10e9) == pytest.approx(32.4 + 42 + 20)


def test_umi_loss_is_continuous_at_the_break_point_and_then_falls_40_db_a_decade():
    break_point = 4 * 9 * 0.5 * 2e9 / SPEED_OF_LIGHT
    before, after, far, further = umi_path_loss_db(
        [break_point - 1e-6, break_point + 1e-6, 500, 5000], 2e9
    )
    assert after == pytest.approx(before)
    assert further - far == pytest.approx(40, abs=0.01)


def test_a_walker_turns_back_at_the_end_of_the_walk():
    positions, velocities = Trajectory((1.0, 0.0), (0.0, 2.0), 3.0).state([1.0, 2.0, 3.5])
    assert positions.tolist() == [[1, 2], [1, 2], [1, 1]]
    assert velocities[:, 1].tolist() == [2, -2, 2]


def test_angles_and_delays_follow_from_the_geometry(scene):
    paths = scene.paths(0.0, 28e9)
    assert np.tan(paths.departures[:2]) == pytest.approx([5 / 18, 9 / 6])
    assert np.tan(paths.arrivals[:2]) == pytest.approx([-5 / 18, 4 / 12])
    lengths = [np.hypot(18, 5), np.hypot(6, 9) + np.hypot(12, 4)]
    assert paths.delays[:2] * SPEED_OF_LIGHT == pytest.approx(lengths)


def test_doppler_is_the_rate_at_which_each_paths_phase_turns(scene):
    paths = scene.paths([0.3, 0.3 + 1e-6], 28e9)
    turned = np.angle(paths.gains[1] / paths.gains[0]) / (2 * np.pi * 1e-6)
    assert paths.dopplers[0] == pytest.approx(turned, abs=0.01)


def test_a_clusters_rays_share_its_power(rng):
    rays = draw_scatterers([Cluster((8.0, 14.0), 6.0)], rng)
    assert np.sum(np.abs(rays.reflections) ** 2) == pytest.approx(10**-0.6)


def test_the_response_is_the_sum_over_paths_of_plane_waves(scene):
    paths = scene.paths([0.0, 0.1], 28e9)
    response = paths.response([0.0, 3e6, -9e6], line_array(4), line_array(6))
    phase = np.pi * (3 * np.sin(paths.arrivals[1]) + 5 * np.sin(paths.departures[1]))
    expected = np.sum(paths.gains[1] * np.exp(1j * phase + 2j * np.pi * 9e6 * paths.delays[1]))
    assert response.shape == (2, 3, 4, 6)
    assert response[1, 2, 3, 5] == pytest.approx(expected)
