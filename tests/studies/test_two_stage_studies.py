import numpy as np
import pytest

from sdrkit.core.combining.two_stage import wideband_first_stage
from sdrkit.core.errors import InputError
from sdrkit.core.estimation.pilots import sounded, time_domain_plan
from sdrkit.core.rates import water_filling
from sdrkit.report.study_plots import plot_study
from sdrkit.report.study_tables import panel_table
from sdrkit.studies.runner import run_study
from sdrkit.studies.two_stage.knowledge import ChannelKnowledge
from sdrkit.studies.two_stage.scenario import Scenario
from sdrkit.studies.two_stage.schemes import IDEAL, SchemeReceiver
from sdrkit.studies.two_stage.settings import RateSettings
from sdrkit.studies.two_stage.site import beam_interval


def shares(result, panel):
    (series,) = result.panels[panel].series
    return dict(zip(series.x, series.y, strict=True))


@pytest.mark.parametrize("is_flat", [True, False])
def test_drawn_errors_have_the_covariance_of_errors_from_real_pilots(rng, is_flat):
    settings = RateSettings(subcarriers=128, subbands=4, scored_subcarriers=8)
    scored, silence = np.arange(3, 128, 16), np.zeros((128, 2000, 2))
    plan = time_domain_plan(128, 6, 6, 1 if is_flat else 4)
    real = sounded(silence, plan, 0.7, 3, rng)[scored]
    drawn = ChannelKnowledge(settings, "time", scored).estimate(
        silence[None, scored], 0.7 * 3, rng, is_flat=is_flat
    )
    expected, covariance = (np.cov(each.reshape(8, -1)) for each in (real, drawn))
    np.testing.assert_allclose(covariance, expected, atol=0.09 * np.abs(expected).max())


def test_pilots_cost_what_equations_27_and_29_say():
    frequency, time = (
        ChannelKnowledge(RateSettings(), d, np.arange(32)) for d in ("frequency", "time")
    )
    assert frequency.pilot_cost(is_flat=True) == 16 + 3
    assert time.pilot_cost(is_flat=True) == pytest.approx((16 * 6 + 3 * 16 * 6) / 512)
    assert time.pilot_cost(is_flat=False) == pytest.approx((16 + 3) * 16 * 6 / 512)


def test_ideal_digital_is_the_capacity_of_three_streams(rng):
    settings = RateSettings()
    scenario = Scenario(settings, rng)
    block = scenario.block(0.4)
    gains = np.linalg.svd(block.channels[0], compute_uv=False)[:, :3] ** 2
    capacity = np.log2(1 + gains * water_filling(gains, 0.1)).sum(axis=-1).mean()
    assert SchemeReceiver(IDEAL, settings, scenario, -10).rate(block) == pytest.approx([capacity])


def test_the_automatic_beam_interval_follows_the_geometry():
    sine = 5 / np.hypot(18, 5) + 0.886 / 16
    expected = (18 * np.tan(np.arcsin(sine)) - 5) / 5
    assert beam_interval(RateSettings(beam_interval="auto")) == pytest.approx(expected, rel=0.005)


def test_estimation_errors_match_theory_for_all_four_channels():
    result = run_study("estimation", {"trials": 4, "base_antennas": 16, "snr_db": [-10, 10]})
    for method in ("FD", "TD"):
        theory = result.curve(f"H, {method}: theory").y
        np.testing.assert_allclose(result.curve(f"H, {method}").y, theory, atol=0.2)
    gains = result.curve("measured", 2).y
    np.testing.assert_allclose(gains, result.curve("theory", 2).y, atol=0.3)
    assert gains[0] == pytest.approx(10 * np.log10(512 / 6), abs=0.2)


def test_a_walk_orders_the_schemes_as_the_paper_does():
    share = shares(run_study("mobility", {"trials": 3, "duration": 0.3, "ages": 2}), 1)
    assert 100 > share["Q every block, TD"] > share["Q fixed, TD"] > share["Q every block, FD"]
    assert share["Q every block, FD"] > share["Q fixed, FD"]
    assert share["Q fixed, TD"] > share["Q and W never renewed, TD"] + 5
    assert 100 > share["wideband Q (default), TD"] > share["Q fixed, TD"] + 3


def test_joint_precoding_beats_the_printed_form_and_the_site_is_drawn():
    result = run_study("multi-user", {"trials": 2, "duration": 0.1, "ages": 2})
    share = shares(result, 2)
    assert share["Q fixed, TD"] > 1.5 * share["Q fixed, TD, printed precoder"]
    assert ["UE 3 starts", "10", "15"] in panel_table(result.panels[0])[1]
    assert len(plot_study(result).axes) == 3


def test_the_bound_stays_under_the_known_channels_rate_and_meets_it():
    result = run_study("rate-bound", {"trials": 2, "blocks": 4, "pilot_gain_db": [-10, 10, 50]})
    ideal, known, bound, printed = (series.y for series in result.panels[0].series)
    assert (ideal >= known).all()
    assert (known >= bound).all()
    assert bound[0] < 0.7 * ideal[0]
    assert bound[-1] == pytest.approx(ideal[-1], rel=1e-4)
    assert printed[-1] < 0.9 * ideal[-1]


def test_renewal_by_energy_outlasts_a_kept_q_and_whitening_outlasts_a_jammer():
    result = run_study("first-stage", {"trials": 2, "jammer_db": 20})
    following = result.curve("wideband, renewed by captured energy", 2).y
    assert following.min() > 85 > result.curve("wideband", 2).y[-1]
    whitened, plain = (result.curve(name, 3).y for name in ("wideband, whitened", "wideband"))
    assert whitened == pytest.approx(result.curve("all antennas", 3).y, abs=0.5)
    assert whitened > plain + 1


def test_the_links_evm_is_within_a_decibel_of_the_predicted_sinr():
    result = run_study("sample-level", {"trials": 4, "snr_db": [5, 15], "frames": 2})
    gaps = np.array([series.y for series in result.panels[1].series])
    assert np.abs(gaps).max() < 1


@pytest.mark.parametrize(
    "changes",
    [
        {"clusters": 0},
        {"antennas": 1, "base_antennas": 1, "streams": 1, "nc": 1, "taps": 1},
        {"antennas": 5, "base_antennas": 3, "nc": 5, "subbands": 1},
        {"user": {"velocity": [0, 0]}, "beam_interval": "auto"},
    ],
)
def test_degenerate_links_give_finite_rates_under_the_ideal(changes):
    result = run_study("hybrid", {"trials": 1, "snr_db": [-60, 60], **changes})
    for panel in result.panels[1::2]:
        share = np.array([series.y for series in panel.series])
        assert ((share > -1e-6) & (share <= 100)).all()


def test_a_first_stage_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match="returned shape"):
        run_study("hybrid", {"trials": 1, "snr_db": 0, "first_stages": lambda b, nc: b[0].T})


def test_two_first_stages_of_one_name_each_get_their_own_curve():
    methods = [lambda b, nc: np.eye(b.shape[1], nc), lambda b, nc: wideband_first_stage(b, nc)]
    result = run_study("hybrid", {"trials": 1, "snr_db": 0, "first_stages": methods})
    poor, good = result.panels[0].series[-2:]
    assert good.name == f"{poor.name} (2)"
    assert poor.y < good.y == pytest.approx(result.curve("wideband Q, TD").y)
