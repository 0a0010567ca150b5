"""How much elevation spread can the Kronecker estimators bear? (Fig. 4)"""

from dataclasses import replace

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.mmse.cell import (
    ISO,
    KBA,
    LOS,
    LS,
    MMSE,
    NKP,
    REFITTED,
    CellSettings,
    Side,
    Spread,
    error_panels,
)
from sdrkit.studies.study import Study, Sweep, TrialCount

_CLOSE = KBA, NKP, REFITTED
_NAMES = MMSE, LS, LOS, ISO, *_CLOSE


class Settings(CellSettings):
    trials: TrialCount = 100
    side: Side = 16
    elevation_spread_deg: Sweep[Spread] = (0, 5, 10, 15, 20, 30, 40)  # type: ignore[assignment]


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    level = settings.model_copy(update={"elevation_spread_deg": 0.0})
    user = level.draw_user(settings.side, settings.side, rng)
    spreads = np.radians(settings.elevation_spread_deg)
    scatterings = (replace(user.scattering, elevation_spread=each) for each in spreads)
    return by_name([replace(user, scattering=each).errors(_NAMES) for each in scatterings])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    spreads = settings.elevation_spread_deg
    return error_panels("Fig. 4", "elevation spread, deg", spreads, trials, _NAMES, _CLOSE)


study = Study(
    name="mmse-spread",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 16, "elevation_spread_deg": [0, 10, 20, 40]},
)
