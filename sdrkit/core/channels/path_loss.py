"""Path loss in an urban microcell street canyon: 3GPP TR 38.901, Table 7.4.1-1."""

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.geometry import SPEED_OF_LIGHT
from sdrkit.core.types import RealArray

_BASE_HEIGHT = 10.0
_USER_HEIGHT = 1.5
_ENVIRONMENT_HEIGHT = 1.0


def umi_path_loss_db(distance: ArrayLike, frequency: float) -> RealArray:
    """Return the line-of-sight loss over a distance along the ground, without shadow fading.

    The table holds from 10 m to 5 km and from 0.5 to 100 GHz, for the heights above.
    """
    ground = np.asarray(distance, float)
    rise = _BASE_HEIGHT - _USER_HEIGHT
    log_distance, log_carrier = np.log10(np.hypot(ground, rise)), np.log10(frequency / 1e9)
    clearance = (_BASE_HEIGHT - _ENVIRONMENT_HEIGHT) * (_USER_HEIGHT - _ENVIRONMENT_HEIGHT)
    break_point = 4 * clearance * frequency / SPEED_OF_LIGHT
    near = 21 * log_distance
    far = 40 * log_distance - 9.5 * np.log10(break_point**2 + rise**2)
    return 32.4 + 20 * log_carrier + np.where(ground <= break_point, near, far)
