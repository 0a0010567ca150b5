"""The zero-padded single carrier of Srivastava et al., section II-A.

A block is (..., samples, ports). Its FFT is unitary here, so that noise keeps its variance.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from sdrkit.core.estimation.beamspace import Beamspace, Sensing
from sdrkit.core.linalg import complex_normal, hermitian, inverse_square_root
from sdrkit.core.types import ComplexArray

# Eight phases serve both the 3-bit phase shifters of eq. 61 and the 8-PSK pilots.
_PHASES = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)


def draw_psk(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    return _PHASES[rng.integers(len(_PHASES), size=shape)]


def zero_padded(symbols: ComplexArray, taps: int) -> ComplexArray:
    """Append the zeros that turn the channel's convolution into a circular one."""
    return np.pad(symbols, [(0, 0)] * (symbols.ndim - 2) + [(0, taps - 1), (0, 0)])


def through_taps(
    padded: ComplexArray, taps: ComplexArray, noise: float, rng: np.random.Generator
) -> ComplexArray:
    """Convolve blocks with (taps, receivers, senders) in time, and add noise: eq. 1."""
    *batch, samples, senders = padded.shape
    received = np.float32(np.sqrt(noise)) * complex_normal(rng, (*batch, samples, taps.shape[1]))
    for delay, tap in enumerate(taps):
        echo = (padded.reshape(-1, senders) @ tap.T).reshape(received.shape)
        received[..., delay:, :] += echo[..., : samples - delay, :]
    return received


def _block_spectra(blocks: ComplexArray) -> ComplexArray:
    """Eq. 3."""
    return scipy.fft.fft(blocks, axis=-2, norm="ortho")


def equalised(received: ComplexArray, combiners: ComplexArray, symbols: int) -> ComplexArray:
    """Combine each subcarrier by its own (ports, streams), and return to time: eq. 54."""
    streams = (hermitian(combiners) @ _block_spectra(received)[..., None])[..., 0]
    return scipy.fft.ifft(streams, axis=-2, norm="ortho")[..., :symbols, :]


@dataclass(frozen=True, eq=False)
class HybridTraining:
    """One frame's training. Each block has its own random phase shifters at both ends.

    `pilots` is (blocks, samples, chains), padded. `precoders` and `combiners` are
    (blocks, antennas, chains), and the combiners include the whitening of eq. 7.
    """

    pilots: ComplexArray
    precoders: ComplexArray
    combiners: ComplexArray

    @property
    def sent(self) -> ComplexArray:
        """The blocks at the transmit antennas."""
        return self.pilots @ self.precoders.swapaxes(-1, -2)

    def observations(self, received: ComplexArray) -> ComplexArray:
        """Return eq. 7 from the blocks at the antennas, as (blocks, subcarriers, chains)."""
        return _block_spectra(received @ self.combiners.conj())

    def sensing(self, space: Beamspace) -> Sensing:
        right = _block_spectra(self.sent) @ space.transmit.conj()
        return Sensing(hermitian(self.combiners) @ space.receive, right)


@dataclass(frozen=True)
class HybridFrame:
    """The sizes of a frame: `blocks` of `symbols` pilots, each padded for a channel of `taps`."""

    receivers: int
    senders: int
    chains: int
    blocks: int
    symbols: int
    taps: int

    @property
    def fft_size(self) -> int:
        return self.symbols + self.taps - 1

    @property
    def excitation(self) -> float:
        """The mean energy with which a block senses one entry of the channel."""
        return self.chains**2 / (self.receivers * self.senders) * self.symbols / self.fft_size

    def draw_training(self, rng: np.random.Generator) -> HybridTraining:
        pilots = draw_psk((self.blocks, self.symbols, self.chains), rng)
        precoders, analog = (
            draw_psk((self.blocks, antennas, self.chains), rng) / np.float32(np.sqrt(antennas))
            for antennas in (self.senders, self.receivers)
        )
        # Random phase shifters can repeat a beam. The loading keeps its whitening finite.
        gram = hermitian(analog) @ analog + np.float32(1e-4) * np.eye(self.chains, dtype=np.float32)
        combiners = analog @ inverse_square_root(gram)
        return HybridTraining(zero_padded(pilots, self.taps), precoders, combiners)
