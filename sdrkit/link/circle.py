"""CIRCLE on samples: each subcarrier carries one block, and each OFDM symbol is a slot."""

from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.model import Calibration
from sdrkit.calibration.reciprocity import transmit_correction
from sdrkit.core.estimation.delay import slepian_basis, slepian_rank
from sdrkit.core.geometry import line_array
from sdrkit.core.precoding import circle
from sdrkit.core.signals.waveforms import Waveform, stable_bytes
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.link.bursts import BurstFormat

_PAYLOAD_KEY = 11
_ENTRIES_PER_ANTENNA = 64
_SEARCHED_SUBCARRIERS = 128


@dataclass(frozen=True, eq=False)
class CircleFrame:
    """One device's view. `symbols` is (antennas - 2, subcarriers): a device can decode them all.

    `azimuth` is where the device stands as the array sees it, for a half-wavelength line.
    """

    symbols: ComplexArray
    azimuth: float
    start: int
    offset: float


class CircleLink:
    """Both ends of the link, for a uniform line of `antennas`."""

    def __init__(self, waveform: Waveform, antennas: int, search: circle.Search) -> None:
        self.waveform, self.antennas, self._search = waveform, antennas, search
        self._format = BurstFormat(waveform, antennas)
        self._azimuths = circle.even_in_sine(_ENTRIES_PER_ANTENNA * antennas)
        self._codebook = line_array(antennas).steering(self._azimuths).astype(np.complex64)
        frequencies, width = waveform.subcarriers / waveform.fft_size, waveform.prefix / 2
        self._smooth = slepian_basis(frequencies, width)[:, : slepian_rank(frequencies, width)]

    def payload(self, seed: int, index: int) -> IntArray:
        """Return one frame's labels, as (antennas - 2, subcarriers)."""
        shape = self.antennas - circle.PILOTS, len(self.waveform.subcarriers)
        draws = stable_bytes([_PAYLOAD_KEY, seed, index], shape[0] * shape[1])
        return draws.reshape(shape) >> (8 - self.waveform.modulation.bits)

    def burst(self, labels: IntArray, calibration: Calibration | None) -> ComplexArray:
        """Return (antennas, samples). The devices' search needs the transmit chains made alike."""
        # Without a known phase on each subcarrier, the pilots would add up to one tall pulse.
        symbols = circle.with_pilots(self.waveform.modulation.points[labels.T])
        grid = circle.precode(symbols * self._format.known[:, None])
        if calibration:
            grid *= transmit_correction(calibration, self.waveform)[:, None]
        return self._format.burst(grid.transpose(2, 1, 0))

    def decode(self, capture: ComplexArray) -> CircleFrame | None:
        """Run R-CIRCLE on the samples of one device."""
        burst = self._format.receive(capture[None])
        if burst is None:
            return None
        heard = circle.by_antenna((burst.grid[0] / self._format.known).T)[:, None]
        some = heard[:: -(-len(heard) // _SEARCHED_SUBCARRIERS)]
        scores = self._search(circle.try_codebook(some, self._codebook))[0]
        entry = int(circle.best_entries(scores)[0, 0])
        chosen = self._codebook[entry : entry + 1]
        gains = self._search(circle.try_codebook(heard, chosen))[1][:, 0, 0]
        # Neighbouring subcarriers share their gain, which takes most of the pilots' noise away.
        gains = self._smooth @ (self._smooth.T @ gains)
        symbols = circle.combine(heard[:, 0], chosen.conj())[:, : -circle.PILOTS].T / gains
        azimuth = float(self._azimuths[entry])
        return CircleFrame(symbols.astype(np.complex64), azimuth, burst.start, burst.offset)
