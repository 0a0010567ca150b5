"""What each channel shows on its own: power, DC, balance of I and Q, clipping, broken samples."""

import numpy as np

from sdrkit.calibration.survey.clipping import count_clipped, squared_off
from sdrkit.core.errors import InputError
from sdrkit.core.metrics import decibels
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray

SILENCE_DBFS = float(decibels(0.0))
# Larger values are no samples, and their squares would overflow single precision.
_LARGEST_SAMPLE = 1e10


class Levels:
    """Running sums over the chunks that `centre` has seen."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.samples = 0
        self.clipped = np.zeros(channels, int)
        self.broken = np.zeros(channels, int)
        self._sum = np.zeros(channels, complex)
        self._energy = np.zeros(channels)
        self._varying_energy = np.zeros(channels)
        self._squares = np.zeros(channels, complex)

    def centre(self, chunk: Block) -> Block:
        """Count a chunk in, and return a copy without its DC and with zeros for broken samples."""
        if chunk.channels != self.channels:
            raise InputError(
                f"a block has {chunk.channels} channels, but the settings say {self.channels}. "
                "Pass samples of shape (channels, samples)."
            )
        samples = np.array(chunk.samples, order="C")
        with np.errstate(all="ignore"):
            self.clipped += chunk.length * squared_off(samples)
            for channel, row in enumerate(samples):
                self._centre_row(channel, row)
        self.samples += chunk.length
        return Block(samples, chunk.start)

    @property
    def power_dbfs(self) -> RealArray:
        return decibels(self._energy / self._counts)

    @property
    def varying_power(self) -> RealArray:
        """The power without DC."""
        return self._varying_energy / self._counts

    @property
    def dc(self) -> ComplexArray:
        return self._sum / self._counts

    @property
    def impropriety(self) -> ComplexArray:
        """E[x^2] / E[|x|^2], which is zero when I and Q are balanced."""
        return self._squares / np.maximum(self._varying_energy, 1e-300)

    @property
    def _counts(self) -> RealArray:
        return np.maximum(self.samples - self.broken, 1)

    def _centre_row(self, channel: int, row: ComplexArray) -> None:
        broken = np.zeros(0, int)
        if not np.vdot(row, row).real < _LARGEST_SAMPLE**2:
            broken = np.flatnonzero(~(np.abs(row) < _LARGEST_SAMPLE))
            row[broken] = 0
        self.broken[channel] += len(broken)
        self.clipped[channel] += count_clipped(row)
        count = max(len(row) - len(broken), 1)
        is_constant = row[0] == row[-1] and (row == row[0]).all()
        mean = row[0] if is_constant else np.complex64(row.sum() / count)
        row -= mean
        row[broken] = 0
        varying = float(np.vdot(row, row).real)
        self._sum[channel] += count * complex(mean)
        self._energy[channel] += varying + count * abs(complex(mean)) ** 2
        self._varying_energy[channel] += varying
        self._squares[channel] += np.dot(row, row)
