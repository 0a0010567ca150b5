import numpy as np
import pytest

from sdrkit.core.angles.source_count import count_sources
from sdrkit.core.angles.spectra import (
    bartlett_spectrum,
    find_arrivals,
    music_spectrum,
    mvdr_spectrum,
)
from sdrkit.core.geometry import AntennaArray, line_array, planar_array
from sdrkit.core.linalg import complex_normal, hermitian

LINE = line_array(16)


def arrival_angles(covariance, array):
    return find_arrivals(covariance, array).azimuths


def covariance_of(array, degrees, amplitudes, elevation=0.0, coherent=False):
    paths = array.steering(np.radians(degrees), np.radians(elevation)).T * amplitudes
    paths = paths.sum(axis=1, keepdims=True) if coherent else paths
    return paths @ hermitian(paths)


def test_the_three_spectra_take_their_textbook_values_on_one_source():
    covariance, angle = covariance_of(LINE, [25], 2.0) + 0.5 * np.eye(16), np.radians(25)
    null = np.arcsin(np.sin(angle) - 2 / 16)
    for spectrum in (bartlett_spectrum, mvdr_spectrum):
        expected = [4 + 0.5 / 16, 0.5 / 16]
        assert spectrum(covariance, LINE, [angle, null]) == pytest.approx(expected, rel=1e-3)
    assert music_spectrum(covariance, LINE, [angle, null], sources=1) == pytest.approx([1e6, 1])


@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_paths_come_strongest_first_whether_or_not_they_are_coherent(seed, coherent):
    rng = np.random.default_rng(seed)
    degrees = rng.permutation([-50, -20, 5, 35])[: 1 + seed % 4] + rng.uniform(-8, 8, 1 + seed % 4)
    amplitudes = 0.65 ** np.arange(len(degrees)) * np.exp(2j * np.pi * rng.random(len(degrees)))
    found = arrival_angles(covariance_of(LINE, degrees, amplitudes, coherent=coherent), LINE)
    assert np.degrees(found) == pytest.approx(degrees, abs=0.01)


def test_coherent_paths_half_a_beamwidth_apart_are_resolved():
    found = arrival_angles(covariance_of(LINE, [10, 13.5], [1, 0.7j], coherent=True), LINE)
    assert np.degrees(found) == pytest.approx([10, 13.5], abs=0.01)


@pytest.mark.parametrize("elements", [2, 4, 16])
def test_chain_errors_of_a_few_degrees_add_no_path(rng, elements):
    array = line_array(elements)
    for _ in range(20):
        response = array.steering(-0.6) * np.exp(0.08 * complex_normal(rng, elements))
        assert len(arrival_angles(np.outer(response, response.conj()), array)) == 1


@pytest.mark.parametrize(
    ("array", "azimuth", "elevation"),
    [
        (planar_array(3, 4), -40, 25),
        (AntennaArray(np.random.default_rng(1).uniform(-0.7, 0.7, (9, 3))), 140, -30),
        (AntennaArray(line_array(5).positions[:, [1, 0, 2]]), 120, 0),
        (line_array(8, 1.0), 20, 0),
        (line_array(8), -85, 0),
    ],
    ids=["plane", "cloud", "line along x", "grating lobes", "near endfire"],
)
def test_any_array_gives_its_azimuth_elevation_and_power(array, azimuth, elevation):
    found = find_arrivals(covariance_of(array, [azimuth], 3.0, elevation), array)
    assert np.degrees([*found.azimuths, *found.elevations]) == pytest.approx(
        [azimuth, elevation], abs=0.01
    )
    assert found.powers == pytest.approx([9])


def test_nothing_to_see_gives_no_angle():
    assert not len(arrival_angles(np.zeros((16, 16)), LINE))
    assert not len(arrival_angles(np.full((16, 16), np.nan), LINE))
    assert not len(arrival_angles(np.ones((1, 1)), line_array(1)))
    assert not len(arrival_angles(np.ones((4, 4)), planar_array(4, 1)))


@pytest.mark.parametrize("sources", range(4))
def test_unequal_noise_is_not_counted_as_sources(rng, sources):
    array, noise = line_array(8), np.geomspace(0.05, 1, 8)
    samples = np.sqrt(noise)[:, None] * complex_normal(rng, (8, 4000))
    samples += array.steering([-0.7, 0.1, 0.5][:sources]).T @ complex_normal(rng, (sources, 4000))
    count = count_sources(samples @ hermitian(samples) / 4000, 4000, array)
    assert count.sources == sources
    assert count.noise == pytest.approx(noise, rel=0.3)
