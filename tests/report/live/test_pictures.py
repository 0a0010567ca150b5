"""What the monitor gathers, as the page would draw it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from sdrkit.calibration.model import Calibration
from sdrkit.experiments.receiving.monitor import Monitor
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.report.live.pictures import picture_of
from tests import air
from tests.campaigns import WAVEFORM, heard
from tests.watching import Watched

GAINS = np.array([1, 0.5, 2, 1, 1, 0.1]) * np.exp(1j * np.arange(6) ** 2)


def picture(watched):
    return picture_of(watched.monitor.snapshot(), is_last=False)


def peak_deg(shown):
    angles = shown.columns["angles"]
    return angles["azimuth"][angles["share"].argmax()]


def assert_phases(degrees, phasors):
    assert np.abs(np.angle(np.exp(1j * np.radians(degrees)) / phasors, deg=True)).max() < 2


def test_with_no_frame_the_chains_and_the_angle_of_any_signal_still_show(rng):
    wave = 0.1 * air.steering(6, -25)[:, None] * air.noise(rng, (1, 6000))
    watched = Watched(Monitor(), calibration=Calibration.from_gains(GAINS))
    watched.push(GAINS[:, None] * wave)
    shown = picture(watched)
    chains = shown.columns["chains"]
    assert (shown.state, peak_deg(shown)) == ("Searching for frames", -25)
    assert shown.columns["angles"]["share"].max() == pytest.approx(0, abs=0.05)
    assert chains["power"] == pytest.approx(20 * np.log10(0.1 * np.abs(GAINS)), abs=0.3)
    assert_phases(chains["raw_phase"], GAINS * air.steering(6, -25))
    assert_phases(chains["phase"], air.steering(6, -25))


def test_the_spectrum_follows_a_moving_source_between_renewals_of_q():
    watched = Watched(Monitor(), ReceiverSettings(nc=6))
    for degrees in (10, 25, 40):
        watched.push(heard(frames=1, degrees=degrees))
        shown = picture(watched)
        assert peak_deg(shown) == pytest.approx(degrees, abs=2.5)
    assert (shown.state, dict(shown.facts)["Updates of Q"]) == ("Receiving", "1")


def test_the_spectrum_is_that_of_the_frame_and_not_of_the_silence_after_it(rng):
    watched = Watched(Monitor())
    watched.push(np.hstack([heard(frames=1), air.noise(rng, (6, 9000), 1e-6)]))
    assert peak_deg(picture(watched)) == pytest.approx(20, abs=2.5)


def test_tracked_drift_is_taken_out_of_the_spectrum(rng):
    drift = np.exp(1j * np.arange(6) ** 2)[:, None]
    settings, flat = ReceiverSettings(tracking="bursts"), Calibration.from_gains(np.ones(6))
    watched = Watched(Monitor(), settings, calibration=flat)
    common = air.noise(rng, (1, 4096), 0.01) + air.noise(rng, (6, 4096), 1e-5)
    watched.push(drift * common, is_calibration=True)
    watched.push(drift * heard(frames=1), lost=50)
    shown = picture(watched)
    assert peak_deg(shown) == pytest.approx(20, abs=2.5)
    assert dict(shown.facts)["Dropped blocks"] == "0"


def test_symbols_are_drawn_with_i_across_and_q_up():
    watched = Watched(Monitor())
    (frame,) = watched.push(heard(frames=1))
    aside = replace(frame, symbols=np.full((2, 50, 60), 0.81 - 1.21j))
    watched.monitor.see_frames([aside])
    (image,) = picture(watched).columns["symbols"]["stream1"]
    (row,), (column,) = np.nonzero(image)
    assert (np.array([column, row]) + 0.5) / 40 - 1.6 == pytest.approx([0.81, -1.21], abs=0.013)


def test_each_point_of_the_evm_is_the_mean_of_the_frames_since_the_last():
    watched = Watched(Monitor())
    expected = []
    for snr_db in (10, 30):
        expected.append(air.evm_db(watched.push(heard(snr_db)))[1])
        shown = picture(watched)
    assert shown.columns["course"]["evm1"] == pytest.approx(expected, abs=1e-4)
    assert watched.monitor.snapshot() is None


@pytest.mark.parametrize(("in_bursts", "dropped"), [(False, 1), (True, 0)])
def test_a_gap_is_a_dropped_block_unless_the_source_sends_bursts(in_bursts, dropped):
    watched, samples = Watched(Monitor()), heard(frames=1)
    watched.reception.in_bursts = in_bursts
    for lost in (700, 0, 5000):
        watched.push(samples, lost)
    shown = picture(watched)
    events = shown.columns["events"]
    assert dict(shown.facts)["Dropped blocks"] == str(dropped)
    assert events["kind"] == ["Q: first frame"] + ["dropped block"] * dropped
    gap = 2 * samples.shape[1] / WAVEFORM.sample_rate
    assert events["time"][1:] == pytest.approx([gap] * dropped)


def test_a_lost_signal_shows_as_searching_and_broken_samples_break_nothing():
    watched = Watched(Monitor())
    watched.push(heard())
    states = []
    for value in (0, 0, 0, 0, np.nan, np.inf, 0):
        watched.push(np.full((6, 500), value))
        states.append((shown := picture(watched)).state)
        assert np.isfinite(shown.columns["angles"]["share"]).all()
    assert (states[0], states[-1]) == ("Receiving", "Searching for frames")
    assert shown.columns["chains"]["power"].max() < -100
    assert "NaN or infinite" in shown.warnings[0]


def test_a_snapshot_stops_growing_however_long_the_run():
    watched = Watched(Monitor())
    frames = watched.push(heard(frames=1))
    sizes = []
    for _ in range(2):
        for _ in range(700):
            watched.monitor.see_frames(frames)
            snapshot = watched.monitor.snapshot()
        sizes.append(len(pickle.dumps(snapshot)))
    assert sizes[0] == sizes[1] < 300_000
