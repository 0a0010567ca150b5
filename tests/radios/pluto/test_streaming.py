import subprocess
import sys
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.core.errors import InputError
from sdrkit.radios.alignment import find_lag
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.pluto import radio as pluto_radio
from sdrkit.radios.registry import open_radio
from tests.radios.stand_ins.air import AntennaField, Counter, wideband

BUFFER = 1 << 14
SLOW = {"sample_rate": 600e3}


def gaps(blocks):
    return sum(before.stop != after.start for before, after in pairwise(blocks))


def test_full_scale_is_2048_on_the_way_in_and_32768_on_the_way_out(pluto):
    server = pluto(Counter())
    with open_radio(server.uri) as radio:
        block = radio.snapshot(4096)
        assert block.data.dtype == np.int16 and block.samples.real.max() == 2047 / 2048
        radio.transmit(np.array([[0.99, 1.0, -1.0, 0.5j], [3.0, 0, 0, 0]]))
        sent = [[0.99, 1, -1, 0.5j], [1, 0, 0, 0]]
        np.testing.assert_allclose(server.board.sent, sent, atol=1 / 2048)
        assert "clipped" in radio.warnings[0]


def test_an_unbroken_stream_has_no_gap(pluto):
    with open_radio(pluto(Counter()).uri, **SLOW) as radio:
        blocks = list(radio.blocks(50 * BUFFER))
    assert (len(blocks), gaps(blocks), Counter.splices(blocks), radio.warnings) == (50, 0, 0, [])


def test_each_loss_is_one_gap_although_the_flag_comes_buffers_ahead_of_it(pluto):
    server = pluto(Counter())
    server.board.losses = {10: 1, 25: 70_000}
    with open_radio(server.uri, **SLOW) as radio:
        blocks = list(radio.blocks(40 * BUFFER))
    assert (gaps(blocks), Counter.splices(blocks)) == (2, 0)
    assert "lost samples 2 times" in radio.warnings[0]


def test_a_link_that_is_too_slow_gives_whole_buffers_and_a_short_capture_in_one_piece(pluto):
    server = pluto(Counter())
    server.board.is_link_slow = True
    with open_radio(server.uri, **SLOW) as radio:
        long, short = list(radio.blocks(40 * BUFFER)), list(radio.blocks(300_001))
    assert gaps(long) > 10 and Counter.splices(long) == 0
    assert len(short) == 1 and Counter.splices(short) == 0


def test_a_board_with_no_overflow_flag_is_judged_by_the_hosts_clock(pluto, monkeypatch):
    server = pluto(Counter(), bare=True)
    host = SimpleNamespace(monotonic=lambda: server.board.now / 600e3)
    monkeypatch.setattr(pluto_radio, "time", host)
    server.board.losses = {20: 20 * BUFFER}
    with open_radio(server.uri, **SLOW) as radio:
        blocks = list(radio.blocks(40 * BUFFER))
    assert (gaps(blocks), Counter.splices(blocks)) == (1, 0)


def test_no_buffer_is_stale_after_a_change_of_signal_gain_or_size(pluto):
    first, second = wideband(2, 2000, 1), wideband(2, 2000, 2)
    with open_radio(pluto().uri) as radio:
        radio.transmit(first)
        stream = radio.blocks()
        loud = next(stream).samples.std()
        radio.transmit(second)
        radio.set_gain(20)
        for heard in (next(radio.blocks()).samples, radio.snapshot(5001).samples):
            assert find_lag(heard, first) is None and find_lag(heard, second) is not None
            assert 20 * np.log10(heard.std() / loud) == pytest.approx(-10, abs=0.3)


def test_one_stall_is_a_gap_and_two_in_a_row_end_the_stream(pluto):
    server, blocks = pluto(Counter()), []
    server.after(10, server.stall)
    server.after(20, lambda: server.stall(2))
    with open_radio(server.uri, **SLOW) as radio, pytest.raises(RadioFaultError, match="timed out"):
        blocks.extend(radio.blocks())
    assert (len(blocks), gaps(blocks), Counter.splices(blocks)) == (16, 1, 0)


def test_the_transmitter_starts_low_and_is_off_after_an_exception(pluto):
    server = pluto()
    with pytest.raises(KeyboardInterrupt), open_radio(server.uri, tx_channels=1) as radio:
        radio.transmit(wideband(1, 1001))
        assert server.board.is_sending and list(server.board.gains("OUTPUT")) == [-30, -89.75]
        raise KeyboardInterrupt
    assert not server.board.is_sending and list(server.board.gains("OUTPUT")) == [-89.75] * 2


def test_the_transmitter_is_muted_over_a_new_connection_if_the_old_one_broke(pluto):
    server = pluto()
    with open_radio(server.uri) as radio:
        radio.transmit(wideband(2, 1000))
        server.drop_connections()
    assert list(server.board.gains("OUTPUT")) == [-89.75] * 2 and radio.warnings == []


def test_a_signal_beyond_the_boards_memory_is_refused(pluto):
    with open_radio(pluto().uri) as radio, pytest.raises(InputError, match="2,097,152 samples"):
        radio.snapshot(3_000_000)


def test_a_radio_that_is_never_closed_does_not_crash_the_process(pluto):
    script = """
import gc, sys, numpy
from sdrkit.radios.registry import open_radio
for collected in (True, False):
    radio = open_radio(sys.argv[1])
    radio.transmit(numpy.full((2, 64), 0.1))
    radio.board.open_receiver(2, 1024, 4)
    radio.cycle = radio
    if collected:
        del radio
        gc.collect()
"""
    server = pluto()
    assert subprocess.run([sys.executable, "-c", script, server.uri], timeout=120).returncode == 0
    assert server.board.counts["transmissions"] == 2 and not server.board.is_sending


def two_boards(pluto, cfo=0.0):
    steering = np.exp(1j * np.pi * 0.4 * np.arange(4))[:, None].astype(np.complex64)
    field = steering * wideband(1, 1 << 17)
    airs = [
        AntennaField(field, (0, 1), cfo=0.002),
        AntennaField(field, (2, 3), cfo=0.002 + cfo, seed=1),
    ]
    servers = [pluto(air, serial=str(number)) for number, air in enumerate(airs)]
    return servers, open_radio(",".join(server.uri for server in servers))


def test_boards_on_one_clock_keep_their_calibration_however_far_apart_they_start(pluto):
    servers, radio = two_boards(pluto)
    found = []
    with radio:
        for skew in (0, 7500, -13_001):
            servers[1].board.skew = skew
            found.append(calibrate([radio.snapshot(20_000)], radio.settings))
    assert radio.name == "pluto:0,pluto:1" and radio.warnings == []
    for later in found[1:]:
        np.testing.assert_allclose(later.gains, found[0].gains, atol=0.01)
        np.testing.assert_allclose(later.delays, found[0].delays, atol=0.01)


def test_boards_on_their_own_clocks_are_joined_with_a_warning(pluto):
    _, radio = two_boards(pluto, cfo=0.01)
    with radio:
        samples = radio.snapshot(20_000).samples
    assert abs(np.corrcoef(samples)[0, 2]) > 0.99
    assert "do not share a clock" in radio.warnings[0]


def test_boards_that_hear_nothing_in_common_are_not_joined(pluto):
    uri = f"{pluto().uri},{pluto(AntennaField(wideband(2, 999))).uri}"
    with open_radio(uri) as radio, pytest.raises(RadioFaultError, match="nothing in common"):
        radio.snapshot(1000)
