import numpy as np
import pytest
from scipy.special import exp1

from sdrkit.core.errors import InputError
from sdrkit.studies.runner import run_study

IMPROVED = "R-CIRCLE, energy search"


def test_with_no_reflections_the_true_channel_has_the_rayleigh_capacity():
    result = run_study("circle-reflections", {"trials": 150, "reflection_db": [-200, -5]})
    capacity = 30 * np.exp(0.1) * exp1(0.1) / np.log(2)
    bound, true = result.curve("bound").y, result.curve("true channel").y
    assert true[0] == pytest.approx(bound[0]) == pytest.approx(capacity, rel=0.02)
    assert true[1] < 0.8 * bound[1]
    assert result.curve("bound", 1).y == pytest.approx(bound / 32)


def test_the_searches_rank_as_stated_at_equal_power():
    result = run_study("circle-search", {"trials": 20, "devices": 30, "span_deg": 360})
    names = "CIRCLE", "R-CIRCLE", IMPROVED, "true line of sight", "bound"
    alone, joint, improved, ceiling, bound = (result.curve(name, 1).y[0] for name in names)
    assert 3 * alone < joint < improved / 1.15
    assert improved < ceiling < bound


def test_theorem_1_holds_on_a_pure_line_of_sight_with_a_fine_codebook():
    clear = {"reflections": 0, "snr_db": 25, "codebook": "sine", "codebook_size": 4096}
    result = run_study("circle-search", clear | {"trials": 4, "devices": 6, "span_deg": 90})
    assert result.curve("R-CIRCLE", 1).y[0] > 0.93 * result.curve("bound", 1).y[0]


def test_the_papers_normalisation_is_the_equal_one_at_a_higher_power():
    settings = {"trials": 2, "devices": 4, "antennas": 8, "snr_db": 10 * np.log10([1, 8, 16])}
    result = run_study("circle-snr", settings)
    assert result.curve("R-CIRCLE").y[0] == pytest.approx(result.curve("R-CIRCLE", 1).y[1])
    assert result.curve("ZF").y[0] == pytest.approx(result.curve("ZF", 1).y[2])


def test_in_equal_time_circle_loses_even_to_time_division():
    result = run_study("circle-devices", {"trials": 4, "devices": 14})
    names = IMPROVED, "time division", "MRT", "WMMSE"
    assert np.all(np.diff([result.curve(name, 2).y[0] for name in names]) > 0)


def test_the_link_study_shows_the_loss_without_calibration():
    result = run_study("circle-link", {"trials": 1, "snr_db": 15}, quick=True)
    measured = result.curve("energy search").y
    assert measured == pytest.approx(
        result.curve("predicted for the true line of sight").y, abs=1.5
    )
    assert result.curve("no calibration").y > measured + 10


@pytest.mark.parametrize("name", ["reflections", "search", "devices", "snr", "link"])
def test_too_many_devices_are_refused(name):
    with pytest.raises(InputError, match="at most 6 devices"):
        run_study(f"circle-{name}", {"antennas": 8, "devices": 7})
