"""Stand-in radios."""

import os
from contextlib import ExitStack

import pytest

from tests.radios.stand_ins.ad936x import Ad936x
from tests.radios.stand_ins.air import Air
from tests.radios.stand_ins.iiod import IiodServer

# SDRKIT_REQUIRE_DRIVERS says which driver this environment is meant to have.
REQUIRED = {"1": "pluto", "uhd": "usrp"}.get(os.environ.get("SDRKIT_REQUIRE_DRIVERS", ""))


def _driver(radio_drivers, name):
    if isinstance(radio_drivers[name], str):
        (pytest.fail if name == REQUIRED else pytest.skip)(radio_drivers[name])
    return radio_drivers[name]


@pytest.fixture
def pluto(radio_drivers):
    """Start IIOD servers for the real pyadi-iio and libiio to talk to."""
    _driver(radio_drivers, "pluto")
    with ExitStack() as servers:

        def start(air=None, channels=2, **board):
            air = air or Air(channels)
            return servers.enter_context(IiodServer(Ad936x(air, channels, **board)))

        yield start


@pytest.fixture
def uhd(radio_drivers):
    return _driver(radio_drivers, "usrp")


@pytest.fixture
def usrp(uhd, monkeypatch):
    """Make stand-ins for MultiUSRP. Each has a `uri`; the latest also answers to any other."""
    from tests.radios.stand_ins.binding import install

    return install(monkeypatch.setattr)
