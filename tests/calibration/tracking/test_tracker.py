from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from sdrkit.calibration.model import Calibration
from sdrkit.calibration.tracking.drift import PhaseHistory
from sdrkit.calibration.tracking.settings import TrackingSettings
from sdrkit.calibration.tracking.tracker import DriftTracker
from sdrkit.core.errors import InputError
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block
from sdrkit.experiments.receiving.replay import replay
from sdrkit.experiments.runner import run

RATE, FRAME, FRAMES = 1e6, 5000, 24
CHAINS = Calibration.from_gains([1, 1j, -0.8, 0.9 - 0.5j], [0, 40, -25, 3])
BURSTS, TONE = TrackingSettings(), TrackingSettings(source="tone", tone_frequency=450e3)
TIME = np.arange(2 * FRAME * FRAMES)
JUMP_AT = 2 * FRAME * 11 + FRAME + 1700


def wander(jumper=2):
    phases = np.outer([0, np.pi, -1, 0.3], TIME / len(TIME))
    phases[jumper, JUMP_AT:] += np.pi / 2
    return phases


def stream(rng, settings, phases):
    """Return what drifting chains put out, what steady ones would, and the blocks of the first."""
    common = complex_normal(rng, len(TIME))
    if settings.source == "tone":
        common = np.fft.ifft(np.fft.fft(common) * (np.abs(np.fft.fftfreq(len(TIME))) < 0.4))
        common += 0.3 * np.exp(2j * np.pi * 0.45 * TIME)
    steady = CHAINS.gains[:, None] * [np.roll(common, int(delay)) for delay in CHAINS.delays]
    samples = (steady * np.exp(1j * phases)).astype(np.complex64)
    samples += 0.2 * complex_normal(rng, samples.shape)
    is_burst = settings.source == "bursts"
    return steady, [
        Block(samples[:, start : start + FRAME], start, is_burst and start // FRAME % 2 == 0)
        for start in TIME[::FRAME].tolist()
    ]


def tracked(settings, blocks, calibration=CHAINS):
    tracker = DriftTracker(settings, calibration, RATE)
    output = [each for block in blocks for each in tracker.push(block)] + tracker.flush()
    return tracker, output


@pytest.mark.parametrize("settings", [BURSTS, TONE], ids=["bursts", "tone"])
def test_a_drift_of_180_degrees_and_a_jump_are_tracked_within_two_degrees(rng, settings):
    steady, blocks = stream(rng, settings, wander())
    tracker, output = tracked(settings, blocks)
    (jump,) = tracker.history.jumps
    assert (jump.channels, jump.degrees) == ((2,), (pytest.approx(90, abs=3),))
    assert abs(tracker.take_jumps()[0] - JUMP_AT) < FRAME and not tracker.take_jumps()
    # The first frame has no rate of drift to go by yet.
    for block in output[1:]:
        if block.length > 1000 and not JUMP_AT - FRAME < block.start < JUMP_AT + 4096:
            left = np.sum(block.data * steady[:, block.start : block.stop].conj(), axis=1)
            assert np.abs(np.angle(left / left[0], deg=True)).max() < 2
    assert sum(block.length for block in output) == len(TIME) // (2 if settings is BURSTS else 1)
    assert not tracker.warnings


@pytest.mark.parametrize("settings", [BURSTS, TONE], ids=["bursts", "tone"])
def test_the_output_does_not_depend_on_where_blocks_are_cut(rng, settings):
    blocks = stream(rng, settings, wander())[1][:6]
    pieces = [
        replace(block, data=block.data[:, first:stop], start=block.start + first)
        for block in blocks
        for first, stop in pairwise([0, *np.sort(rng.integers(0, FRAME, 5)), FRAME])
    ]
    whole, cut = (
        np.hstack([b.data for b in tracked(settings, each)[1]]) for each in (blocks, pieces)
    )
    assert np.abs(whole - cut).max() < 1e-5


def test_a_jump_of_the_reference_is_laid_at_its_door(rng):
    (jump,) = tracked(BURSTS, stream(rng, BURSTS, wander(0))[1])[0].history.jumps
    assert (jump.channels, jump.degrees) == ((0,), (pytest.approx(90, abs=2),))


def test_a_drift_too_fast_to_expect_is_learned_after_two_false_jumps(rng):
    phases = np.outer([0, 1.2, 0, 0], TIME / (2 * FRAME))
    history = tracked(BURSTS, stream(rng, BURSTS, phases)[1])[0].history
    assert history.jump_count == 2
    assert np.diff(history.phases, axis=0)[:, 1] == pytest.approx(1.2, abs=0.03)


def test_a_stale_calibration_is_mended_unless_the_baseline_is_the_start(rng):
    blocks = stream(rng, BURSTS, np.array([[0], [1.0], [0], [0]]))[1][:4]
    for baseline, expected in (("calibration", 1.0), ("start", 0.0)):
        history = tracked(TrackingSettings(baseline=baseline), blocks)[0].history
        assert history.phases[-1] == pytest.approx([0, expected, 0, 0], abs=0.02)
        assert not history.jumps


def test_without_its_tone_the_tracker_changes_nothing_and_says_so(rng):
    samples = complex_normal(rng, (4, 50_000))
    tracker, output = tracked(TONE, [Block(samples)])
    assert np.array_equal(np.hstack([block.data for block in output]), samples)
    assert "No reference tone" in tracker.warnings[0]
    with pytest.raises(InputError, match="outside the sampled band"):
        DriftTracker(TONE, CHAINS, RATE / 2)


def test_the_history_of_a_long_run_stays_small_and_spans_it():
    history = PhaseHistory()
    for index in range(20_000):
        history.add(index, np.zeros(2))
    assert len(history.times) < 2048 and history.times[0] == 0 and history.times[-1] > 19_900


@pytest.mark.parametrize("how", ["bursts", {"source": "tone", "tone_frequency": "14 MHz"}])
def test_a_jump_in_a_run_renews_q_and_a_replay_agrees(tmp_path, how):
    simulator = {"jump_deg": 90, "jump_at": 0.025, "drift_deg_per_s": 600, "speed": 0}
    settings = {
        "frames": 5,
        "array": "ula:8",
        "simulator": simulator,
        "receiver": {"tracking": how},
    }
    summary = run(settings, record=tmp_path).summary
    (jump,) = summary["tracking"]["jumps"]
    assert jump["channels"] == [1] and 0 < jump["time"] - 0.025 < 0.01
    assert summary["renewal_reasons"]["phase jump"] == 1
    assert summary["aoa_deg"][0] == pytest.approx(summary["true_aoa_deg"], abs=0.3)
    again = replay(tmp_path / "recording").summary
    assert again["evm_db"] == pytest.approx(summary["evm_db"], abs=1e-3)
    assert again["tracking"]["jumps"] == summary["tracking"]["jumps"]
