"""What every radio must do.

To run this on your own radio, set SDRKIT_TEST_RADIO to its URI. That only receives. With its
outputs cabled to its inputs through attenuators, also set SDRKIT_TEST_LOOP=1.
"""

import os
import threading
import time
from itertools import islice, pairwise

import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.lab.capture import capture
from sdrkit.radios.alignment import find_lag
from sdrkit.radios.emulated.played import PlayedArray
from sdrkit.radios.emulated.switched import SwitchedArray
from sdrkit.radios.live import LiveRadio
from sdrkit.radios.registry import open_radio
from sdrkit.radios.split import SplitRadio
from sdrkit.recordings.reader import open_recording
from sdrkit.recordings.writer import RecordingWriter
from tests.radios.stand_ins.air import Air, AntennaField, wideband

USRP = ("b210", "two_x310s", "two_usrps", "played_usrp")
OTHERS = ("sim", "file", "pluto", "pluto_1r1t", "fmcomms5", "pluto_array", "two_plutos")
OTHERS += ("third_party",)
EMULATED = ("played_sim", "played_pluto", "switched_sim", "switched_pluto")
KINDS = [*OTHERS, *EMULATED, *(pytest.param(kind, marks=pytest.mark.usrp) for kind in USRP)]
if "SDRKIT_TEST_RADIO" in os.environ:
    KINDS.append(pytest.param("yours", marks=pytest.mark.hardware))


class LeastBackend(LiveRadio):
    """No more than docs/radios.md asks of a backend that sends: one channel, cabled to itself."""

    tx_channels = 1

    def __init__(self):
        super().__init__()
        self.settings = StreamSettings(1, 1e6, radio="least")
        self._began, self._sent, self._rng = time.monotonic(), None, np.random.default_rng(0)
        self._next = 0

    def transmit(self, samples):
        self._sent = self.sendable(samples)

    def stop_transmitting(self):
        self._sent = None

    def _receive(self, samples):
        self._next = max(self._next, round((time.monotonic() - self._began) * self.sample_rate))
        while True:
            indices = self._next + np.arange(4096)
            data = 1e-3 * complex_normal(self._rng, (1, len(indices)))
            if self._sent is not None:
                data += self._sent.take(indices, axis=1, mode="wrap")
            self._next += len(indices)
            yield Block(data, int(indices[0]))
            time.sleep(len(indices) / self.sample_rate)


class Bench:
    """One method for each kind of radio."""

    def __init__(self, request):
        self.fixture = request.getfixturevalue

    def yours(self):
        sending = None if os.environ.get("SDRKIT_TEST_LOOP") == "1" else 0
        return open_radio(os.environ["SDRKIT_TEST_RADIO"], tx_channels=sending)

    def third_party(self):
        return LeastBackend()

    def sim(self):
        return open_radio("sim:scene=cable,snr_db=30", channels=3, tx_channels=3)

    def file(self):
        path = self.fixture("tmp_path") / "source"
        with RecordingWriter(path, StreamSettings(3, 1e6), datatype="ci16") as writer:
            for start in range(0, 200_000, 50_000):
                writer.write(Block(wideband(3, 45_000, start), start))
        return open_radio(f"file:{writer.path}")

    def pluto(self, air=None, channels=2):
        return open_radio(self.fixture("pluto")(air, channels).uri)

    def pluto_1r1t(self):
        return self.pluto(channels=1)

    def fmcomms5(self):
        return self.pluto(channels=4)

    def pluto_array(self):
        field = wideband(1, 1 << 17).repeat(4, axis=0)
        airs = [AntennaField(field, rows, seed=rows[0]) for rows in ((0, 1), (2, 3))]
        uris = [self.fixture("pluto")(air).uri for air in airs]
        return open_radio(",".join(uris), tx_channels=0)

    def two_plutos(self):
        air = Air(cfo=0.01, clock=2e-5)
        return SplitRadio(self.pluto(air), self.pluto(air))

    def b210(self, air=None):
        return open_radio(self.fixture("usrp")(air).uri, gain_db=30)

    def two_x310s(self):
        return open_radio(self.fixture("usrp")(model="X310_UBX", boards=2).uri, gain_db=30)

    def two_usrps(self):
        air = Air(cfo=0.01)
        return SplitRadio(self.b210(air), self.b210(air))

    def played_sim(self):
        loop = open_radio("sim:scene=cable,snr_db=45,beacon=false", channels=2, tx_channels=2)
        return PlayedArray(self.sim(), loop)

    def played_pluto(self):
        return PlayedArray(self.sim(), self.pluto())

    def played_usrp(self):
        return PlayedArray(self.sim(), self.b210())

    def switched_sim(self):
        class Idle:
            def select(self, slot):
                pass

        loop = open_radio("sim:scene=cable,snr_db=30,beacon=false", channels=2, tx_channels=2)
        array = SwitchedArray(loop, Idle(), 3, 8192)
        array.transmit(wideband(2, 8192))
        return array

    def switched_pluto(self):
        air = AntennaField(wideband(1, 8192).repeat(4, axis=0))
        radio = open_radio(self.fixture("pluto")(air).uri, tx_channels=0)
        return SwitchedArray(radio, air, 3, 8192)


@pytest.fixture(params=KINDS)
def radio(request):
    with getattr(Bench(request), request.param)() as opened:
        yield opened


def test_blocks_hold_exactly_the_samples_asked_for_and_never_go_back(radio):
    blocks = [*radio.blocks(12_345), *radio.blocks(1), *radio.blocks(0)]
    assert sum(block.length for block in blocks) == 12_346
    assert blocks[0].start >= 0
    assert all(before.stop <= after.start for before, after in pairwise(blocks))
    for block in blocks:
        assert block.data.dtype in (np.int16, np.complex64)
        assert block.samples.shape == (radio.settings.channels, block.length)
        assert np.abs(block.samples).max() < 2
    assert np.abs(blocks[0].samples).max(axis=1).all()
    settings = radio.settings
    assert settings.radio and settings.sample_rate > 0
    assert settings.gains_db is None or len(settings.gains_db) == settings.channels
    assert all(radio.locks().values())


def test_a_block_keeps_its_samples_and_a_stream_can_be_left_and_taken_up_again(radio):
    stream = radio.blocks()
    first = next(stream)
    kept = first.data.copy()
    later = radio.snapshot(3000)
    assert later.length == 3000 and later.start >= first.stop
    np.testing.assert_array_equal(first.data, kept)


def test_closing_in_mid_stream_leaves_no_thread_and_can_be_repeated(radio):
    stream = radio.blocks()
    assert list(islice(stream, 1))
    radio.close()
    radio.close()
    radio.stop_transmitting()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("sdrkit")]


def test_a_capture_reads_back_with_the_radios_settings(radio, tmp_path):
    recording = open_recording(capture(radio, 5000, tmp_path / "rec").path)
    assert recording.samples == 5000
    assert recording.settings == radio.settings


def test_a_burst_comes_back_whole_and_once_or_is_refused(radio):
    burst = wideband(max(radio.tx_channels, 1), 3001, seed=5)
    if not radio.tx_channels:
        with pytest.raises(InputError, match="cannot"):
            radio.downlink(burst)
        return
    first, second = radio.downlink(burst), radio.downlink(burst, at=0.01)
    assert second.start >= max(first.stop, 0.01 * radio.settings.sample_rate - 1)
    for block in (first, second):
        assert block.channels == radio.settings.channels and block.length < 2 * 3001
        head, tail = (find_lag(block.samples, part) for part in (burst[:, :1000], burst[:, -1000:]))
        assert abs(tail - head - 2001) <= 1


def test_a_signal_is_heard_until_the_transmitter_is_stopped(radio):
    signal = wideband(max(radio.tx_channels, 1), 2001, seed=6)
    if not radio.tx_channels:
        with pytest.raises(InputError, match="cannot"):
            radio.transmit(signal)
        return
    radio.transmit(signal)
    assert find_lag(radio.snapshot(5000).samples, signal) is not None
    radio.stop_transmitting()
    # With no signal to tie its slots together, a switched array has nothing to give.
    listener = radio.radio if isinstance(radio, SwitchedArray) else radio
    listener.snapshot(300_000 if listener.is_live else 5000)
    assert find_lag(listener.snapshot(5000).samples, signal) is None


def test_samples_that_cannot_be_sent_are_refused(radio):
    channels = max(radio.tx_channels, 1)
    for samples in (np.ones((channels + 1, 64)), np.full((channels, 64), np.nan), np.ones(64)):
        with pytest.raises(InputError):
            radio.transmit(samples)
    if not radio.has_uplink:
        with pytest.raises(InputError, match="cannot"):
            radio.uplink(np.ones((radio.settings.channels, 64)))
