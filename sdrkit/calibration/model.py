"""What a calibration holds: the error of each receive chain, and the settings it is true for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.calibration.validity import setting_mismatches
from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Half-widths of 95% intervals, per channel. NaN where the value is unknown."""

    phase_deg: RealArray
    gain_db: RealArray
    delay_samples: RealArray

    @property
    def stacked(self) -> RealArray:
        """All three, as (3, channels)."""
        return np.array([self.phase_deg, self.gain_db, self.delay_samples])


@dataclass(frozen=True, eq=False)
class Ripple:
    """What is left of each chain's response after its gain and delay.

    `frequencies` rise, in cycles per sample. `response` is (channels, frequencies).
    """

    frequencies: RealArray
    response: ComplexArray

    def at(self, frequencies: RealArray) -> ComplexArray:
        """Interpolate the response, and hold its end values outside the measured band."""
        logs = np.log(np.abs(self.response)) + 1j * np.unwrap(np.angle(self.response))
        return np.exp([np.interp(frequencies, self.frequencies, log) for log in logs])


@dataclass(frozen=True, eq=False)
class Reciprocity:
    """Each transmit chain over its receive chain: the ratio of gains, the difference of delays."""

    gains: ComplexArray
    delays: RealArray


@dataclass(frozen=True, eq=False)
class Calibration:
    """The errors of the receive chains, not their inverse, relative to channel `reference`.

    Chain k turns x(t) into z = gains[k] * x(t - delays[k]), shaped by `ripple`, and puts out
    z + images[k] * conj(z) + dc[k], with I and Q exchanged if k is in `swapped`. Delays are in
    samples. Channels in `unmeasured` have gain 1 and delay 0, as has every delay unless
    `delays_known`.
    """

    gains: ComplexArray
    delays: RealArray
    reference: int = 0
    delays_known: bool = True
    unmeasured: tuple[int, ...] = ()
    uncertainty: Uncertainty | None = None
    dc: ComplexArray | None = None
    images: ComplexArray | None = None
    swapped: tuple[int, ...] = ()
    ripple: Ripple | None = None
    reciprocity: Reciprocity | None = None
    settings: StreamSettings | None = None
    time: str | None = None
    source: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_gains(cls, gains: ArrayLike, delays: ArrayLike = 0.0) -> "Calibration":
        values = np.array(gains, np.complex128)
        return cls(values, np.zeros(len(values)) + np.asarray(delays))

    @property
    def channels(self) -> int:
        return len(self.gains)

    @property
    def is_flat(self) -> bool:
        """Whether gains and delays are all that there is to apply, apart from DC."""
        return self.images is None and self.ripple is None and not self.swapped

    @property
    def phase_deg(self) -> RealArray:
        return self._where_measured(np.angle(self.gains, deg=True))

    @property
    def gain_db(self) -> RealArray:
        return self._where_measured(20 * np.log10(np.abs(self.gains)))

    @property
    def delay_samples(self) -> RealArray:
        """The delays, with NaN where they are unknown."""
        return self._where_measured(np.where(self.delays_known, self.delays, np.nan))

    def response(self, frequencies: RealArray) -> ComplexArray:
        """Return each chain's response, as (channels, frequencies in cycles per sample)."""
        flat = self.gains[:, None] * np.exp(-2j * np.pi * self.delays[:, None] * frequencies)
        return flat * self.ripple.at(frequencies) if self.ripple else flat

    def require_channels(self, channels: int, name: str = "the calibration") -> None:
        if channels != self.channels:
            raise InputError(
                f"{name} is for {self.channels} channels, but the samples have {channels}. "
                "Use the calibration of this rig, or make one with 'sdrkit calibrate'."
            )

    def mismatches(self, settings: StreamSettings) -> list[str]:
        """Return why this may not hold under `settings`. Refuse a wrong number of channels."""
        self.require_channels(settings.channels)
        reasons = setting_mismatches(self.settings, settings) if self.settings else []
        return reasons + [
            f"The calibration has no values for channel {channel}, which is left uncorrected."
            for channel in self.unmeasured
        ]

    def _where_measured(self, values: RealArray) -> RealArray:
        return np.where(np.isin(np.arange(self.channels), self.unmeasured), np.nan, values)
