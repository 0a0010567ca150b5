"""Does the DFT estimator approach MMSE as a line array grows? (Fig. 5)"""

from dataclasses import replace

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.mmse.cell import (
    DFT,
    ISO,
    LOS,
    LS,
    MMSE,
    CellSettings,
    Level,
    LineLength,
    shared_array,
)
from sdrkit.studies.study import Study, Sweep, TrialCount

_NAMES = MMSE, DFT, LS, LOS, ISO
_FIXED = "at a fixed SNR"


class Settings(CellSettings):
    """The loss is also given with every user at `snr_db`, whatever its distance."""

    trials: TrialCount = 200
    antennas: Sweep[LineLength] = (4, 8, 16, 32, 64, 128, 256)
    snr_db: Level = 10


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    drawn, rows = settings.draw_user(1, 1, rng), []
    for antennas in settings.antennas:
        user = replace(drawn, array=shared_array(1, antennas, settings.spacing))
        fixed = user.at_snr(settings.snr_db).errors([MMSE, DFT])
        rows.append(user.errors(_NAMES) | {f"{name} {_FIXED}": fixed[name] for name in fixed})
    return by_name(rows)


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    x = settings.antennas
    errors = [trials.series_db(name, x) for name in _NAMES]
    name = f"{DFT} at {settings.snr_db:g} dB"
    losses = [
        trials.series_db(DFT, x, over=MMSE),
        trials.series_db(name, x, f"{DFT} {_FIXED}", f"{MMSE} {_FIXED}", like=DFT),
    ]
    note = "At half a wavelength, ISO on a line is LS."
    return [
        Panel("Fig. 5", "antennas", "NMSE, dB", errors, log_x=True, note=note),
        Panel("Loss against MMSE", "antennas", "loss, dB", losses, log_x=True),
    ]


study = Study(
    name="mmse-line",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 40, "antennas": [4, 16, 64, 128]},
)
