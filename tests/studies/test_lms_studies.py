import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.studies.runner import run_study
from tests.curves import curves

SMALL = {"antennas": 8, "grid": 8, "chains": 4, "blocks": 20, "subcarriers": 2, "trials": 1}


def test_lms_settles_within_one_db_of_its_theory():
    for study in "lms-learning", "lms-observation-error":
        final = curves(study, 1, frames=70, **SMALL)
        assert np.abs(final["simulated"] - final["theory"]).max() < 1


def test_a_larger_step_starts_faster_and_ends_higher():
    errors = curves("lms-step", frames=40, steps=[0.5, 2], **SMALL)
    assert errors["step 2"][4] < errors["step 0.5"][4]
    assert errors["step 2"][-1] > errors["step 0.5"][-1]


def test_the_adaptive_penalty_gains_on_the_grid_and_loses_little_off_it():
    gains = curves("lms-sparsity", 1, frames=60, **SMALL)
    assert gains["on the grid"][2] > 6 and gains["off the grid"][2] > -1
    errors = curves("lms-regularisation", frames=30, **SMALL)
    assert (
        max(errors["Lemma 6 (oracle)"][-1], errors["adaptive SFBLMS-l0"][-1]) < errors["FBLMS"][-1]
    )


def test_lms_recovers_after_the_angles_jump():
    errors = curves("lms-tracking", frames=40, steady_frames=20, step=2, **SMALL)["FBLMS"]
    assert errors[20] > errors[19] + 6 and errors[39] < errors[20] - 6


def test_lms_error_falls_with_the_snr():
    low, high = curves("lms-snr", frames=60, snr_db=[0, 10], **SMALL)["FBLMS"]
    assert low - high == pytest.approx(10, abs=1.5)


def test_estimated_hybrid_beams_come_near_those_of_the_true_channel():
    rates = curves("lms-rate", trials=3, snr_db=5)
    assert rates["digital, true channel"] > rates["hybrid, true channel"]
    assert rates["SFBLMS-l0"] > 0.95 * rates["hybrid, true channel"] > rates["eq. 57 as printed"]


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        ("lms-learning", {"step": 32}, "converges only for steps"),
        ("lms-step", {"steps": [1, 9]}, "converges only for steps"),
        ("lms-snr", {"grid": 4}, "at least the one before"),
    ],
)
def test_impossible_settings_get_a_message(study, settings, message):
    with pytest.raises(InputError, match=message):
        run_study(study, settings)
