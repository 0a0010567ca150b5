"""What lies between the stand-in radios' ports, built from the simulator's parts."""

from functools import cache

import numpy as np
import scipy.fft

from sdrkit.core.linalg import complex_normal
from sdrkit.core.signals.shifts import delayed, phasor
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.link.transmitter import PAYLOAD_CYCLE
from sdrkit.radios.registry import open_radio
from sdrkit.radios.sim.chains import Chains, Converter

RECEIVED_RMS = 0.1
LATENCY = 41
_PAD = 96
_CHUNK = 16384 - 2 * _PAD


def repeating(samples):
    """A source is a function from a first sample and a count to (rows, count)."""
    return lambda first, count: samples[:, np.arange(first, first + count) % samples.shape[1]]


def wideband(rows, length, seed=0):
    """Return periodic noise that fills four fifths of the band, 20 dB under full scale."""
    spectra = complex_normal(np.random.default_rng(seed), (rows, length))
    spectra *= np.abs(scipy.fft.fftfreq(length)) < 0.4
    return (RECEIVED_RMS / 0.8**0.5 * scipy.fft.ifft(spectra, norm="ortho")).astype(np.complex64)


class Air:
    """Chains with errors and a band-edge filter, joined by cables or by `mixing`.

    At a radio's nominal gains, a frame arrives at RECEIVED_RMS and `snr_db`. `cfo` and `linewidth`
    are in cycles per sample, and `clock` is the relative offset of the sender's sample clock.
    """

    def __init__(
        self, channels=2, snr_db=45.0, mixing=None, cfo=0.0, clock=0.0, linewidth=0.0, seed=0
    ):
        self.rng = np.random.default_rng(seed)
        self.mixing = np.eye(channels) if mixing is None else np.asarray(mixing)
        self.sending = Chains.draw(self.mixing.shape[1], self.rng, np.pi, 0.5, 0.5)
        self.receiving = Chains.draw(channels, self.rng, np.pi, 0.5, 0.5)
        noise = np.full(channels, RECEIVED_RMS * 10 ** (-snr_db / 20))
        dc = 1e-3 * phasor(self.rng.random(channels))
        self.converter = Converter(noise, np.zeros(channels), dc, bits=None)
        self.cfo, self.clock, self.linewidth = cfo, clock, linewidth
        self.source = None
        self._phase = 0.0

    def hear(self, start, count, source):
        firsts = range(start, start + count, _CHUNK)
        parts = [self._arriving(at, min(_CHUNK, start + count - at), source) for at in firsts]
        return self.converter.digitise(np.hstack(parts), self.rng)

    def _arriving(self, start, count, source):
        if source is None:
            return np.zeros((len(self.mixing), count), np.complex64)
        size = scipy.fft.next_fast_len(count + 2 * _PAD)
        slip = self.clock * (start - _PAD + size / 2)
        window = self._antennas(source(start - _PAD - LATENCY + round(slip), size))
        if self.clock:
            window = delayed(window, round(slip) - slip, self.clock)
        turns = self.cfo * np.arange(start - _PAD, start - _PAD + size)
        if self.linewidth:
            steps = self.rng.normal(0, np.sqrt(self.linewidth / (2 * np.pi)), size)
            walk = self._phase + np.cumsum(steps) - steps[:_PAD].sum()
            turns, self._phase = turns + walk, walk[_PAD + count - 1]
        window = scipy.fft.ifft(scipy.fft.fft(window * phasor(turns)) * _band_edges(size))
        return self.receiving.apply(window)[:, _PAD : _PAD + count]

    def _antennas(self, sent):
        padded = np.zeros((self.mixing.shape[1], sent.shape[1]), np.complex64)
        padded[: len(sent)] = sent * np.float32(RECEIVED_RMS / TRANSMIT_RMS)
        return self.mixing.astype(np.complex64) @ self.sending.apply(padded)


class AntennaField(Air):
    """A distant transmitter as `field`'s antennas hear it. `rows` says which are connected.

    It is also the switch of a switched array, with antenna 0 as the reference.
    """

    def __init__(self, field, rows=(0, 1), **errors):
        super().__init__(len(rows), **errors)
        self.field, self.rows, self.selected = field, list(rows), []
        self._turn = self._slip = 0.0
        self.source = lambda first, count: np.vstack(
            [repeating(self.field[row : row + 1])(first, count) for row in self.rows]
        )

    def select(self, slot):
        lanes = len(self.rows) - 1
        antennas = range(1 + slot * lanes, 1 + (slot + 1) * lanes)
        self.rows = [0, *(min(antenna, len(self.field) - 1) for antenna in antennas)]
        self.selected.append(slot)
        # Nothing ties one capture's timing and phase to the last.
        self._turn, self._slip = self.rng.random(2)

    def _antennas(self, sent):
        return delayed(sent, self._slip) * phasor(self._turn)


class Counter:
    """Each sample holds its own index, so that a splice cannot hide."""

    PERIOD = 1 << 22
    source = None

    def __init__(self, channels=2):
        self.channels = channels

    def hear(self, start, count, source):
        index = np.arange(start, start + count) % self.PERIOD
        row = ((index & 2047) + 1j * (index >> 11)).astype(np.complex64) / 2048
        return np.broadcast_to(row, (self.channels, count))

    @classmethod
    def indices(cls, block):
        codes = np.rint(block.samples[0] * 2048)
        return codes.real.astype(int) + (codes.imag.astype(int) << 11)

    @classmethod
    def splices(cls, blocks):
        """Count the places where the signal jumps although the blocks show no gap."""
        found, last = 0, None
        for block in blocks:
            indices = cls.indices(block)
            if last is not None and last.stop == block.start:
                indices = np.append(cls.indices(last)[-1], indices)
            found += np.count_nonzero(np.diff(indices) % cls.PERIOD != 1)
            last = block
        return found


@cache
def simulated_field(antennas):
    """Return one noiseless cycle of the simulator's beacon at a reference and a still array."""
    quiet = "speed=0,chains=perfect,clock_ppm=0,linewidth=0,dc_dbfs=none,bits=none,snr_db=200"
    radio = open_radio(f"sim:{quiet}", channels=antennas)
    radio.snapshot(1000)
    cycle = radio.snapshot(PAYLOAD_CYCLE * radio.beacon_waveform.frame_length).samples
    return cycle[[antennas // 2, *range(antennas)]]


@cache
def _band_edges(size):
    beyond = np.clip((np.abs(scipy.fft.fftfreq(size)) - 0.42) / 0.08, 0, 1)
    return (np.cos(np.pi / 2 * beyond) ** 2).astype(np.float32)
