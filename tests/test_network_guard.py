"""The guard is called only on mocks. On the real drivers it is only looked at."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from tests.network_guard import forbidden, guard_iio, guard_uhd

SEARCHES = ("_new_default", "_new_network", "_new_local", "scan_contexts")


def test_libiio_may_connect_to_a_port_on_loopback_and_to_nothing_else(monkeypatch):
    driver = Mock()
    iio = SimpleNamespace(**{name: getattr(driver, name) for name in ("_new_uri", *SEARCHES)})
    guard_iio(iio, monkeypatch)
    for uri in (b"ip:", b"usb:", b"ip:radio.invalid", b"ip:127.0.0.1.invalid:1"):
        with pytest.raises(pytest.fail.Exception, match="real radio"):
            iio._new_uri(uri)
    for name in SEARCHES:
        with pytest.raises(pytest.fail.Exception, match="real radio"):
            getattr(iio, name)()
    iio._new_uri(b"ip:127.0.0.1:1234")
    assert driver.mock_calls == [("_new_uri", (b"ip:127.0.0.1:1234",), {})]


def test_uhd_may_neither_find_nor_open_a_device(monkeypatch):
    uhd = Mock()
    guard_uhd(uhd, monkeypatch)
    for call in (uhd.usrp.MultiUSRP, uhd.find, uhd.libpyuhd.find):
        with pytest.raises(pytest.fail.Exception, match="real radio"):
            call("")


def test_the_real_libiio_is_guarded_outside_the_radio_tests(radio_drivers):
    if isinstance(radio_drivers["pluto"], str):
        pytest.skip(radio_drivers["pluto"])
    iio = radio_drivers["pluto"][1]
    assert all(getattr(iio, name) is forbidden for name in SEARCHES)
    assert iio._new_uri.__name__ == "loopback_only"
