import numpy as np
import pytest

from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.metrics import decibels
from sdrkit.core.precoding import circle
from sdrkit.core.signals.shifts import delayed
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.link.bursts import BurstFormat
from sdrkit.link.circle import CircleLink
from sdrkit.link.training import TrainingLink
from sdrkit.recordings.descriptions.waveform_files import load_waveform


def through(burst, matrix, offset=0.0, stretch=0.0):
    samples = delayed(np.pad(matrix @ burst, ((0, 0), (200, 200))), np.zeros(len(matrix)), stretch)
    return (samples * np.exp(2j * np.pi * offset * np.arange(samples.shape[1]))).astype("c8")


def error_db(found, wanted):
    """The receiver cannot know the carrier's phase."""
    turned = found * np.exp(1j * np.angle(np.vdot(found, wanted)))
    return decibels(np.mean(np.abs(turned - wanted) ** 2) / np.mean(np.abs(wanted) ** 2))


@pytest.mark.parametrize("preset", ["default", "802.11a", "renew"])
def test_a_grid_comes_back_through_frequency_and_clock_offsets(rng, preset):
    waveform = load_waveform(preset)
    form, matrix = BurstFormat(waveform, 9), complex_normal(rng, (2, 3))
    grid = complex_normal(rng, (3, 9, len(waveform.subcarriers))) / 2
    heard = form.receive(through(form.burst(grid), matrix, 0.003, 3e-5) + 0.01)
    assert heard.start == 200 and heard.offset == pytest.approx(0.003, abs=2e-6)
    assert error_db(heard.grid, np.tensordot(matrix, grid, 1)) < -28


def test_a_burst_that_is_cut_short_is_passed_over_for_a_whole_one(rng):
    form = BurstFormat(load_waveform("default"), 3)
    burst = form.burst(complex_normal(rng, (1, 3, 416)))
    assert form.receive(through(burst[:, :-600], np.eye(1))) is None
    assert form.receive(complex_normal(rng, (1, 8000))) is None
    cycle = np.hstack([burst[:, 40:], burst, burst[:, :500]])
    assert form.receive(cycle).start == burst.shape[1] - 40


def test_a_device_on_a_line_of_sight_gets_the_snr_of_one_antenna(rng):
    waveform = load_waveform("default", modulation="16qam")
    link = CircleLink(waveform, 10, circle.energy_search)
    labels, channel = link.payload(0, 0), line_array(10).steering([np.radians(-33)])
    capture = through(link.burst(labels, None), channel, -0.002)[0]
    noise = 0.01 * TRANSMIT_RMS**2 * 512 / 416
    frame = link.decode(capture + np.float32(np.sqrt(noise)) * complex_normal(rng, len(capture)))
    assert np.degrees(frame.azimuth) == pytest.approx(-33, abs=0.2)
    error = np.mean(np.abs(frame.symbols - waveform.modulation.points[labels]) ** 2)
    assert decibels(error) == pytest.approx(-20, abs=0.5)


def test_the_sounding_that_scores_an_estimate_is_the_true_channel_within_its_stated_noise(rng):
    link, matrix = TrainingLink(load_waveform("default"), 12), complex_normal(rng, (4, 12))
    capture = through(link.burst(), matrix, 0.001)
    look = link.look(capture + np.float32(0.02) * complex_normal(rng, capture.shape))
    assert look.noise == pytest.approx(0.02**2 * 416 / 512 / TRANSMIT_RMS**2, rel=0.1)
    stated = decibels(look.channel_noise / np.mean(np.abs(matrix) ** 2))
    assert error_db(look.channel, np.tile(matrix, (416, 1, 1))) == pytest.approx(stated, abs=1.5)
