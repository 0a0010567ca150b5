"""Does the Kronecker estimator keep up with MMSE as a planar array grows? (Fig. 3)"""

from dataclasses import replace

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.mmse.cell import (
    DFT,
    KBA,
    KBA_DFT,
    NAMES,
    NKP,
    REFITTED,
    CellSettings,
    Side,
    error_panels,
    shared_array,
)
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(CellSettings):
    trials: TrialCount = 60
    sides: Sweep[Side] = (2, 4, 8, 16, 32)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    user = settings.draw_user(1, 1, rng)
    arrays = (shared_array(side, side, settings.spacing) for side in settings.sides)
    return by_name([replace(user, array=array).errors(NAMES) for array in arrays])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    antennas, close = np.square(settings.sides), [KBA, NKP, REFITTED, DFT, KBA_DFT]
    return error_panels("Fig. 3", "antennas", antennas, trials, NAMES, close, log_x=True)


study = Study(
    name="mmse-planar",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 32, "sides": [2, 4, 8, 16]},
)
