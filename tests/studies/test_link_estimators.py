import pytest

from sdrkit.core.errors import InputError
from sdrkit.studies.runner import run_study
from tests.curves import curves


def test_omp_lowers_the_link_s_channel_error_only_with_calibration():
    gains = curves("link-estimators", trials=1, frames=4, estimators="omp")
    assert gains["calibrated"][1] > 3 > gains["uncalibrated"][1] > -1


def test_an_unknown_estimator_is_refused():
    with pytest.raises(InputError, match="no estimator called"):
        run_study("link-estimators", {"estimators": "music"})
