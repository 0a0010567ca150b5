import numpy as np
import pytest

from sdrkit.core.combining.sparse_hybrid import bandwidth_efficiency, somp_combiner, somp_precoder
from sdrkit.core.estimation.beamspace import grid_azimuths, line_dictionary
from sdrkit.core.linalg import complex_normal
from sdrkit.core.precoding.single_user import wideband_precoder
from sdrkit.core.rates import log_det_rate

RECEIVE, TRANSMIT = line_dictionary(8, grid_azimuths(8)), line_dictionary(12, grid_azimuths(12))


def test_with_a_chain_for_each_path_hybrid_beams_lose_nothing(rng):
    gains = complex_normal(rng, (5, 1, 3))
    channel = RECEIVE[:, [1, 4, 6]] * gains @ TRANSMIT[:, [9, 2, 5]].conj().T
    target = wideband_precoder(channel, 2)
    analog, digital = somp_precoder(target, TRANSMIT, 3)
    np.testing.assert_allclose(np.abs(analog), 12**-0.5, rtol=1e-5)
    np.testing.assert_allclose(analog @ digital, target / np.sqrt(2), atol=1e-5)
    precoded = channel @ analog @ digital
    combiners = np.matmul(*somp_combiner(precoded, 0.1, RECEIVE, 3))
    capacity = log_det_rate(precoded / np.sqrt(0.1)).mean()
    assert bandwidth_efficiency(precoded, combiners, 0.1) == pytest.approx(capacity, rel=1e-4)


def test_efficiency_is_equation_64_and_zero_for_a_dead_combiner(rng):
    precoded, combiners = complex_normal(rng, (2, 1, 6, 2))
    seen, noise = combiners[0].conj().T @ precoded[0], 0.2 * combiners[0].conj().T @ combiners[0]
    expected = np.log2(np.linalg.det(np.eye(2) + np.linalg.solve(noise, seen @ seen.conj().T)).real)
    assert bandwidth_efficiency(precoded, combiners, 0.2) == pytest.approx(expected, rel=1e-4)
    assert bandwidth_efficiency(precoded, 0 * combiners, 0.2) == 0


def test_the_combiner_separates_the_streams_with_fewer_chains_than_paths(rng):
    precoded = complex_normal(rng, (5, 8, 2)).astype(complex)
    combiners = np.matmul(*somp_combiner(precoded, 1e-6, RECEIVE, 3))
    passed = combiners.conj().swapaxes(1, 2) @ precoded
    np.testing.assert_allclose(passed, np.broadcast_to(np.eye(2), passed.shape), atol=1e-3)
