import re

import numpy as np
import pytest

from sdrkit.calibration.correction import corrected_blocks
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.link.transmitter import transmit_frames
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests.bench import Chains, calibrated, inspected, tone_source

SAMPLES = 16384
TIME = np.arange(SAMPLES)
IS_LATE = TIME >= SAMPLES // 2


def noise_like(row):
    return row.std() * complex_normal(np.random.default_rng(1), len(row))


def clipped(row, limit):
    return row.real.clip(-limit, limit) + 1j * row.imag.clip(-limit, limit)


# Each is a name, what the warning must say, and the damage.
FAULTS = [
    ("silent", "dead", lambda row: 0 * row),
    ("unplugged", "dead", lambda row: 0.2 * noise_like(row)),
    ("clipped", "clipping", lambda row: clipped(row, row.std())),
    ("squared off", "clipping .* 100%", lambda row: np.sign(row.real) + 1j * np.sign(row.imag)),
    ("limited", "clipping", lambda row: row * np.minimum(1, row.std() / np.abs(row))),
    ("swapped", "I and Q are swapped", lambda row: row.imag + 1j * row.real),
    ("unrelated", "not coherent", noise_like),
    ("unlocked", "not coherent", lambda row: row * np.exp(1e-3j * TIME)),
    ("quarter turn", r"phase jump of \+(89|90|91) ", lambda row: row * 1j**IS_LATE),
    ("half turn", "phase jump of .1(79|80) ", lambda row: row * (-1.0) ** IS_LATE),
    ("drifting", "drifts by (3[7-9]|4[0-3]) ", lambda row: row * np.exp(0.7j * TIME / SAMPLES)),
    ("broken", "3 of the samples are NaN", lambda row: np.where(TIME // 3 == 9, np.nan, row)),
    ("slipped", "slip of 1 sample .*later", lambda row: np.where(IS_LATE, np.roll(row, 1), row)),
    ("packet", "slip of 363 .*earlier", lambda row: np.where(IS_LATE, np.roll(row, -363), row)),
    ("cut off", "stops being", lambda row: np.where(IS_LATE, 0.2 * noise_like(row), row)),
]
ON_A_TONE_TOO = ("unplugged", "clipped", "swapped", "quarter turn", "half turn")


def named(warnings):
    return {int(number) for each in warnings for number in re.findall(r"channel (\d+)", each)}


@pytest.mark.parametrize("faulty", [0, 2])
@pytest.mark.parametrize(("name", "words", "damage"), FAULTS, ids=[each[0] for each in FAULTS])
def test_a_fault_is_named_and_harms_no_other_channel(rng, name, words, damage, faulty):
    chains = Chains.draw(rng, 4, offset=200)
    samples = chains.record(rng, samples=SAMPLES, snr_db=15)
    samples[faulty] = damage(samples[faulty])
    calibration = calibrated(samples)
    for warnings in (calibration.warnings, inspected(samples).warnings):
        assert re.search(words, warnings[0]) and named(warnings) == {faulty}
        assert any("reference is now number 1" in each for each in warnings) == (faulty == 0)
    errors = np.delete(chains.errors(calibration), faulty, axis=1)
    assert np.all(np.abs(errors).max(axis=1) < [0.5, 0.1, 0.02])


@pytest.mark.parametrize(("name", "words", "damage"), [f for f in FAULTS if f[0] in ON_A_TONE_TOO])
def test_faults_of_one_of_two_channels_show_on_a_tone(rng, name, words, damage):
    samples = Chains.draw(rng, 2, offset=0).record(rng, tone_source, SAMPLES, snr_db=20)
    samples[1] = damage(samples[1] * (1.5 if name == "clipped" else 1))
    warnings = inspected(samples).warnings
    assert re.search(words, warnings[0]) and named(warnings) == {1}


def test_a_slip_of_a_narrow_signal_is_not_taken_for_a_phase_jump(rng):
    samples = Chains.draw(rng, 3, 20).record(rng, samples=SAMPLES, snr_db=20, band=0.2, centre=0.1)
    samples[0] = np.where(IS_LATE, np.roll(samples[0], 1), samples[0])
    assert "slip of 1 sample on channel 0" in calibrated(samples).warnings[0]


@pytest.mark.parametrize("faulty", [0, 2])
@pytest.mark.parametrize(
    ("at", "slip"), [(400, 1), (1500, -363), (3000, 7), (62_000, 7), (64_000, -363), (65_100, 1)]
)
def test_a_slip_near_either_end_is_found_and_placed(rng, at, slip, faulty):
    chains = Chains.draw(rng, 4, offset=20)
    samples = chains.record(rng)
    samples[faulty, at:] = np.roll(samples[faulty], slip)[at:]
    for warnings in (calibrated(samples).warnings, inspected(samples).warnings):
        assert re.search(f"slip of {abs(slip)} .*{'later' if slip > 0 else 'earlier'}", warnings[0])
        first, last = re.search(r"samples (\d+) and (\d+)", warnings[0].replace(",", "")).groups()
        assert named(warnings) == {faulty} and int(first) < at < int(last) < int(first) + 8000


def test_the_ends_of_a_narrow_signal_in_noise_show_no_slip(rng):
    for _ in range(8):
        samples = Chains.draw(rng, 4, offset=3).record(rng, samples=SAMPLES, snr_db=-5, band=0.02)
        assert not any("slip" in each for each in calibrated(samples).warnings)


@pytest.mark.parametrize("share", [0.03, 0.96])
def test_a_jump_near_either_end_is_found(rng, share):
    samples = Chains.draw(rng, 4, offset=20).record(rng, samples=2**16)
    samples[2, round(share * 2**16) :] *= 1j
    (warning,) = inspected(samples).warnings
    assert re.search(r"phase jump of \+\d+ degrees or more on channel 2", warning)


@pytest.mark.parametrize("name", ["quarter turn", "slipped"])
def test_a_fault_of_every_second_channel_is_not_taken_for_two_sources(rng, name):
    samples = Chains.draw(rng, 4, offset=20).record(rng, samples=SAMPLES, snr_db=15)
    damage = next(each[2] for each in FAULTS if each[0] == name)
    samples[1], samples[3] = damage(samples[1]), damage(samples[3])
    assert named(inspected(samples).warnings) == {1, 3}


def test_users_who_train_in_turn_are_no_fault_of_the_rig(rng):
    frame = np.pad(next(transmit_frames(load_waveform("renew"), 1)), ((0, 0), (75, 60)))
    for _ in range(24):
        heard = sum(complex_normal(rng, (8, 2)) @ np.roll(frame, lag, 1) / 2**lag for lag in (0, 1))
        heard += 0.1 * heard.std() * complex_normal(rng, heard.shape)
        assert inspected(heard.astype(np.complex64)).warnings == ()


def test_after_a_jump_the_calibration_holds_the_later_phase(rng):
    chains = Chains.draw(rng, 3, offset=20)
    samples = chains.record(rng, samples=SAMPLES)
    samples[1, 11_000:] *= 1j
    calibration = calibrated(samples)
    assert chains.errors(calibration)[0] == pytest.approx([0, 90, 0], abs=1)
    first, last = re.findall(r"\d+,\d+", calibration.warnings[0])
    assert 9000 < int(first.replace(",", "")) < 11_000 < int(last.replace(",", "")) < 13_000


def test_after_a_step_of_gain_the_calibration_holds_the_later_gain(rng):
    chains = Chains.draw(rng, 3, offset=20)
    samples = chains.record(rng, samples=SAMPLES, snr_db=15)
    samples[1, IS_LATE] *= 10 ** (3 / 20)
    calibration = calibrated(samples)
    assert re.search(
        r"gain of channel 1 steps by \+(2\.[6-9]|3\.[0-4]) dB", calibration.warnings[0]
    )
    assert chains.errors(calibration)[1] == pytest.approx([0, 3, 0], abs=0.1)


def test_of_two_radios_that_share_no_signal_the_first_is_calibrated(rng):
    chains, other = Chains.draw(rng, 2, offset=20), Chains.draw(rng, 2, offset=20)
    first = chains.record(rng, samples=SAMPLES, snr_db=10)
    calibration = calibrated(np.vstack([first, other.record(rng, samples=SAMPLES, snr_db=20)]))
    assert calibration.delay_samples[1] == pytest.approx(np.diff(chains.delays)[0], abs=0.02)
    assert named(calibration.warnings) == {2, 3} and len(calibration.warnings) == 2


def test_a_calibration_swaps_every_second_channel_back(rng):
    samples = Chains.draw(rng, 4, offset=20).record(rng, samples=SAMPLES, snr_db=40)
    samples[1::2] = samples[1::2].conj()
    calibration = calibrated(samples)
    mended = np.hstack([each.data for each in corrected_blocks([Block(samples)], calibration)])
    assert calibration.swapped == (1, 3)
    assert np.std((mended - mended[0])[:, 100:-100]) < 0.02 * mended[0].std()


def test_a_dead_channel_has_no_values(rng):
    samples = Chains.draw(rng, 3, offset=20).record(rng, samples=SAMPLES)
    samples[1] = 0
    calibration = calibrated(samples)
    assert np.isnan(calibration.phase_deg).tolist() == [False, True, False]
    assert "channel 1" in calibration.mismatches(StreamSettings(3))[0]
