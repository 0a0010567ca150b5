import numpy as np
import pytest

from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.comb_pilots import CombSounding, ranging_offset, ranging_tone
from sdrkit.core.signals.shifts import delayed
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.recordings.descriptions.waveform_files import load_waveform


@pytest.mark.parametrize(
    ("preset", "ports", "repeats"), [("default", 4, 1), ("default", 19, 2), ("renew", 5, 1)]
)
def test_sounding_recovers_a_channel_of_two_fractional_delays(preset, ports, repeats, rng):
    waveform = load_waveform(preset)
    sounding = CombSounding(waveform, ports, repeats)
    sent = np.pad(sounding.burst(np.eye(ports)), ((0, 0), (77, 50)))
    strong, weak = complex_normal(rng, (6, ports)), 0.3 * complex_normal(rng, (6, ports))
    channel, _ = sounding.estimate(strong @ delayed(sent, 0.2) + weak @ delayed(sent, 2.6))
    turns = waveform.subcarriers[:, None, None] / waveform.fft_size
    expected = strong * np.exp(-2j * np.pi * 0.2 * turns) + weak * np.exp(-2j * np.pi * 2.6 * turns)
    assert np.linalg.norm(channel - expected) < 0.02 * np.linalg.norm(expected)


def test_sounding_states_the_noise_on_one_subcarrier(rng):
    sounding = CombSounding(load_waveform(), 8, 2)
    sent = np.pad(sounding.burst(np.eye(8)), ((0, 0), (30, 30)))
    capture = complex_normal(rng, (16, 8)) @ sent
    _, noise = sounding.estimate(capture + 0.3 * TRANSMIT_RMS * complex_normal(rng, capture.shape))
    assert noise == pytest.approx(0.3**2 * 416 / 512, rel=0.06)


@pytest.mark.parametrize("offset", [-0.0113, 0.00137])
def test_ranging_finds_the_offset_15_db_under_the_noise(offset, rng):
    tone = ranging_tone() * np.exp(2j * np.pi * offset * np.arange(len(ranging_tone())))
    capture = complex_normal(rng, (32, 1)) * tone + complex_normal(rng, (32, len(tone))) + 2
    assert ranging_offset(capture) == pytest.approx(offset, abs=2e-5)
