from dataclasses import dataclass

import numpy as np
import pytest

from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.precoding.single_user import each_alone, wideband_precoder
from sdrkit.link.tdd import TddLoop, Terminal, precoded_frame
from sdrkit.link.transmitter import payloads
from sdrkit.radios.base import RadioRequest
from sdrkit.radios.sim.radio import open_sim
from sdrkit.recordings.descriptions.waveform_files import load_waveform

WAVEFORM = load_waveform(streams=1)


@dataclass
class Combiner:
    first_stage: np.ndarray | None = None
    due: bool = False

    def renewal_due(self, sample_index):
        return self.due


def beam_gains(combiner, options="", beam_interval=0.1):
    """Return the share of the full array gain on the line of sight and on the first cluster."""
    radio = open_sim(f"chains=perfect,{options}", RadioRequest(channels=8, tx_channels=24))
    loop = TddLoop(
        radio.uplink,
        WAVEFORM,
        each_alone(wideband_precoder),
        Terminal(24),
        [Terminal(8)],
        beam_interval,
    )
    loop.precoder([Combiner()], 0.0)
    precoder = loop.precoder([combiner], 0.001)[100, :, 0]
    departures = radio.truth.scene.paths(0.001, 28e9).departures[:2]
    return np.abs(line_array(24).steering(departures) @ precoder) ** 2 / 24


def towards_the_cluster():
    return line_array(8).steering(np.arctan(6 / 10))[:, None]


@pytest.mark.parametrize("cfo", ["0", "-300 kHz"])
def test_a_full_sounding_aims_the_precoder_along_the_strongest_path(cfo):
    assert beam_gains(Combiner(), f"cfo={cfo}")[0] > 0.97


@pytest.mark.parametrize("per_subcarrier", [False, True])
def test_later_pilots_go_out_through_the_first_stage(per_subcarrier):
    first_stage = np.tile(towards_the_cluster(), (416, 1, 1) if per_subcarrier else 1)
    assert beam_gains(Combiner(first_stage), "cfo=200 kHz")[1] > 0.85


def test_all_antennas_sound_once_a_beam_interval_however_fresh_the_first_stage_is():
    assert beam_gains(Combiner(towards_the_cluster()), beam_interval=0.001)[0] > 0.97


def test_all_antennas_sound_again_when_the_first_stage_is_due():
    assert beam_gains(Combiner(towards_the_cluster(), due=True))[0] > 0.97


@pytest.mark.parametrize("preset", ["default", "renew"])
def test_a_flat_precoder_mixes_the_users_frames_sample_by_sample(preset, rng):
    waveform = load_waveform(preset, streams=2)
    labels = payloads(waveform, 0)[:3]
    flat = complex_normal(rng, (5, 6))
    precoder = np.tile(flat, (len(waveform.subcarriers), 1, 1))
    expected = flat @ np.vstack([waveform.modulate(each) for each in labels])
    assert np.abs(precoded_frame(waveform, labels, precoder) - expected).max() < 1e-5
