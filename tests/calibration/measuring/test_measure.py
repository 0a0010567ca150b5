import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from sdrkit.calibration.correction import corrected_blocks
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block, StreamSettings, to_int16
from tests.bench import (
    LEVEL,
    MARGIN,
    Chains,
    burst_source,
    calibrated,
    cramer_rao_bound,
    noise_source,
    repeating_source,
    tone_source,
)

TARGETS = [0.5, 0.1, 0.02]  # degrees, dB, samples
SHORT = 16384


def worst(chains, calibration):
    return np.abs(chains.errors(calibration)).max(axis=1)


def test_eight_chains_thousands_of_samples_apart_meet_the_targets(rng):
    chains = Chains.draw(rng)
    calibration = calibrated(chains.record(rng))
    assert np.all(worst(chains, calibration) < TARGETS)
    assert (calibration.warnings, calibration.reference, calibration.is_flat) == ((), 0, True)


def test_errors_are_near_the_cramer_rao_bound_and_intervals_hold_95_percent():
    errors, widths = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        chains = Chains.draw(rng, 4, offset=100)
        calibration = calibrated(chains.record(rng, samples=8192))
        errors.append(chains.errors(calibration)[:, 1:])
        widths.append(calibration.uncertainty.stacked[:, 1:])
    errors, widths = np.hstack(errors), np.hstack(widths)
    ratios = np.sqrt(np.mean(errors**2, axis=1)) / cramer_rao_bound(8192, 4)
    assert np.all((ratios > 0.8) & (ratios < 1.3))
    assert 0.9 < np.mean(np.abs(errors) < widths) < 0.99


@pytest.mark.parametrize("snr_db", [[15, 0], [0, 20, 5], [3, 20, 10, 0, 15]])
def test_unequal_noise_and_dc_are_not_taken_for_gain(rng, snr_db):
    chains = Chains.draw(rng, len(snr_db))
    dc = 0.1 * complex_normal(rng, len(snr_db))
    calibration = calibrated(chains.record(rng, snr_db=snr_db) + dc[:, None])
    assert worst(chains, calibration)[1] < 0.15
    assert calibration.dc == pytest.approx(dc, abs=2e-3)
    assert not calibration.warnings


def test_two_channels_with_no_quiet_band_admit_that_the_gain_is_uncertain(rng):
    chains = Chains.draw(rng, 2, offset=5)
    calibration = calibrated(chains.record(rng, samples=SHORT, snr_db=[20, 3], band=1.1))
    assert 0.5 < worst(chains, calibration)[1] < calibration.uncertainty.gain_db[1]


@pytest.mark.parametrize(
    "signal",
    [
        {"source": burst_source, "snr_db": 20},
        {"source": lambda rng, n: np.exp(0.8j * np.pi * (np.arange(n) - n / 2) ** 2 / n)},
        {"source": lambda rng, n: np.repeat(rng.choice([1.0, -1.0], n // 4), 4)},
        {"band": 0.1, "centre": 0.2, "snr_db": 25},
        {"band": 1.1},
        {"snr_db": 200},
    ],
    ids=["bursts", "chirp", "bpsk", "narrow and off centre", "full band", "no noise"],
)
def test_any_wideband_signal_will_do(rng, signal):
    chains = Chains.draw(rng, 3)
    calibration = calibrated(chains.record(rng, **signal))
    assert np.all(worst(chains, calibration) < TARGETS)
    assert not calibration.warnings and calibration.is_flat


def test_a_tone_gives_phases_at_its_frequency_and_says_why_delays_are_unknown(rng):
    chains = Chains.draw(rng, 3, offset=3)
    calibration = calibrated(chains.record(rng, tone_source, SHORT, frequency=0.125))
    at_the_tone = chains.gains * np.exp(-2j * np.pi * 0.125 * chains.delays)
    assert calibration.gains == pytest.approx(at_the_tone, abs=0.01)
    assert np.isnan(calibration.delay_samples).all()
    assert ["tone" in warning for warning in calibration.warnings] == [True]


def test_a_repeating_source_gives_the_smallest_delays_and_its_period(rng):
    chains = Chains.draw(rng, 3, offset=400)
    calibration = calibrated(chains.record(rng, repeating_source, 3 * SHORT))
    assert np.all(worst(chains, calibration) < TARGETS)
    assert "every 1024 samples" in calibration.source


def test_a_strong_spur_that_bypasses_the_splitter_does_not_bias_the_phases(rng):
    chains = Chains.draw(rng, 3, offset=50)
    spur = 3 * LEVEL * np.exp(2j * np.pi * (0.123 * np.arange(SHORT) + rng.random((3, 1))))
    assert np.all(worst(chains, calibrated(chains.record(rng, samples=SHORT) + spur)) < TARGETS)


def test_a_source_that_starts_after_a_long_silence_is_found(rng):
    chains = Chains.draw(rng, 2, offset=20)
    silence = np.float32(0.1 * LEVEL) * complex_normal(rng, (2, 300_000))
    calibration = calibrated(np.hstack([silence, chains.record(rng, snr_db=20)]))
    assert np.all(worst(chains, calibration) < TARGETS)


def test_the_result_does_not_depend_on_where_blocks_are_cut(rng):
    samples = to_int16(Chains.draw(rng, 3).record(rng, samples=7 * SHORT))
    cuts = [0, 1, 5000, 70_001, 7 * SHORT]
    blocks = [Block(samples[:, a:b], a) for a, b in pairwise(cuts)]
    whole, cut = calibrated(samples), calibrate(blocks, StreamSettings(3))
    assert np.array_equal(whole.gains, cut.gains) and np.array_equal(whole.delays, cut.delays)


def test_gaps_do_not_bias_the_gains_of_channels_that_are_far_apart(rng):
    chains = Chains.draw(rng, 3)
    samples = chains.record(rng)
    blocks = [Block(samples[:, first : first + 8000], first) for first in range(0, 65536, 9000)]
    assert np.all(worst(chains, calibrate(blocks, StreamSettings(3))) < TARGETS)


def test_memory_does_not_grow_with_the_recording(rng):
    samples = Chains.draw(rng, 2).record(rng)

    def peak(chunks):
        tracemalloc.start()
        calibrate((Block(samples.copy(), 10**6 * n) for n in range(chunks)), StreamSettings(2))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(50) < 1.1 * peak(5)


def test_iq_imbalance_of_the_chains_is_told_from_that_of_the_source(rng):
    chains, images = Chains.draw(rng, 6, offset=5), 0.03 * complex_normal(rng, 6)
    source = noise_source(rng, 65536 + 2 * MARGIN)
    balanced = chains.receive(rng, source, 30)
    found = calibrated(balanced + images[:, None] * balanced.conj()).images
    assert found == pytest.approx(images, abs=0.006)
    assert calibrated(chains.receive(rng, source + 0.08 * source.conj(), 30)).images is None


def test_measured_ripple_flattens_the_chains_down_to_the_noise(rng):
    def ripple(frequencies):
        return np.exp(np.outer([0, 0.1j, -0.1 + 0.1j], np.cos(6 * np.pi * frequencies)))

    chains = Chains.draw(rng, 3, offset=30)
    samples = chains.receive(rng, noise_source(rng, 3 * SHORT), 40, ripple)

    def mismatch_db(calibration):
        blocks = corrected_blocks([Block(samples)], calibration)
        flat = np.hstack([block.data for block in blocks])[:, 200:-200]
        return 20 * np.log10(np.std(flat[1:] - flat[0], axis=1) / LEVEL)

    assert mismatch_db(calibrated(samples)).min() > -25
    assert mismatch_db(calibrated(samples, ripple=True)).max() < -36


@pytest.mark.parametrize("source", [noise_source, burst_source, lambda rng, n: np.ones(n)])
def test_channels_with_no_common_signal_give_no_calibration(rng, source):
    samples = np.array([source(rng, SHORT) for _ in range(4)]) + 0.1 * complex_normal(
        rng, (4, SHORT)
    )
    with pytest.raises(NothingFoundError, match="no common signal"):
        calibrated(samples)


def test_a_second_source_is_pointed_out(rng):
    first, second = (Chains.draw(rng, 5, offset=0).record(rng, samples=SHORT) for _ in range(2))
    assert "second source" in calibrated(first + 0.7 * second).warnings[0]


def test_impossible_requests_are_refused(rng):
    samples = complex_normal(rng, (2, 40))
    with pytest.raises(NothingFoundError, match="too few"):
        calibrated(samples)
    with pytest.raises(InputError, match="only one"):
        calibrated(samples[:1])
    with pytest.raises(InputError, match="0 to 1"):
        calibrated(samples, reference=2)
    with pytest.raises(InputError, match="no samples"):
        calibrate([], StreamSettings(2))
