"""Faults that users have reported. firmware_notes/ lists them with their sources."""

import numpy as np
import pytest

from sdrkit.core.signals.shifts import delayed
from sdrkit.radios.sim.chains import Chains
from tests.radios.stand_ins.air import Air, AntennaField, wideband

SOURCE = wideband(1, 1 << 16)
TUNED = ["--gain", 30, "--sample-rate", 50e6, "--json"]


def through_splitter(channels):
    air = AntennaField(SOURCE.repeat(channels, axis=0), range(channels), snr_db=25)
    air.receiving = Chains.perfect(channels)
    return air


def calibrated(cli, uri, *flags):
    outcome = cli("calibrate", "--radio", uri, "--out", "cal.yaml", "--force", *TUNED, *flags)
    assert outcome.status == 0, outcome.err
    return outcome.json


@pytest.mark.usrp
def test_a_twinrx_calibration_from_before_a_restart_is_called_void(cli, usrp):
    uri = usrp(through_splitter(4), "X310_TWINRX").uri
    calibrated(cli, uri)
    capture = ["--samples", 100, "--out", "rec", "--calibration", "cal.yaml", *TUNED]
    assert (
        "before a retune or restart" in cli("capture", "--radio", uri, *capture).json["warnings"][0]
    )


@pytest.mark.usrp
def test_200_ns_between_ubx_channels_is_measured(cli, usrp):
    air = through_splitter(2)
    air.field[1] = delayed(SOURCE, 200e-9 * 50e6)[0]
    found = calibrated(cli, usrp(air, "X310_UBX").uri, "--frequency", 350e6)
    assert found["delay_samples"][1] == pytest.approx(10, abs=0.01)


@pytest.mark.usrp
@pytest.mark.parametrize("fault", ["mirrored", "dead"])
def test_a_mirrored_or_dead_channel_is_named(cli, usrp, fault):
    air = through_splitter(4)
    air.field[3] = 1j * SOURCE.conj() if fault == "mirrored" else 0
    (warning,) = calibrated(cli, usrp(air, "X310_TWINRX").uri)["warnings"]
    assert "channel 3" in warning.lower() and ("swapped" in warning) == (fault == "mirrored")


def test_half_a_turn_between_the_chips_of_an_fmcomms5_is_measured(cli, pluto):
    air = through_splitter(4)
    air.field[2:] *= -1
    # At a high rate the stand-in could take longer to make a buffer than the driver waits.
    found = calibrated(cli, pluto(air, channels=4).uri, "--sample-rate", 2e6)
    np.testing.assert_allclose(np.abs(found["phase_deg"]), [0, 0, 180, 180], atol=0.5)


def test_a_pluto_calibrates_itself_from_its_own_transmitter_and_a_splitter(cli, pluto):
    air = Air(mixing=[[1, 0], [1, 0]])
    server = pluto(air)
    found = calibrated(cli, server.uri, "--tx-gain", -30, "--sample-rate", 5e6)
    gains, delays = air.receiving.gains, air.receiving.delays_samples
    assert found["phase_deg"][1] == pytest.approx(np.angle(gains[1] / gains[0], deg=True), abs=0.2)
    assert found["delay_samples"][1] == pytest.approx(delays[1] - delays[0], abs=0.01)
    assert not server.board.is_sending
