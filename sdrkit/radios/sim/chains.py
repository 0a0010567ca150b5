"""What hardware does to a signal: each chain's errors, and the converter after it."""

from dataclasses import dataclass, field

import numpy as np
import scipy.fft

from sdrkit.core.signals.shifts import delay_response, phasor
from sdrkit.core.streams import INT16_FULL_SCALE
from sdrkit.core.types import ComplexArray, IntArray, RealArray


@dataclass(frozen=True)
class PhaseStep:
    """A step in the phase of one chain."""

    time: float
    channel: int
    phase: float


@dataclass(frozen=True, eq=False)
class Chains:
    """Chain k turns x(t) into gains[k] x(t - delays_samples[k]). `drifts` are in rad/s."""

    gains: ComplexArray
    delays_samples: RealArray
    drifts: RealArray | None = None
    jumps: tuple[PhaseStep, ...] = ()
    _responses: dict[int, ComplexArray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def perfect(cls, count: int) -> "Chains":
        return cls(np.ones(count, complex), np.zeros(count))

    @classmethod
    def draw(
        cls, count: int, rng: np.random.Generator, phase: float, gain_db: float, delay: float
    ) -> "Chains":
        """Draw each error uniformly within plus or minus its bound."""
        phases, gains_db, delays = (rng.uniform(-1, 1, (count, 3)) * [phase, gain_db, delay]).T
        return cls(10 ** (gains_db / 20) * np.exp(1j * phases), delays)

    @property
    def count(self) -> int:
        return len(self.gains)

    @property
    def reach(self) -> int:
        """The furthest that any chain moves a sample."""
        return int(np.ceil(np.abs(self.delays_samples).max()))

    def wander(self, times: RealArray) -> RealArray:
        """Return the phase that drift and jumps have added, of shape (chains, times)."""
        phases = np.outer(np.zeros(self.count) if self.drifts is None else self.drifts, times)
        for jump in self.jumps:
            phases[jump.channel] += jump.phase * (times >= jump.time)
        return phases

    def apply(
        self, window: ComplexArray, time: float = 0.0, sample_rate: float = 1.0
    ) -> ComplexArray:
        """Pass a circular window that begins at `time`. A single row feeds every chain."""
        size = window.shape[-1]
        if self.reach:
            output = scipy.fft.ifft(scipy.fft.fft(window) * self._response(size), overwrite_x=True)
        else:
            output = window * self.gains.astype(np.complex64)[:, None]
        if self.drifts is not None or self.jumps:
            output *= phasor(self.wander(time + np.arange(size) / sample_rate) / (2 * np.pi))
        return output

    def _response(self, size: int) -> ComplexArray:
        if size not in self._responses:
            if len(self._responses) > 4:
                self._responses.clear()
            gains = self.gains.astype(np.complex64)[:, None]
            self._responses[size] = gains * delay_response(self.delays_samples, size)
        return self._responses[size]


@dataclass(frozen=True, eq=False)
class Converter:
    """The end of each receive chain: noise, the IQ image, DC, clipping and quantisation.

    Each array has one value per chain. With `bits` of None, samples stay complex and unclipped.
    """

    noise_rms: RealArray
    images: ComplexArray
    dc: ComplexArray
    bits: int | None

    def digitise(self, samples: ComplexArray, rng: np.random.Generator) -> ComplexArray | IntArray:
        """Return the data of a Block."""
        output = _noise(rng, self.noise_rms, samples.shape[1])
        output += samples
        if self.images.any():
            output += self.images.astype(np.complex64)[:, None] * output.conj()
        output += self.dc.astype(np.complex64)[:, None]
        if self.bits is None:
            return output
        levels = 1 << (self.bits - 1)
        pairs = output[..., None].view(np.float32)
        pairs *= levels
        codes = np.clip(np.rint(pairs, out=pairs), -levels, levels - 1, out=pairs).astype(np.int16)
        codes *= int(INT16_FULL_SCALE) // levels
        return codes


def _noise(rng: np.random.Generator, rms: RealArray, count: int) -> ComplexArray:
    """Draw circular Gaussian noise by Box-Muller, which is faster here than NumPy's method."""
    radii, turns = rng.random((2, len(rms), count), np.float32)
    return phasor(turns) * (rms.astype(np.float32)[:, None] * np.sqrt(-np.log(1 - radii)))
