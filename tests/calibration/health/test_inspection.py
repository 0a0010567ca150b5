from itertools import combinations

import numpy as np
import pytest

from sdrkit.calibration.measuring.sources import plane_wave
from sdrkit.core.geometry import AntennaArray, line_array, planar_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import StreamSettings
from sdrkit.recordings.reader import open_recording
from tests.bench import (
    MARGIN,
    Chains,
    burst_source,
    calibrated,
    inspected,
    noise_source,
    over_the_air,
    tone_source,
)

LINE = line_array(8)
CIRCLE = AntennaArray(0.4 * np.array([[np.cos(t), np.sin(t), 0] for t in np.arange(5) * 1.2566]))


def heard(rng, signals, snr_db=10.0):
    return Chains(np.ones(len(signals)), np.zeros(len(signals))).receive(rng, signals, snr_db)


def degrees_of(seen):
    return np.degrees(seen.directions.arrivals.azimuths)


def test_calibrating_over_the_air_puts_two_other_sources_within_half_a_degree(rng):
    chains = Chains.draw(rng)
    feed = plane_wave(LINE, StreamSettings(8), np.radians(20))
    calibration = calibrated(chains.receive(rng, over_the_air(rng, LINE, [20])), feed=feed)
    samples = chains.receive(rng, over_the_air(rng, LINE, [-41, 7], amplitudes=[0.7, 1]))
    seen = inspected(samples, calibration=calibration, array=LINE)
    assert degrees_of(seen) == pytest.approx([7, -41], abs=0.5)
    assert (seen.directions.sources, seen.warnings) == (2, ())
    for method in ("bartlett", "mvdr", "music"):
        assert sorted(np.degrees(seen.directions.peaks(method))) == pytest.approx([-41, 7], abs=1)
    assert "samples apart" in inspected(samples, array=LINE).warnings[0]


@pytest.mark.parametrize(
    ("array", "degrees", "source"),
    [
        (LINE, [-30, 30], noise_source),
        (LINE, [-35, 5, 40], lambda rng, n: tone_source(rng, n, rng.uniform(-0.4, 0.4))),
        (LINE, [-20, 25], lambda rng, n: np.roll(burst_source(rng, n), rng.integers(9000))),
        (line_array(4), [-41, 12], noise_source),
        (line_array(2), [-50], noise_source),
        (planar_array(2, 4), [-15, 50], noise_source),
        (CIRCLE, [-130, 75], noise_source),
    ],
    ids=["mirrored", "tones", "bursts", "four", "two", "plane", "circle"],
)
def test_sources_are_counted_in_unequal_noise_with_no_warning(rng, array, degrees, source):
    signals = over_the_air(rng, array, degrees, source=source)
    seen = inspected(heard(rng, signals, np.linspace(8, 18, array.elements)), array=array)
    assert sorted(degrees_of(seen)) == pytest.approx(degrees, abs=0.5)
    assert (seen.directions.sources, seen.warnings) == (len(degrees), ())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("elements", [2, 4, 8])
def test_a_signal_with_no_noise_at_all_has_its_angle(rng, elements):
    array = line_array(elements)
    for signal in (np.exp(0.25j * np.pi * np.arange(20000)), 1j ** rng.integers(4, size=20000)):
        samples = (0.05 * array.steering(np.radians(22))[:, None] * signal).astype(np.complex64)
        assert degrees_of(inspected(samples, array=array)) == pytest.approx([22], abs=0.01)


def test_a_reflection_is_a_second_arrival_of_one_source(rng):
    signals = ([1, 0.6j] @ LINE.steering(np.radians([10, -35])))[:, None] * noise_source(rng, 32768)
    seen = inspected(heard(rng, signals), array=LINE)
    assert seen.directions.sources == 1
    assert degrees_of(seen) == pytest.approx([10, -35], abs=0.2)


def test_a_source_that_moves_is_no_fault_but_a_retune_is(rng):
    source = noise_source(rng, 32768)
    is_late = np.arange(32768) > 16384
    for degrees in (np.linspace(0, 20, 32768), np.where(is_late, -35, 10)):
        assert not inspected(heard(rng, LINE.steering(np.radians(degrees)).T * source)).warnings
    retuned = np.exp(2j * np.pi * np.outer(rng.random(8), is_late)) * source
    assert "phase jump" in inspected(heard(rng, retuned)).warnings[0]


def test_unknown_phases_cast_doubt_on_the_angles(rng):
    samples = Chains.draw(rng, offset=0).receive(rng, over_the_air(rng, LINE, [10]))
    assert "plane waves" in inspected(samples, array=LINE).warnings[0]


def test_a_dead_antenna_is_left_out_of_the_angles(rng):
    samples = heard(rng, over_the_air(rng, LINE, [33]))
    samples[2] = 0
    assert degrees_of(inspected(samples, array=LINE)) == pytest.approx([33], abs=0.2)


def test_noise_alone_gives_no_angle_and_blames_no_channel(rng):
    seen = inspected(heard(rng, np.zeros((8, 3 * MARGIN)), np.linspace(0, 12, 8)), array=LINE)
    assert seen.directions is None
    assert [each.partition(":")[0] for each in seen.warnings] == ["The channels are not coherent"]


def test_power_dc_spectrum_and_coherence_are_those_of_the_signal(rng):
    tone = 0.1 * np.exp(0.5j * np.pi * np.arange(8192))
    seen = inspected(np.array([tone + 0.1j, tone + 0.05 * complex_normal(rng, 8192)]))
    assert seen.levels.power_dbfs == pytest.approx(10 * np.log10([0.02, 0.0125]), abs=0.1)
    assert seen.levels.dc == pytest.approx([0.1j, 0], abs=2e-3)
    assert seen.overview.spectrum.sum(axis=1) == pytest.approx([0.01, 0.0125], rel=0.03)
    assert seen.overview.frequencies[seen.overview.spectrum.argmax(axis=1)].tolist() == [0.25] * 2
    noisy = heard(rng, np.tile(noise_source(rng, 32768, 1.1), (2, 1)), 0.0)
    assert inspected(noisy).coherence[0, 1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("length", [1, 2, 40, 70, 200])
def test_a_very_short_recording_still_has_a_power(length):
    seen = inspected(np.full((3, length), 0.1) * 1j ** np.arange(length))
    assert seen.levels.power_dbfs == pytest.approx([-20] * 3, abs=1e-3)


@pytest.mark.parametrize("name", ["rx_mimo_data_08_02.mat", "mimo_60_145_try_3.mat"])
def test_real_users_who_take_turns_raise_no_alarm(real_recordings, name):
    samples = open_recording(real_recordings / "renew" / name).read()
    seen = inspected(samples)
    assert not seen.warnings
    assert 1 < np.ptp(seen.chains.delays) < 2
    for channels in [*combinations(range(4), 2), *combinations(range(3, 8), 4)]:
        assert not inspected(samples[list(channels)]).warnings


def test_faults_put_into_a_real_recording_are_found(real_recordings):
    samples = open_recording(real_recordings / "renew" / "rx_mimo_data_08_02.mat").read()
    samples[2], samples[5] = samples[2].conj(), 0
    swapped, dead = inspected(samples).warnings
    assert "swapped on channel 2" in swapped and "channel 5 never change" in dead
