"""How fast do the designs of training and precoding converge? (Fig. 1)"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from pydantic import model_validator

from sdrkit.core.metrics import decibels
from sdrkit.core.training.design import design_steps, rounded_design
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Series, Trials, by_name
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.training.cell import (
    Antennas,
    Cell,
    Few,
    OperatingPoint,
    Snr,
    Subcarriers,
    TrainingSettings,
    draw_clusters,
)
from sdrkit.studies.training.rates import DataPhase
from sdrkit.studies.training.sweep import (
    DESIGNED,
    ERROR,
    PRINTED_STEP,
    RATE,
    ROUNDED,
    count_of_users,
)

_FROM_RANDOM, _FROM_EIGENBEAMS = "from a random start", "from eigenbeams"


class Settings(TrainingSettings):
    trials: TrialCount = 12
    antennas: Antennas = 16
    rf_chains: Antennas | None = None
    user_antennas: Few = 2
    users: Sweep[Few] = (1, 2)
    pilots: Subcarriers = 64
    subcarriers: Subcarriers = 128
    snr_db: Snr = 20.0

    @model_validator(mode="after")
    def _is_possible(self) -> "Settings":
        self.check_taps(self.subcarriers)
        self.point(1)
        return self

    def point(self, users: int) -> OperatingPoint:
        arrays = self.antennas, self.rf_chains, self.user_antennas
        return OperatingPoint(*arrays, users, self.pilots, self.subcarriers, self.snr_db)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    clusters = [draw_clusters(settings, rng) for _ in range(max(settings.users))]
    cells = [Cell(settings, settings.point(users), clusters, 1, rng) for users in settings.users]
    return by_name([_histories(settings, cell, rng) for cell in cells])


def _histories(settings: Settings, cell: Cell, rng: np.random.Generator) -> dict[str, RealArray]:
    def follow(steps: Iterator[tuple[Any, float]]) -> tuple[Any, RealArray]:
        points, objectives = zip(*islice(steps, settings.iterations + 1), strict=True)
        return points[-1], np.array(objectives)

    point, coarse = cell.point, cell.point.network(settings.phase_bits)
    start = point.random_training(coarse, rng)
    designed, errors = follow(design_steps(cell.users, point.network(), start))
    rounded = cell.estimators(rounded_design(cell.users, coarse, designed))
    problem = DataPhase(cell, cell.estimators(designed)).problems()[0]
    return {
        DESIGNED: errors / cell.energy,
        PRINTED_STEP: follow(design_steps(cell.users, coarse, start))[1] / cell.energy,
        ROUNDED: np.array([cell.predicted_error(rounded)]),
        _FROM_RANDOM: follow(problem.steps(problem.random(rng)))[1] / point.subcarriers,
        _FROM_EIGENBEAMS: follow(problem.steps(problem.eigenbeams()))[1] / point.subcarriers,
    }


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    x = list(range(settings.iterations + 1))

    def error(name: str, row: int) -> Series:
        own = x[-1:] if name == ROUNDED else x
        return trials.series(name, own, lambda means: decibels(means[name][row]))

    def rate(name: str, row: int) -> Series:
        return trials.series(name, x, lambda means: means[name][row])

    found = []
    for row, users in enumerate(settings.users):
        who = count_of_users(users)
        errors = [error(name, row) for name in (DESIGNED, PRINTED_STEP, ROUNDED)]
        rates = [rate(name, row) for name in (_FROM_RANDOM, _FROM_EIGENBEAMS)]
        note = f"The printed step and the rounded design have {settings.phase_bits}-bit phases."
        found += [
            Panel(f"Fig. 1, {who}", "iteration", ERROR, errors, note=note),
            Panel(f"Algorithm {2 if users == 1 else 3}, {who}", "iteration", RATE, rates),
        ]
    return found


study = Study(
    name="training-convergence",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 3, "iterations": 30},
)
