import numpy as np
import pytest
from scipy.special import erfc

from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.link.receiver import Receiver
from sdrkit.link.transmitter import payloads
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests import air

DEFAULT = load_waveform()
LENGTH = DEFAULT.frame_length


def receive(samples, waveform=DEFAULT, **settings):
    return list(Receiver(waveform, seed=1, **settings).frames([samples]))


def renewals(frames):
    return {index: frame.renewal for index, frame in enumerate(frames) if frame.renewal}


@pytest.fixture(scope="module")
def clean():
    return air.shifted(air.through_paths(air.sent(DEFAULT, 12), 16), 1e-3)


@pytest.mark.parametrize("antennas", [1, 4, 16])
def test_one_stream_in_white_noise_is_within_half_a_db_of_theory(antennas, rng):
    waveform = load_waveform(streams=1, modulation="qpsk")
    combined_snr = 10 ** (7 / 10)
    variance = TRANSMIT_RMS**2 * 512 / 416 * antennas / combined_snr
    signal = air.shifted(air.delayed(air.sent(waveform, 16), 0.4), 2e-3)
    samples = air.steering(antennas, 33)[:, None] * signal
    frames = receive(samples + air.noise(rng, samples.shape, variance), waveform)

    def theory(loss_db):
        return erfc(np.sqrt(combined_snr * 10 ** (-loss_db / 10) / 2)) / 2

    assert len(frames) == 16
    assert theory(0) < air.ber(frames) < theory(0.5)


def test_symbols_are_unbiased_and_in_the_order_that_they_were_sent(clean, rng):
    symbols = np.array([frame.symbols for frame in receive(air.noisy(clean, 3, rng))])
    sent = DEFAULT.modulation.points[payloads(DEFAULT, 1)[:12]]
    gains = np.mean(symbols * sent.conj(), axis=(0, 2, 3))
    np.testing.assert_allclose(gains, 1, atol=0.04)


def test_four_outputs_lose_next_to_nothing_against_sixteen(clean, rng):
    samples = air.noisy(clean, 15, rng)
    loss = air.evm_db(receive(samples, nc=4)) - air.evm_db(receive(samples, nc=16))
    assert np.abs(loss).max() < 0.2


@pytest.mark.parametrize(
    "settings",
    [
        {"first_stage": "per-subcarrier"},
        {"first_stage": "lsaa"},
        {"second_stage": "zero-forcing"},
        {"nc": "auto"},
    ],
)
def test_the_other_built_in_methods_decode_as_well(settings, clean, rng):
    samples = air.noisy(clean[:, : 5 * LENGTH], 20, rng)
    np.testing.assert_allclose(
        air.evm_db(receive(samples, **settings)), air.evm_db(receive(samples)), atol=0.5
    )


def test_automatic_nc_counts_the_paths(rng):
    waveform = load_waveform(streams=1)
    for count in (1, 3):
        paths = [(degrees, 3 * delay, 1) for degrees, delay, _ in air.PATHS[:count]]
        signal = air.through_paths(np.repeat(air.sent(waveform, 1), count, axis=0), 12, paths)
        receiver = Receiver(waveform, nc="auto")
        list(receiver.frames([air.noisy(signal, 10, rng)]))
        assert receiver.first_stage.shape == (12, count)


def test_a_users_own_first_stage_is_used_and_checked(clean, rng):
    samples = air.noisy(clean[:, : 2 * LENGTH], 20, rng)
    few_antennas = receive(samples, first_stage=lambda channel, outputs: np.eye(16)[:, :outputs])
    assert (air.evm_db(few_antennas) > air.evm_db(receive(samples)) + 4).all()
    with pytest.raises(InputError, match="shape"):
        receive(samples, first_stage=lambda channel, outputs: np.eye(outputs))


class NeedsASetting:
    def __init__(self, setting):
        self.setting = setting


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"first_stage": lambda channel: channel}, r"f\(channel, outputs\)"),
        ({"second_stage": lambda channel: channel}, r"f\(channel, noise_variance\)"),
        ({"estimator": lambda sounding, more: more}, r"f\(sounding\)"),
        ({"estimator": lambda sounding: sounding.channel * np.nan}, "NaN"),
        ({"estimator": NeedsASetting}, "Give them defaults"),
    ],
)
def test_a_method_of_the_wrong_form_is_told_the_right_one(settings, advice, clean):
    with pytest.raises(InputError, match=advice):
        receive(clean[:, : 2 * LENGTH], **settings)


def test_a_bug_inside_a_users_method_keeps_its_traceback(clean):
    with pytest.raises(TypeError, match="has no len"):
        receive(clean[:, : 2 * LENGTH], first_stage=lambda channel, outputs: len(outputs))


def test_q_is_renewed_on_the_beam_interval_and_not_before(clean, rng):
    frames = receive(air.noisy(clean, 20, rng), beam_interval=4.5 * LENGTH / 30.72e6)
    assert renewals(frames) == {0: "first frame", 5: "beam interval", 10: "beam interval"}


@pytest.mark.parametrize("turn_deg", [3, 40])
def test_q_is_renewed_at_once_when_the_paths_move(turn_deg, rng):
    moved = [(degrees + turn_deg, delay, gain) for degrees, delay, gain in air.PATHS]
    before, after = (air.through_paths(air.sent(DEFAULT, 12), 16, p) for p in (air.PATHS, moved))
    change = 300 + 7 * LENGTH
    frames = receive(air.noisy(np.hstack([before[:, :change], after[:, change:]]), 20, rng))
    assert renewals(frames) == {0: "first frame", 7: "captured energy"}
    assert len(frames) == 12 and air.ber(frames) < 1e-4


def test_a_reported_phase_jump_renews_q_at_the_next_frame(clean, rng):
    receiver = Receiver(DEFAULT)
    receiver.renew_at(6 * LENGTH)
    frames = list(receiver.frames([air.noisy(clean, 20, rng)]))
    assert renewals(frames) == {0: "first frame", 6: "phase jump"}


@pytest.mark.parametrize("onset", [0, 300 + 6 * LENGTH])
def test_a_jammer_20_db_above_the_signal_costs_under_1_db(onset, clean, rng):
    samples = air.noisy(clean, 15, rng)
    jamming = air.noise(rng, clean.shape[1:], 100 * np.mean(np.abs(clean) ** 2))
    jamming[:onset] = 0
    jammed = receive(samples + np.outer(air.steering(16, -60), jamming))
    assert len(jammed) == 12
    assert (air.evm_db(jammed) < air.evm_db(receive(samples)) + 1).all()


def test_a_noisy_antenna_and_a_dead_one_cost_only_their_share(clean, rng):
    samples = air.noisy(clean, 15, rng)
    faulty = samples.copy()
    faulty[3] += air.noise(rng, clean.shape[1:], 1.0)
    faulty[9] = 0
    assert (air.evm_db(receive(faulty)) < air.evm_db(receive(samples)) + 1).all()


def test_calibration_undoes_skew_that_a_flat_q_cannot_absorb(clean, rng):
    gains = rng.uniform(0.5, 1.5, 16) * np.exp(2j * np.pi * rng.random(16))
    delays = rng.uniform(-4, 4, 16) + 150 * (np.arange(16) % 8 >= 4)
    samples = air.noisy(clean, 20, rng)
    skewed = gains[:, None] * air.delayed(samples, delays)
    calibrated = receive(skewed, calibration=Calibration.from_gains(gains, delays))
    np.testing.assert_allclose(air.evm_db(calibrated), air.evm_db(receive(samples)), atol=0.2)
    assert (air.evm_db(receive(skewed)) > air.evm_db(calibrated) + 3).all()


@pytest.mark.parametrize("scale", [1e-9, 3e4])
def test_the_scale_of_the_samples_does_not_matter(scale, clean, rng):
    samples = air.noisy(clean[:, : 7 * LENGTH], 20, rng)
    np.testing.assert_allclose(
        air.evm_db(receive(samples * scale)), air.evm_db(receive(samples)), atol=0.02
    )
