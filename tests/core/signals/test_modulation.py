import numpy as np
import pytest

from sdrkit.core.signals.modulation import MODULATIONS
from tests.air import noise

every_modulation = pytest.mark.parametrize("modulation", MODULATIONS.values(), ids=MODULATIONS)


@every_modulation
def test_constellations_have_unit_power(modulation):
    assert np.mean(np.abs(modulation.points) ** 2) == pytest.approx(1, abs=1e-6)


@every_modulation
def test_nearest_neighbours_differ_in_one_bit(modulation):
    distances = np.abs(modulation.points[:, None] - modulation.points)
    first, second = np.nonzero(np.isclose(distances, modulation.step, rtol=1e-4))
    assert len(first) >= len(modulation.points)
    assert {int(a ^ b).bit_count() for a, b in zip(first, second, strict=True)} == {1}


@every_modulation
def test_decisions_agree_with_an_exhaustive_search(modulation, rng):
    symbols = noise(rng, (2000,), power=2)
    nearest = np.abs(symbols[:, None] - modulation.points).argmin(axis=1)
    np.testing.assert_array_equal(modulation.decide(symbols), nearest)


def test_16qam_follows_the_table_of_ieee_802_11():
    qam = MODULATIONS["16qam"]
    table = {0b0000: -3 - 3j, 0b0110: -1 + 3j, 0b1101: 1 - 1j, 0b1011: 3 + 1j}
    np.testing.assert_allclose(qam.points[list(table)] * np.sqrt(10), list(table.values()), 1e-6)
    assert qam.to_bits(np.array([0b1101], np.uint8)).tolist() == [[1, 1, 0, 1]]
