"""Unit phasors, for kernels. Angles are in radians."""

import numpy as np

from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import LANES, Lanes, powers, splat


@step
def turn(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@step
def angle_of(value: complex) -> float:
    return np.arctan2(value.imag, value.real)


@step
def ramp(angle: float, slope: float) -> tuple[Lanes, Lanes]:
    """Return the first lanes of exp(j (angle + slope n)), and the factor that gives the next."""
    return powers(turn(angle), turn(slope)), splat(turn(LANES * slope))
