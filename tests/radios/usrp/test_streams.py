from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from sdrkit.radios.alignment import find_lag
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.registry import open_radio
from sdrkit.radios.untimed import MARGIN
from tests.radios.stand_ins.air import LATENCY, Air, Counter, wideband

pytestmark = pytest.mark.usrp

RX_ERRORS = {
    "overflow": "overflowed",
    "out_of_sequence": "dropped",
    "alignment": "aligned",
    "bad_packet": "damaged",
    "timeout": "in time",
    "late": "late",
    "broken_chain": "broke off",
}
TX_EVENTS = ["underflow", "underflow_in_packet", "seq_error", "seq_error_in_packet", "time_error"]


class Always(defaultdict):
    def pop(self, key, default):
        return self[key]


@pytest.mark.parametrize("error", RX_ERRORS)
def test_each_receive_error_is_a_gap_of_the_true_length(usrp, error):
    bench = usrp(Counter(), "X310_UBX")
    bench.rx_errors = {5: error}
    with open_radio(bench.uri, gain_db=30, sample_rate=200e6 / 198) as radio:
        blocks = list(radio.blocks(60_000))
    assert blocks[0].data.dtype == np.int16 and blocks[0].start == 0
    assert sum(before.stop != after.start for before, after in pairwise(blocks)) == 1
    offsets = [(Counter.indices(b) - np.arange(b.start, b.stop)) % Counter.PERIOD for b in blocks]
    assert np.ptp(np.concatenate(offsets)) == 0
    assert RX_ERRORS[error] in radio.warnings[0] and not bench.rx_streamer.is_streaming


@pytest.mark.parametrize("error", RX_ERRORS)
def test_a_receive_error_that_never_stops_is_a_fault_and_no_hang(usrp, error):
    bench = usrp(Counter())
    bench.rx_errors = Always(lambda: error)
    with open_radio(bench.uri) as radio:
        for attempt in (lambda: list(radio.blocks()), lambda: radio.snapshot(1000)):
            with pytest.raises(RadioFaultError, match="again and again"):
                attempt()


def test_a_burst_is_sent_and_captured_at_the_time_asked_for(usrp):
    bench, burst = usrp(), wideband(2, 200_000)
    with open_radio(bench.uri, gain_db=30) as radio:
        first, second = radio.downlink(burst[:, :500], at=0), radio.downlink(burst, at=2.5)
    assert (first.start, second.start) == (0, 2_500_000)
    assert abs(find_lag(second.samples, burst) - MARGIN - LATENCY) <= 1


@pytest.mark.parametrize("event", [*TX_EVENTS, "user_payload"])
def test_a_spoiled_burst_is_sent_again(usrp, event):
    bench, burst = usrp(), wideband(2, 3000)
    bench.tx_events = {1: event}
    with open_radio(bench.uri, gain_db=30) as radio:
        assert find_lag(radio.downlink(burst).samples, burst) is not None
    is_harmful = event != "user_payload"
    assert (bench.tx_streamer.bursts, len(radio.warnings)) == (1 + is_harmful, is_harmful)


@pytest.mark.parametrize("event", TX_EVENTS)
def test_a_repeating_signal_starts_again_after_an_event(usrp, event):
    bench, signal = usrp(), wideband(2, 3000)
    bench.tx_events = {1: event}
    with open_radio(bench.uri, gain_db=30) as radio:
        radio.transmit(signal)
        assert find_lag(radio.snapshot(7000).samples, signal) is not None
    assert bench.tx_streamer.bursts == 2 and "once" in radio.warnings[0]


def test_a_transmitter_that_always_fails_is_a_fault_and_ends_off(usrp):
    bench, signal = usrp(), wideband(2, 3000)
    bench.tx_events = Always(lambda: "underflow")
    with open_radio(bench.uri) as radio:
        for send in (radio.downlink, radio.transmit):
            with pytest.raises(RadioFaultError, match="ran out of samples"):
                send(signal)
    assert not bench.is_sending and not bench.gains("tx").any()


def test_two_usrps_on_their_tx_rx_ports_close_the_tdd_loop(usrp):
    from sdrkit.radios.split import SplitRadio

    air, burst = Air(), wideband(2, 3000)

    def opened(options):
        usrp(air)
        return open_radio(f"uhd:type=b200{options}", gain_db=30)

    with SplitRadio(opened(""), opened(",antenna=TX/RX")) as radio:
        assert not radio.has_uplink
    with SplitRadio(opened(",antenna=TX/RX"), opened(",antenna=TX/RX")) as radio:
        heard = radio.uplink(burst)
    assert abs(find_lag(heard.samples, burst) - MARGIN) <= 1
