import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.estimation.beamspace import array_dictionary, grid_azimuths, line_dictionary
from sdrkit.core.geometry import AntennaArray, line_array, planar_array


def test_the_sine_grid_is_orthogonal_and_the_angle_grid_nearly_singular():
    assert np.linalg.cond(line_dictionary(16, grid_azimuths(16))) < 1.001
    assert np.linalg.cond(line_dictionary(16, grid_azimuths(16, "angle"))) > 100


def test_a_dictionary_holds_a_column_near_any_wave_on_any_array(rng):
    turns = 2 * np.pi * np.arange(8) / 8
    ring = AntennaArray(0.7 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]))
    for array in line_array(9, 0.7), planar_array(3, 5), ring, AntennaArray(rng.random((6, 3))):
        waves = array.steering(rng.uniform(-1.5, 1.5, 50), rng.uniform(-1, 1, 50))
        matches = np.abs(waves.conj() @ array_dictionary(array, 8)) ** 2 / array.elements
        assert matches.max(axis=1).min() > 0.95


def test_positions_in_the_wrong_unit_are_refused_before_memory_runs_out():
    with pytest.raises(InputError, match="unit of its positions"):
        array_dictionary(planar_array(4, 4, 500), 8)
