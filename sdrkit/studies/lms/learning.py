"""How fast does block LMS learn a sparse channel, and does the theory hold? (Fig. 3a)"""

from functools import partial

import numpy as np

from sdrkit.core.estimation.lms import L0, L1
from sdrkit.core.estimation.lms_theory import (
    learning_curve,
    observation_error,
    sparse_learning_curve,
)
from sdrkit.core.metrics import decibels
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Series, Trials
from sdrkit.studies.lms.link import (
    FBLMS,
    PAPER_FILTERS,
    SPARSE_L0,
    SPARSE_L1,
    SPARSE_START,
    LearningCurves,
    OneStepSettings,
    SingleCarrierLink,
    Snr,
    final_mean,
)
from sdrkit.studies.study import Study, TrialCount


class Settings(OneStepSettings):
    trials: TrialCount = 16
    snr_db: Snr = 15


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, LearningCurves]:
    link = SingleCarrierLink(settings, settings.draw_rays(rng), settings.snr_db, rng)
    filters = link.filters(
        [*PAPER_FILTERS, *(SPARSE_START + name for name in PAPER_FILTERS)], settings.step
    )
    curves = link.learn(filters, settings.frames)
    step, noise, blocks = settings.step, link.noise, settings.blocks * settings.frame_numbers
    sizes = settings.blocks, settings.chains, settings.frames
    errors = {FBLMS: learning_curve(link.space, link.channel, step, noise, blocks)}
    for name, penalty in (SPARSE_L1, L1), (SPARSE_L0, L0):
        errors[name] = sparse_learning_curve(
            link.space, link.beamspace, step, noise, penalty, *sizes, rng
        )
    for name, error in errors.items():
        each = error / settings.subcarriers
        seen = observation_error(link.space, each, settings.chains, link.noise)
        curves[f"{name}: theory"] = LearningCurves(error / link.energy, seen)
    return curves


def measure_panels(settings: Settings, trials: Trials, row: int, title: str) -> list[Panel]:
    """Return the curves and the steady state of the NMSEE (row 0) or the MSOE (row 1)."""
    frames, label = settings.frame_numbers, ("NMSEE, dB", "MSOE, dB")[row]

    def curve(name: str, means: Means) -> RealArray:
        return decibels(means[name][row])

    def final(suffix: str, means: Means) -> RealArray:
        return decibels([final_mean(means[name + suffix][row]) for name in PAPER_FILTERS])

    series = []
    for name in PAPER_FILTERS:
        theory, started = f"{name}: theory", SPARSE_START + name
        series += [
            trials.series(name, frames, partial(curve, name)),
            Series(theory, frames, curve(theory, trials.means), like=name),
            trials.series(started, frames, partial(curve, started), like=name),
        ]
    bars = [
        trials.series("simulated", PAPER_FILTERS, partial(final, "")),
        trials.series("theory", PAPER_FILTERS, partial(final, ": theory")),
    ]
    return [
        Panel(title, "frame", label, series, note="SI- filters start from OMP on one frame."),
        Panel("Over the last fifth of the frames", "filter", label, bars),
    ]


study = Study(
    name="lms-learning",
    settings=Settings,
    trial=trial,
    panels=partial(measure_panels, row=0, title="Fig. 3a"),
    quick={"trials": 3, "frames": 160, "subcarriers": 2},
)
