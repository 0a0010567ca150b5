import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

# The suite runs one process per core, so BLAS threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest

from sdrkit.cli.app import main
from sdrkit.core.errors import InputError
from sdrkit.radios import drivers
from tests.network_guard import guard_iio, guard_uhd

# A shell starts background jobs with Ctrl-C ignored, which subprocesses would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    config.addinivalue_line("markers", "usrp: needs the UHD binding; .ci/usrp-tests runs these")
    config.addinivalue_line("markers", "hardware: opens the radio that SDRKIT_TEST_RADIO names")


@pytest.fixture(scope="session")
def radio_drivers():
    """Map each driver to its modules, or to the reason why it is missing."""
    found = {}
    for name, load in (("pluto", drivers.import_pluto_driver), ("usrp", drivers.import_uhd)):
        try:
            found[name] = load()
        except InputError as error:
            found[name] = str(error)
    return found


@pytest.fixture(scope="session", autouse=True)
def _network_guard(radio_drivers):
    """It lasts the session, so that it covers fixtures of every scope."""
    with pytest.MonkeyPatch.context() as patch:
        _guard(radio_drivers, patch)
        yield patch


@pytest.fixture(autouse=True)
def _unguarded_for_hardware(request, radio_drivers, _network_guard):
    is_hardware = request.node.get_closest_marker("hardware")
    if is_hardware:
        _network_guard.undo()
    yield
    if is_hardware:
        _guard(radio_drivers, _network_guard)


def _guard(radio_drivers, patch):
    if not isinstance(pluto := radio_drivers["pluto"], str):
        guard_iio(pluto[1], patch)
    if not isinstance(uhd := radio_drivers["usrp"], str):
        guard_uhd(uhd, patch)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run an sdrkit command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(scope="session")
def real_recordings():
    folder = os.environ.get("SDRKIT_TEST_DATA")
    if not folder:
        pytest.skip("SDRKIT_TEST_DATA does not name the folder of real recordings")
    return Path(folder).resolve()
