import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.studies.runner import run_study
from tests.curves import curves


def test_closed_forms_match_monte_carlo_off_broadside():
    assert np.abs(curves("mmse-closed-form", 1, trials=20)["difference"]).max() < 0.2


def test_kba_is_within_half_a_db_of_mmse_on_a_plane_and_the_circulant_is_not():
    losses = curves("mmse-planar", 1, trials=12, sides=[4, 10])
    assert 0 < losses["KBA"].min() < losses["KBA"].max() < 0.5 < losses["KBA/DFT"].min()


def test_dft_is_within_one_db_of_mmse_on_a_line_of_64():
    short, long = curves("mmse-line", 1, trials=12, antennas=[8, 64])["DFT at 10 dB"]
    assert 0 < long < 1 < short


def test_kronecker_errors_grow_with_the_elevation_spread():
    errors = curves("mmse-approximation", side=6, elevation_spread_deg=[2, 20])
    assert errors["KBA, 60 deg"][0] < errors["KBA, 60 deg"][1] > errors["NKP, 60 deg"][1]
    losses = curves("mmse-spread", 1, trials=2, side=6, elevation_spread_deg=[0, 30])["KBA"]
    assert losses[0] < 1e-3 < losses[1]
    errors = curves("mmse-circulant", shapes=[[6, 4]], elevation_spread_deg=10)
    assert errors["KBA/DFT, 6 x 4"] > 10 * errors["NKP, 6 x 4"]


def test_learned_kba_improves_with_observations_and_beats_the_sample_covariance():
    losses = curves("mmse-observations", 1, trials=6, sides=8, observations=[2, 50])
    assert losses["KBA, M = 2"] > losses["KBA, M = 50"] > 0
    known, kba, *others = curves("mmse-covariance", 1, trials=4, side=8, observations=20)["mean"]
    assert known < kba < min(others)


def test_rates_rank_as_the_estimates_do():
    cell = {"trials": 2, "side": 8, "users": 4, "observations": 20}
    for rates in curves("mmse-rate", **cell), curves("mmse-power", power_dbm=10, **cell):
        assert rates["MMSE, true covariance"] > rates["KBA, Toeplitz"] > rates["LS"]


def test_operation_counts_are_those_of_section_vii():
    counts = curves("mmse-complexity", trials=1, sides=2, counted_antennas=256, observations=50)
    assert counts["MMSE, N = 256"] == 50 * 256**2 + 256**2 * 16 + 25_000 * 256**2
    assert counts["KBA, N = 256"] == 50 * 256**2 + 16**3 + 25_000 * 32 * 256


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        ("mmse-rate", {"users": 12}, "orthogonal pilots"),
        ("mmse-rate", {"trust": 1, "side": 4, "observations": 5, "trials": 1}, "no inverse"),
    ],
)
def test_impossible_settings_get_a_message(study, settings, message):
    with pytest.raises(InputError, match=message):
        run_study(study, settings)
