"""`sdrkit calibrate --radio` through the hardware backends, against their stand-ins."""

import numpy as np
import pytest

from sdrkit.calibration.files import load_calibration
from tests.radios.stand_ins.air import Air

SPLITTER = [[1, 0], [1, 0]]


@pytest.mark.parametrize(
    ("backend", "tx_gain"), [("pluto", -30), pytest.param("usrp", 10, marks=pytest.mark.usrp)]
)
def test_a_radio_calibrates_on_its_own_noise_and_then_stops_sending(cli, request, backend, tx_gain):
    air = Air(2, mixing=SPLITTER)
    device = request.getfixturevalue(backend)(air)
    arguments = "--radio", device.uri, "--channels", 2, "--sample-rate", 1e6, "--samples", 16384
    outcome = cli("calibrate", *arguments, "--tx-gain", tx_gain, "--out", "cal.yaml")
    assert outcome.status == 0, outcome.err
    calibration, truth = load_calibration("cal.yaml"), air.receiving
    assert calibration.gains[1] == pytest.approx(truth.gains[1] / truth.gains[0], abs=0.02)
    assert calibration.delays[1] == pytest.approx(np.diff(truth.delays_samples)[0], abs=0.02)
    assert calibration.settings.radio and calibration.settings.gains_db
    assert not getattr(device, "board", device).is_sending


def test_without_a_transmit_gain_nothing_is_sent(cli, pluto):
    server = pluto(Air(2, mixing=SPLITTER))
    outcome = cli("calibrate", "--radio", server.uri, "--sample-rate", 1e6, "--samples", "2e4")
    assert outcome.status == 1 and not server.board.counts["transmissions"]
