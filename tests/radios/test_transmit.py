import os
import signal

import pytest

from sdrkit.experiments.lab import transmit


def while_on_the_air(monkeypatch, event):
    clock = type("Clock", (), {"monotonic": lambda: 0.0, "sleep": lambda seconds: event()})
    monkeypatch.setattr(transmit, "time", clock)


@pytest.mark.parametrize("backend", ["pluto", pytest.param("usrp", marks=pytest.mark.usrp)])
def test_it_sends_until_ctrl_c_and_then_turns_off(cli, request, monkeypatch, backend):
    device = request.getfixturevalue(backend)()
    radio, seen = getattr(device, "board", device), []

    def press():
        seen.append(radio.is_sending)
        os.kill(os.getpid(), signal.SIGINT)

    while_on_the_air(monkeypatch, press)
    outcome = cli("transmit", "--radio", device.uri, "--streams", 2)
    assert (outcome.status, seen, radio.is_sending) == (0, [True], False)


def test_a_radio_that_vanishes_ends_the_transmission_with_its_cause(cli, pluto, monkeypatch):
    server = pluto()
    while_on_the_air(monkeypatch, server.vanish)
    outcome = cli("transmit", "--radio", server.uri, "--streams", 1, "--json")
    cause, doubt = outcome.json["warnings"]
    assert outcome.status == 1 and "Check its cable" in cause and "unplug it" in doubt


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "Pass --streams 2"), (["--streams", 2, "--tx-gain", 10], "-89.75 to 0 dB")],
)
def test_nothing_is_sent_if_the_radio_cannot_do_what_was_asked(cli, pluto, flags, message):
    server = pluto()
    outcome = cli("transmit", "--radio", server.uri, *flags)
    assert outcome.status == 2 and message in outcome.err
    assert not server.board.counts["transmissions"]
