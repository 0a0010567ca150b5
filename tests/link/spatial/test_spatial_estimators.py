from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray, line_array, planar_array
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.link.estimators import ESTIMATORS
from sdrkit.link.receiver import Receiver
from sdrkit.link.sounding import sound
from sdrkit.link.spatial.looks import look_at
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests import air

WAVEFORM = load_waveform(streams=2, data_symbols=2)
LINE = line_array(16)
NAMES = [name for name in ESTIMATORS if name != "delay"]
FRAME = air.sent(WAVEFORM, 1, lead=64, tail=64)


def looks(count, snr_db=-5, array=LINE, degrees=(23, -41), gains=1.0, jammer=0.0, seed=0):
    """Return soundings of one wave for each stream, at a new timing and phase each, and truths."""
    rng, pairs = np.random.default_rng(seed), []
    waves = (gains * array.steering(np.radians(degrees), [0.3, -0.2])).T
    frequencies = WAVEFORM.subcarriers / WAVEFORM.fft_size
    scale = TRANSMIT_RMS * np.sqrt(WAVEFORM.fft_size / len(frequencies))
    for _ in range(count):
        delays, turned = rng.uniform(-2, 2) + np.array([0, 1.3]), waves * np.exp(6j * rng.random())
        samples = (turned @ air.delayed(FRAME, delays))[:, 64:-64]
        level = TRANSMIT_RMS * 10 ** (-snr_db / 20)
        samples += level * np.abs(gains * np.ones(16))[:, None] * air.noise(rng, samples.shape)
        samples += jammer * level * np.outer(array.steering(1.0), air.noise(rng, samples.shape[1:]))
        ramps = np.exp(-2j * np.pi * np.outer(frequencies, delays + WAVEFORM.backoff))
        sounding = sound(samples.astype(np.complex64), WAVEFORM, 0.0, array)
        pairs.append((sounding, scale * turned * ramps[:, None, :]))
    return pairs


steady = cache(lambda: looks(8))


def gain_db(name, pairs, first=0, weigh=lambda sounding, error: error):
    estimator = ESTIMATORS[name]()
    errors = [
        [np.sum(np.abs(weigh(look, each - truth)) ** 2) for each in (look.channel, estimator(look))]
        for look, truth in pairs
    ]
    before, after = np.sum(errors[first:], axis=0)
    return 10 * np.log10(before / after)


def test_snapshots_hold_the_channel_in_unit_noise():
    errors = []
    for sounding, truth in steady():
        seen = look_at(sounding, keep_geometry=True)
        emptied = seen.channel([0 * look.snapshots for look in seen.streams])
        assert np.abs(emptied).max() < 1e-3 * np.abs(truth).max()
        for stream, look in enumerate(seen.streams):
            wave = truth[0, :, stream] / np.linalg.norm(truth[0, :, stream])
            errors.append(look.snapshots - np.outer(look.snapshots @ wave.conj(), wave))
    assert np.mean(np.abs(np.vstack(errors)) ** 2) == pytest.approx(15 / 16, rel=0.2)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("iso", "dft")])
def test_it_gains_4_db_though_timing_and_phase_change_between_soundings(name):
    assert gain_db(name, steady(), first=4) > 4


@pytest.mark.parametrize("name", ["kba", "nkp", "los", "omp", "sfblms-l0", "sfblms-l1"])
@pytest.mark.parametrize("array", [LINE, planar_array(2, 8)])
def test_the_geometry_gains_on_a_single_frame(name, array):
    assert np.mean([gain_db(name, [pair]) for pair in looks(3, array=array)]) > 3


def test_dft_gains_on_a_line_and_iso_on_a_dense_array():
    assert gain_db("dft", steady(), first=4) > 1.5
    assert gain_db("iso", looks(2, array=line_array(16, 0.15))) > 1.5


@cache
def hard_cases():
    scrambled = np.exp(6j * np.random.default_rng(1).random(16))
    return {
        "uncalibrated": looks(3, 20, gains=scrambled),
        "turned": looks(3, 20) + looks(1, 20, degrees=(-8, 60), seed=1),
        "jammed": looks(3, 5, jammer=10.0),
        "dead chain": looks(3, 5, gains=np.arange(16) != 5),
    }


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("case", ["uncalibrated", "turned", "jammed", "dead chain"])
def test_a_broken_assumption_costs_little_in_the_noise_s_own_measure(name, case):
    def whitened(sounding, error):
        return np.linalg.inv(np.linalg.cholesky(sounding.noise)) @ error

    assert gain_db(name, hard_cases()[case], first=-1, weigh=whitened) > -1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("level", [0, 1])
def test_silence_and_pure_noise_give_finite_estimates(name, level, rng):
    sounding = sound(air.noise(rng, (4, WAVEFORM.burst_length)), WAVEFORM, 0.0)
    sounding = replace(sounding, channel=level * sounding.channel)
    estimator = ESTIMATORS[name]()
    assert all(np.isfinite(estimator(sounding)).all() for _ in range(2))


def received(name, antennas=4, **options):
    samples = air.noisy(air.through_paths(FRAME, antennas), 20, np.random.default_rng(0))
    receiver = Receiver(WAVEFORM, estimator=name, seed=1, **options)
    return list(receiver.frames([samples])), " ".join(receiver.warnings)


def test_only_the_estimators_that_assume_the_geometry_warn_of_it():
    assert "unknown" in received("omp")[1] and "not calibrated" in received("kba")[1]
    frames, warnings = received("mmse")
    assert "geometry" not in warnings and "had only 1" in warnings
    assert air.evm_db(frames).max() < -15


def test_a_list_of_positions_serves_omp_and_gets_a_message_from_kba():
    listed = AntennaArray(line_array(4).positions)
    assert air.evm_db(received("omp", array=listed)[0]).max() < -15
    with pytest.raises(InputError, match="ula:4"):
        received("kba", array=listed)


@pytest.mark.parametrize("name", ["mmse", "omp", "sfblms-l0"])
def test_no_estimator_spoils_a_real_recording(name, cli, real_recordings):
    path = real_recordings / "renew" / "rx_mimo_data_08_02.mat"
    common = "replay", path, "--waveform", "renew", "--nc", 8, "--json"
    plain, chosen = (cli(*common, "--estimator", each).json["evm_db"] for each in ("delay", name))
    assert np.max(np.subtract(chosen, plain)) < 0.3
