"""How does converged block LMS compare with OMP, on the grid and off it? (Fig. 4a)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.lms.link import (
    GRID_CASES,
    OMP,
    PAPER_FILTERS,
    SPARSE_L0,
    SPARSE_START,
    OneStepSettings,
    SingleCarrierLink,
    Size,
    Snr,
    final_mean,
)
from sdrkit.studies.study import Count, Study, Sweep, TrialCount

_FILTERS = *PAPER_FILTERS, SPARSE_START + SPARSE_L0
_PURSUITS = {f"{OMP}, 1 frame": 1, f"{OMP}, 2 frames": 2}


class Settings(OneStepSettings):
    trials: TrialCount = 10
    antennas: Size = 8
    frames: Count = 80
    snr_db: Sweep[Snr] = (-10, -5, 0, 5, 10, 15, 20)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    outcomes = {}
    for case, on_grid in GRID_CASES.items():
        rays, errors = settings.draw_rays(rng, on_grid), []
        for snr_db in settings.snr_db:
            link = SingleCarrierLink(settings, rays, snr_db, rng)
            curves = link.learn(link.filters(_FILTERS, settings.step), settings.frames)
            pursued = [link.error(link.pursuit(each)) / link.energy for each in _PURSUITS.values()]
            errors.append(
                np.append([final_mean(curve.nmsee) for curve in curves.values()], pursued)
            )
        for name, curve in zip([*_FILTERS, *_PURSUITS], np.transpose(errors), strict=True):
            outcomes[f"{name} {case}"] = curve
    return outcomes


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def panel(case: str) -> Panel:
        names = *_FILTERS, *_PURSUITS
        series = [trials.series_db(name, settings.snr_db, f"{name} {case}") for name in names]
        note = f"The filters have had the pilots of {settings.frames} frames."
        return Panel(f"Fig. 4a, {case}", "SNR, dB", "NMSEE, dB", series, note=note)

    return [panel(case) for case in GRID_CASES]


study = Study(
    name="lms-snr",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "subcarriers": 2, "snr_db": [-10, 5, 20]},
)
