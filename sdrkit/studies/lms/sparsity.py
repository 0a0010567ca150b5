"""What does a sparse penalty gain on the grid, and what does it cost off it?"""

from functools import partial

import numpy as np

from sdrkit.core.metrics import decibels
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Trials
from sdrkit.studies.lms.link import (
    ADAPTIVE,
    GRID_CASES,
    OMP,
    PAPER_FILTERS,
    OneStepSettings,
    SingleCarrierLink,
    Snr,
    final_mean,
)
from sdrkit.studies.study import Study, TrialCount

_FILTERS = *PAPER_FILTERS, ADAPTIVE


class Settings(OneStepSettings):
    trials: TrialCount = 12
    snr_db: Snr = 15


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    outcomes = {}
    for case, on_grid in GRID_CASES.items():
        rays = settings.draw_rays(rng, on_grid)
        link = SingleCarrierLink(settings, rays, settings.snr_db, rng)
        curves = link.learn(link.filters(_FILTERS, settings.step), settings.frames)
        finals = [final_mean(curve.nmsee) for curve in curves.values()]
        outcomes[case] = np.array([*finals, link.error(link.pursuit()) / link.energy])
    return outcomes


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def gain(case: str, means: Means) -> RealArray:
        return decibels(means[case][0] / means[case][1:])

    names = [*_FILTERS, OMP]
    errors = [trials.series_db(case, names) for case in GRID_CASES]
    gains = [trials.series(case, names[1:], partial(gain, case)) for case in GRID_CASES]
    note = "OMP has the blocks of one frame."
    return [
        Panel("Over the last fifth of the frames", "method", "NMSEE, dB", errors, note=note),
        Panel("Gain over FBLMS", "method", "gain, dB", gains),
    ]


study = Study(
    name="lms-sparsity",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "subcarriers": 2},
)
