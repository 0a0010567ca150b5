"""What lies between the common source and the chains: the air, or a splitter and its cables.

Either is described as a Calibration, and `without` takes it out of a measurement.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.calibration.model import Calibration, Ripple, Uncertainty
from sdrkit.calibration.phases import wrapped
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.core.geometry import SPEED_OF_LIGHT, AntennaArray, direction
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import RealArray

_NEAREST_WAVELENGTHS = 0.5


def plane_wave(
    array: AntennaArray, settings: StreamSettings, azimuth: float, elevation: float = 0.0
) -> Calibration:
    """Return the paths from a distant source, at angles in radians."""
    lengths = -array.positions @ direction(azimuth, elevation)
    where = f"azimuth {np.degrees(azimuth):g} and elevation {np.degrees(elevation):g} degrees"
    return _paths(lengths, np.ones(array.elements), settings, f"over the air, from {where}")


def spherical_wave(
    array: AntennaArray, settings: StreamSettings, position: ArrayLike
) -> Calibration:
    """Return the paths from a source at (x, y, z) metres in the array's frame, however near."""
    if not settings.frequency:
        raise InputError("a source's position needs the carrier frequency. Pass --frequency.")
    metres = np.asarray(position, float)
    lengths = np.linalg.norm(metres * settings.frequency / SPEED_OF_LIGHT - array.positions, axis=1)
    if not lengths.min() > _NEAREST_WAVELENGTHS:
        raise InputError(
            f"the source is within half a wavelength of element {lengths.argmin()}, where it "
            "couples to it. Check the position, which is in metres."
        )
    where = ", ".join(f"{value:g}" for value in metres)
    return _paths(lengths, 1 / lengths, settings, f"over the air, from ({where}) m")


def without(measured: Calibration, feed: Calibration) -> Calibration:
    """Return the chains alone, given a measurement through `feed`."""
    feed.require_channels(measured.channels, "the array or splitter")
    reference, kept = measured.reference, ~np.isnan(measured.phase_deg)
    gains = np.where(kept, feed.gains / feed.gains[reference], 1)
    delays = (feed.delays - feed.delays[reference]) * _rate_ratio(measured, feed)
    return replace(
        measured,
        gains=measured.gains / gains,
        delays=measured.delays - delays * (kept & measured.delays_known),
        uncertainty=_combined(measured.uncertainty, feed.uncertainty, reference),
        ripple=_ripple_without(measured.ripple, feed, reference, _rate_ratio(measured, feed)),
        source=feed.source,
    )


def splitter_from_swap(straight: Calibration, swapped: Calibration) -> Calibration:
    """Return the errors of a splitter's ports and cables, from two measurements.

    In `straight` port k feeds channel k. In `swapped` each cable has moved up one channel, and the
    last to channel 0. The chains cancel in the ratio, which leaves port k - 1 over port k.
    """
    swapped.require_channels(straight.channels, "the swapped recording")
    if missing := sorted({*straight.unmeasured, *swapped.unmeasured}):
        raise NothingFoundError(
            f"swapping ports needs every channel, but channel {missing[0]} has no signal in one of "
            "the recordings. Check its cable and record again."
        )
    ratios = swapped.gains / straight.gains
    steps = np.log(np.abs(ratios)) + 1j * _phase_steps(np.angle(ratios))
    held = straight.settings
    delays_known = straight.delays_known and swapped.delays_known
    return Calibration(
        gains=np.exp(_around_the_ring(steps)),
        delays=_around_the_ring(swapped.delays - straight.delays) * delays_known,
        delays_known=delays_known,
        uncertainty=_ring_uncertainty(straight.uncertainty, swapped.uncertainty),
        settings=held and StreamSettings(held.channels, held.sample_rate, held.frequency),
        time=straight.time,
        source="splitter, with its own errors measured by swapping ports",
    )


def _paths(
    lengths: RealArray, amplitudes: RealArray, settings: StreamSettings, source: str
) -> Calibration:
    """`lengths` are in wavelengths, and so in cycles of the carrier."""
    rate, carrier = settings.sample_rate or 0.0, settings.frequency or 0.0
    samples_per_cycle = rate / carrier if carrier > rate else 0.0
    gains = amplitudes * np.exp(-2j * np.pi * lengths)
    return Calibration(gains, lengths * samples_per_cycle, settings=settings, source=source)


def _rate_ratio(measured: Calibration, feed: Calibration) -> float:
    now, then = (each.settings and each.settings.sample_rate for each in (measured, feed))
    return now / then if now and then else 1.0


def _ripple_without(
    ripple: Ripple | None, feed: Calibration, reference: int, rate_ratio: float
) -> Ripple | None:
    if ripple is None or feed.ripple is None:
        return ripple
    own = feed.ripple.at(ripple.frequencies * rate_ratio)
    return replace(ripple, response=ripple.response / (own / own[reference]))


def _combined(
    first: Uncertainty | None, second: Uncertainty | None, reference: int
) -> Uncertainty | None:
    if first is None or second is None:
        return first
    widths = np.hypot(first.stacked, np.nan_to_num(second.stacked))
    widths[:, reference] *= 0  # An unknown width stays NaN.
    return Uncertainty(*widths)


def _phase_steps(phases: RealArray) -> RealArray:
    """Of the common phases that close the ring, take the one that makes the ports most alike."""
    closing = (phases.sum() + 2 * np.pi * np.arange(len(phases))) / len(phases)
    steps = wrapped(phases - closing[:, None])
    return steps[np.sum(steps**2, axis=1).argmin()]


def _around_the_ring(steps: RealArray) -> RealArray:
    """Solve steps[k] = port[k - 1] - port[k] + constant, with port[0] = 0."""
    steps = steps - steps.mean()
    return steps[0] - np.cumsum(steps)


def _ring_uncertainty(first: Uncertainty | None, second: Uncertainty | None) -> Uncertainty | None:
    """Errors add up along the ring like a random walk that is tied at both ends."""
    if first is None or second is None:
        return None
    channels = len(first.phase_deg)
    squares = first.stacked**2 + second.stacked**2
    per_step = squares.sum(axis=1, keepdims=True) / (2 * (channels - 1))
    ports = np.arange(channels)
    return Uncertainty(*np.sqrt(per_step * ports * (channels - ports) / channels))
