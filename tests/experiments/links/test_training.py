from pathlib import Path

import numpy as np
import pytest
import sigmf

from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.runner import run
from sdrkit.recordings.reader import open_recording

EXAMPLE = Path(__file__).parents[3] / "examples" / "hybrid-training.yaml"
SHORT = ["soundings=4", "iterations=3", "frames=2"]


def as_flags(settings):
    return [part for setting in settings for part in ("--set", setting)]


def test_measured_errors_are_within_a_decibel_and_a_half_of_their_predictions():
    found = run(load_experiment(EXAMPLE, ["iterations=30"])).summary
    np.testing.assert_allclose(found["nmse_db"], found["predicted_nmse_db"], atol=1.5)
    np.testing.assert_allclose(found["random_nmse_db"], found["predicted_random_nmse_db"], atol=1.5)
    assert found["nmse_db"][0] < found["random_nmse_db"][0] - 1.5 and not found["warnings"]
    assert found["pilot_snr_db"] == pytest.approx([10])


def test_the_saved_pilots_are_the_stored_phases_times_the_stored_digital_pilots(cli):
    assert cli("run", EXAMPLE, *as_flags([*SHORT, "rf_chains=4"]), "--out", "out").status == 0
    sigmf.fromfile("out/pilots.sigmf-meta").validate()
    recording = open_recording("out/pilots")
    design, samples = recording.description["training"], recording.read()
    assert samples.shape == (16, 144) and not np.any(np.array(design["phase_deg"]) % 45)
    digital = np.repeat(np.array(design["digital_pilots"]) @ [1, 1j], 4, axis=1)
    expected = np.zeros((128, 16), complex)
    expected[design["subcarriers"]] = digital * np.exp(1j * np.radians(design["phase_deg"]))
    spectra = np.fft.fft(samples[:, 16:]).T
    np.testing.assert_allclose(
        spectra / np.linalg.norm(spectra), expected / np.linalg.norm(expected), atol=1e-6
    )


def test_two_users_recording_gives_the_same_errors_again(cli):
    flags = EXAMPLE, *as_flags([*SHORT, "users=2", "phase_bits=none"]), "--json"
    first = cli("run", *flags, "--out", "out").json
    again = cli("run", *flags, "--radio", "file:out/recording").json
    assert len(first["nmse_db"]) == 2 and again["nmse_db"] == pytest.approx(first["nmse_db"])


def test_a_link_too_weak_for_the_pilots_or_for_scoring_says_so():
    weak = load_experiment(EXAMPLE, [*SHORT, "snr_db=20", "pilot_snr_db=30", "scene=line_of_sight"])
    warnings = " ".join(run(weak).summary["warnings"])
    assert "short of hybrid_training.pilot_snr_db" in warnings and "not reliable" in warnings


def test_soundings_that_miss_most_of_the_walk_are_named_as_the_cause():
    found = run(load_experiment(EXAMPLE, [*SHORT, "soundings=2", "frames=30"])).summary
    assert "raise hybrid_training.soundings" in found["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "rf_chains=5"], "do not divide into 5 equal subarrays"),
        (["--set", "pilot_subcarriers=113"], "uses 112 subcarriers"),
        (["--array", "ula:32:0.5"], "limit of 1024 observations"),
        (["--set", "users=9"], "at most 8 users"),
        (["--save-symbols", "--out", "out"], "no data symbols"),
    ],
)
def test_what_the_training_link_cannot_do_is_refused(cli, flags, message):
    outcome = cli("run", EXAMPLE, *flags)
    assert outcome.status == 2 and message in outcome.err
