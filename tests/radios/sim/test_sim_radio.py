import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.radios.base import RadioRequest
from sdrkit.radios.sim.cell import SimCell
from sdrkit.radios.sim.radio import open_sim

RATE = 30.72e6
CLEAN = "snr_db=200,bits=none,dc_dbfs=none,linewidth=0,clock_ppm=0,beacon=false"


def sim(options="", channels=3, tx_channels=2, **request):
    return open_sim(options, RadioRequest(channels=channels, tx_channels=tx_channels, **request))


def take(radio, count):
    return np.hstack([block.samples for block in radio.blocks(count)])


def tone(frequency, count=64):
    return np.exp(2j * np.pi * frequency * np.arange(count))


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def test_the_radio_opens_as_the_papers_link_with_no_arguments():
    radio = open_sim()
    assert (radio.tx_channels, radio.settings.channels) == (64, 16)
    assert (radio.settings.sample_rate, radio.settings.frequency) == (RATE, 28e9)


def test_the_radio_applies_what_is_asked_and_numbers_its_blocks():
    radio = sim(channels=5, tx_channels=1, sample_rate=5e6, frequency=2.4e9)
    blocks = list(radio.blocks(20_000))
    assert (radio.settings.sample_rate, radio.settings.frequency) == (5e6, 2.4e9)
    assert [block.start for block in blocks] == [0] + [block.stop for block in blocks[:-1]]
    assert (blocks[-1].stop, blocks[-1].channels) == (20_000, 5)


def test_a_seed_fixes_every_sample():
    first, again, other = (take(sim(f"seed={seed}"), 3000) for seed in (4, 4, 5))
    assert np.array_equal(first, again)
    assert power_db(first - other) > power_db(first) - 3


def test_samples_follow_the_channel_matrix_between_both_sets_of_chains(rng):
    radio, frequency = sim(f"{CLEAN},speed=0", 3, 5), 0.3125
    weights = 0.1 * complex_normal(rng, 5)
    radio.transmit(np.outer(weights, tone(frequency)))
    heard = (take(radio, 20_000) * tone(-frequency, 20_000))[:, 200:]
    truth = radio.truth
    paths = truth.scene.paths(0.0, 28e9)
    # The simulator takes each array's phase at its centre.
    centred = np.exp(-1j * np.pi * (np.sin(paths.arrivals) + 2 * np.sin(paths.departures)))
    paths.gains[:] *= centred / abs(paths.gains[0]) / np.sqrt(5) * 0.1 / TRANSMIT_RMS
    air = paths.response([frequency * RATE], line_array(3), line_array(5))[0]
    send, receive = (
        chains.gains * np.exp(-2j * np.pi * frequency * chains.delays_samples)
        for chains in (truth.base.transmit, truth.user.receive)
    )
    expected = receive * (air @ (send * weights))
    assert np.abs(heard - expected[:, None]).max() < 1e-3 * np.abs(expected).max()


def test_a_tone_arrives_shifted_by_offset_clock_and_doppler_with_no_seam_between_blocks():
    radio = sim(f"{CLEAN},scene=line_of_sight,clock_ppm=50,cfo=-300 kHz", 2, 1)
    radio.transmit(0.1 * tone(0.375)[None])
    doppler = -5 * (5 / np.hypot(18, 5)) * 28e9 / 299_792_458
    frequency = 0.375 * (1 + 50e-6) + (doppler - 300e3) / RATE
    steady = take(radio, 30_000) * tone(-frequency, 30_000)
    assert np.abs(steady / steady.mean(axis=1, keepdims=True) - 1).max() < 2e-3


@pytest.mark.parametrize("snr_db", [-5, 17])
def test_the_snr_is_that_of_a_beam_along_the_line_of_sight_at_one_antenna(snr_db):
    radio = sim(f"snr_db={snr_db},scene=line_of_sight,chains=perfect,beacon=false", 4, 8)
    noise = take(radio, 16_000).var(axis=1).mean()
    beam = line_array(8).steering(np.arctan(5 / 18)).conj() / np.sqrt(8)
    radio.transmit(TRANSMIT_RMS * np.outer(beam, tone(0.25)))
    both = take(radio, 16_000).var(axis=1).mean()
    assert 10 * np.log10(both / noise - 1) == pytest.approx(snr_db, abs=0.3)


@pytest.mark.parametrize(("chains", "reciprocal"), [("matched", True), ("mismatched", False)])
def test_the_uplink_is_the_transpose_of_the_downlink_only_with_matched_chains(chains, reciprocal):
    radio = sim(f"{CLEAN},speed=0,chains={chains}", 3, 2)

    def matrix(send, senders):
        columns = (send(0.1 * np.outer(row, np.ones(400))) for row in np.eye(senders))
        return np.array([block.samples[:, 250:350].mean(axis=1) for block in columns]).T

    down, up = matrix(radio.downlink, 2), matrix(radio.uplink, 3)
    assert (np.linalg.norm(up.T - down) < 0.01 * np.linalg.norm(down)) == reciprocal


@pytest.mark.parametrize("options", ["user=[900]", "snr_db", "snr=3", "scene=moon", "tone=20 MHz"])
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=options.partition("=")[0]):
        sim(options)


def test_a_burst_is_captured_whole_an_hour_later_with_late_chains_and_a_fast_clock():
    radio = sim(f"{CLEAN},scene=cable,gain_error_db=0,clock_ppm=50,start_error_samples=2000", 4, 1)
    burst = 0.1 * tone(0.1, 3000)[None]
    block = radio.downlink(burst, at=3600.0)
    energy = np.sum(np.abs(block.samples) ** 2, axis=1)
    assert block.start == 3600 * RATE
    assert energy == pytest.approx(3000 * (0.01 / TRANSMIT_RMS) ** 2, rel=0.01)


def test_the_calibration_source_shows_drift_and_the_jump_on_the_chosen_chain():
    errors = "chains=perfect,drift_deg_per_s=100,jump_deg=90,jump_at=0.5,jump_channel=1"
    radio = sim(f"{CLEAN},{errors}", 2, 1)
    radio.use_calibration_source(True)
    blocks = [radio.downlink(np.zeros((1, 500)), at) for at in (0.2, 0.6)]
    phases = [np.angle(np.vdot(*block.samples), deg=True) for block in blocks]
    assert phases == pytest.approx([20, 150], abs=0.01)
    assert all(block.is_calibration for block in blocks)


def test_noise_is_circular_gaussian_and_independent_between_channels():
    noise = take(sim(f"{CLEAN},snr_db=0,chains=perfect"), 100_000) / 0.1
    assert np.abs(noise @ noise.conj().T / 100_000 - np.eye(3)).max() < 0.015
    assert abs(np.mean(noise**2)) < 0.01
    assert np.mean(np.abs(noise.real) > 2 * np.sqrt(0.5)) == pytest.approx(0.0455, abs=0.0015)


def test_phase_noise_grows_as_its_linewidth_says():
    radio = sim(f"{CLEAN},scene=cable,linewidth=1 kHz", 1, 1)
    radio.transmit(np.full((1, 64), 0.1))
    steps = np.diff(np.unwrap(np.angle(take(radio, 400_000)[0, ::400])))
    assert steps.var() == pytest.approx(2 * np.pi * 1e3 * 400 / RATE, rel=0.15)


def test_the_converter_quantises_and_clips():
    radio = sim("bits=8,scene=cable,snr_db=40", 1, 1)
    radio.truth.user.receive.gains[:] = 4
    radio.transmit(0.9 * tone(1 / 64)[None])
    data = next(radio.blocks(4000)).data
    assert (data.min(), data.max()) == (-32768, 32512)
    assert not np.any(data % 256)


def test_dc_image_tone_and_jammer_appear_at_their_stated_levels():
    options = "chains=perfect,dc_dbfs=-40,image_db=-25,tone=7.68 MHz"
    heard = take(sim(f"{CLEAN},{options}"), 4096)[0]
    lines = [power_db(np.mean(heard * tone(-each, 4096))) for each in (0, 0.25, -0.25)]
    assert lines == pytest.approx([-40, -35, -60], abs=0.05)
    jammed = take(sim(f"{CLEAN},chains=perfect,jammer_db=20,jammer_deg=30"), 16_000)
    assert power_db(jammed) == pytest.approx(-20, abs=0.2)
    assert np.angle(np.vdot(jammed[0], jammed[1]), deg=True) == pytest.approx(90, abs=0.01)


def test_the_beacon_stops_for_good_once_the_radio_has_transmitted():
    radio = sim()
    assert power_db(take(radio, 4000)) > -25
    radio.transmit(np.zeros((2, 10)))
    radio.stop_transmitting()
    assert power_db(take(radio, 4000)) == pytest.approx(-40, abs=1)


def test_each_user_of_a_cell_hears_the_beam_that_points_at_it():
    cell = SimCell(sim("scene=line_of_sight,chains=perfect,snr_db=40", 2, 32), 3)
    for user, north in enumerate((5, -1, -7)):
        beam = line_array(32).steering(np.arctan(north / 18)).conj()
        block = cell.downlink(0.03 * np.outer(beam, tone(0.1, 1000)))
        powers = [power_db(rows) for rows in np.split(block.samples, 3)]
        assert powers.pop(user) > max(powers) + 15
