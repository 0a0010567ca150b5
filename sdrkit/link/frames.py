"""What the receiver gives for each frame."""

from dataclasses import dataclass, field

from sdrkit.core.metrics import decibels
from sdrkit.core.signals.modulation import Modulation
from sdrkit.core.types import ComplexArray, IntArray, RealArray


# Not frozen, since that makes it several times dearer to build, and thousands come each second.
@dataclass(eq=False, slots=True)
class Frame:
    """One decoded frame.

    start, time: its first sample, as an index and in seconds.
    symbols: equalised, unbiased and undecided, (streams, data symbols, data subcarriers).
    labels: the decisions, with each symbol's bits packed into one byte.
    error_power, bit_errors: per stream, against the sent payload. Where that is not known, the
        error is against the decisions and `bit_errors` is None.
    renewal: why Q was renewed on this frame, or None.
    captured_share: the share of the whole array's SNR that Q passes.
    channel: on a renewal, the whole array's channel, as (subcarriers, antennas, streams).
    """

    start: int
    time: float
    symbols: ComplexArray = field(repr=False)
    labels: IntArray = field(repr=False)
    modulation: Modulation = field(repr=False)
    error_power: RealArray
    bit_errors: IntArray | None
    cfo_hz: float
    captured_share: float
    renewal: str | None = None
    channel: ComplexArray | None = field(default=None, repr=False)

    @property
    def evm_db(self) -> RealArray:
        """The EVM of each stream."""
        return decibels(self.error_power)

    @property
    def bits(self) -> IntArray:
        """The decided bits, as (streams, bits)."""
        return self.modulation.to_bits(self.labels).reshape(len(self.labels), -1)
