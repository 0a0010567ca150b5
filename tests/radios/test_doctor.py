import importlib
import socket

import numpy as np
import pytest

from sdrkit.experiments.lab import doctor
from sdrkit.radios import drivers
from sdrkit.radios.registry import open_radio
from tests.radios.stand_ins.air import Air, AntennaField, wideband

COMMON = wideband(1, 40_000).repeat(2, axis=0)


@pytest.fixture(autouse=True)
def _brief(monkeypatch):
    monkeypatch.setattr(doctor, "STREAM_SECONDS", 1.2)
    monkeypatch.setattr(doctor, "_MOST_STREAMED", 1_100_000)


def checked(cli, *flags):
    outcome = cli("doctor", "--json", *flags)
    assert outcome.status == (0 if outcome.json["ok"] else 1)
    return {check["name"]: (check["status"], check["detail"]) for check in outcome.json["checks"]}


def failing_import(monkeypatch, module, error):
    def import_module(name, package=None, real=importlib.import_module):
        if name == module:
            raise error
        return real(name, package)

    monkeypatch.setattr(importlib, "import_module", import_module)


def test_with_no_radio_it_gives_versions_and_opens_no_socket(cli, pluto, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    status, detail = checked(cli)["pluto driver"]
    assert status == "ok" and "pylibiio 0.25, libiio 0." in detail


@pytest.mark.parametrize(
    ("module", "error", "library", "status", "fix"),
    [
        ("iio", ModuleNotFoundError("iio"), None, "absent", "pip install 'sdrkit[pluto]'"),
        ("iio", OSError("undefined symbol"), "libiio.so.0", "failed", "pylibiio==0.25"),
        ("iio", AttributeError("iio_get_backends_count"), None, "failed", "install libiio0"),
        ("uhd", ModuleNotFoundError("uhd"), None, "absent", "ln -s"),
        ("uhd", ImportError("Python version mismatch"), None, "failed", "system's python3"),
    ],
)
def test_each_driver_trap_gets_its_fix(cli, monkeypatch, module, error, library, status, fix):
    failing_import(monkeypatch, module, error)
    monkeypatch.setattr(drivers.ctypes.util, "find_library", lambda name: library)
    found = checked(cli)["pluto driver" if module == "iio" else "uhd driver"]
    assert found[0] == status and fix in found[1]
    uri = "pluto:ip:127.0.0.1:1" if module == "iio" else "uhd:type=b200"
    outcome = cli("capture", "--radio", uri, "--samples", 1, "--out", "rec")
    assert outcome.status == 2 and fix in outcome.err


@pytest.mark.parametrize("backend", ["pluto", pytest.param("usrp", marks=pytest.mark.usrp)])
def test_a_healthy_radio_passes_every_check_and_sends_nothing(cli, request, backend):
    device = request.getfixturevalue(backend)(AntennaField(COMMON))
    checks = checked(cli, "--radio", device.uri, "--gain", 30)
    names = ("locks", "channels", "sustained rate", "phase stability")
    assert [checks[name][0] for name in names] == ["ok"] * 4
    assert device.board.sent is None if backend == "pluto" else device.tx_streamer is None


def test_a_slow_link_and_a_phase_that_jumps_between_starts_fail(cli, pluto):
    air = AntennaField(COMMON.copy())
    server = pluto(air)
    server.board.is_link_slow = True
    server.after(4, lambda: air.field[1].__imul__(1j))
    checks = checked(cli, "--radio", server.uri)
    assert checks["sustained rate"][0] == checks["phase stability"][0] == "failed"
    assert "channel 1 moved most, 90." in checks["phase stability"][1]


def test_a_dead_or_clipping_channel_is_named_and_noise_alone_proves_no_phase(
    cli, pluto, monkeypatch
):
    monkeypatch.setattr(doctor, "STREAM_SECONDS", 0.01)
    uneven = AntennaField(COMMON * np.float32([[12], [0]]))
    status, detail = checked(cli, "--radio", pluto(uneven).uri)["channels"]
    assert status == "failed" and "channel 1 is dead" in detail and "channel 0 clips" in detail
    assert checked(cli, "--radio", pluto(Air(snr_db=20)).uri)["phase stability"][0] == "skipped"


def test_the_inputs_go_back_from_the_calibration_source_to_the_antennas():
    with open_radio("sim:", channels=2) as radio:
        statuses = {check.name: check.status for check in doctor.check_radio(radio)}
        assert statuses["phase stability"] == "ok" and not radio.snapshot(100).is_calibration
