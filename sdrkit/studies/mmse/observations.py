"""How many observations does the Kronecker estimator need for its covariance? (Fig. 8)"""

from dataclasses import replace

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.mmse.cell import (
    KBA,
    LS,
    MMSE,
    CellSettings,
    Observations,
    Side,
    error_panels,
    shared_array,
)
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(CellSettings):
    trials: TrialCount = 150
    sides: Sweep[Side] = (2, 4, 8, 16, 24)
    observations: Sweep[Observations] = (5, 10, 20, 50, 200)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    drawn, rows = settings.draw_user(1, 1, rng), []
    for side in settings.sides:
        user = replace(drawn, array=shared_array(side, side, settings.spacing))
        observed = user.observe(max(settings.observations), rng)[1]
        row = user.errors([MMSE, LS, KBA])
        for count in settings.observations:
            row[_name(count)] = user.learned_kba(observed[:count]).nmse(user.covariance, user.noise)
        rows.append(row)
    return by_name(rows)


def _name(count: int) -> str:
    return f"{KBA}, M = {count}"


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    antennas, close = np.square(settings.sides), [KBA, *map(_name, settings.observations)]
    return error_panels(
        "Fig. 8", "antennas", antennas, trials, [MMSE, LS, *close], close, log_x=True
    )


study = Study(
    name="mmse-observations",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 32, "sides": [2, 4, 8, 16]},
)
