import hashlib

import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.link.transmitter import payloads, transmit_frames
from sdrkit.recordings.descriptions.waveform_files import PRESETS, load_waveform


def test_the_802_11a_preamble_matches_the_standards_worked_example():
    waveform = load_waveform("802.11a")
    preamble = waveform.preamble[0] * 0.156 / waveform.preamble[0, 192]
    short = [0.046 + 0.046j, -0.132 + 0.002j, -0.013 - 0.079j, 0.143 - 0.013j, 0.092]
    long = [0.156, -0.005 - 0.120j, 0.040 - 0.111j, 0.097 + 0.083j]
    np.testing.assert_allclose(preamble[16:21], short, atol=1.5e-3)
    np.testing.assert_allclose(preamble[192:196], long, atol=1.5e-3)
    assert waveform.frame_length == 400


def test_renew_users_train_in_turn_and_share_their_pilots():
    waveform = load_waveform("renew")
    (frame,) = transmit_frames(waveform, 1)
    assert not frame[0, 160:320].any() and not frame[1, :160].any()
    np.testing.assert_allclose(frame[0, :160], frame[1, 160:320])
    training, data = np.fft.fft(frame[0, 32:96]), np.fft.fft(frame[:, 336:400])
    np.testing.assert_allclose(
        data[:, [7, 21, -21, -7]] / training[1], [[1, 1, -1, 1]] * 2, atol=1e-5
    )


def test_the_default_frame_fills_416_subcarriers_and_does_not_clip():
    frames = np.array(list(transmit_frames(load_waveform(), 16)))
    power = np.abs(np.fft.fft(frames[0, :, -512:])) ** 2
    assert (power > 1e-6).sum(axis=-1).tolist() == [416] * 3
    assert np.abs(frames).max() < 1


@pytest.mark.parametrize("preset", PRESETS)
def test_a_stored_description_gives_the_same_frame(preset):
    waveform = load_waveform(preset)
    again = load_waveform(waveform.description)
    np.testing.assert_array_equal(*(next(transmit_frames(w, 1)) for w in (waveform, again)))


def test_the_sequences_that_recordings_rely_on_never_change():
    waveform = load_waveform()
    known = [waveform.sync.values, waveform.training.values, waveform.pilot_values]
    signs = np.concatenate([np.sign(values.view(np.float32)).ravel() for values in known])
    content = signs.astype(np.int8).tobytes() + payloads(waveform, 7).tobytes()
    assert hashlib.sha256(content).hexdigest()[:16] == "3a31711e327a1a9f"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"preset": "renwe"}, "renew"),
        ({"data_symbol": 3}, "data_symbols"),
        ({"modulation": "8psk"}, "modulation"),
        ({"fft_size": 256}, "subcarriers"),
        ({"streams": 20}, "in_turn"),
        ({"training": {"values": [1, -1]}}, "416"),
        ({"pilots": {"subcarriers": [0]}}, "pilots.subcarriers"),
        ({"sync": {"period": 60}}, "sync.period"),
        ({"data_symbols": 10**6}, "limit"),
    ],
)
def test_an_impossible_frame_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_waveform("default", **changes)
