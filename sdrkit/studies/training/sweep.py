"""What Figs. 2 to 9 share: the error and the rate along one setting."""

from typing import Any, ClassVar

import numpy as np
from pydantic import model_validator

from sdrkit.core.metrics import decibels
from sdrkit.core.training.design import printed_design, rounded_design
from sdrkit.core.training.quasi_newton import quasi_newton_design
from sdrkit.core.training.wiener import TrainingSymbol
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Series, Trials, by_name
from sdrkit.studies.study import Sweep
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

_RANDOM, DESIGNED, ROUNDED = "random training", "Algorithm 1", "Algorithm 1, rounded"
PRINTED_STEP, _QUASI_NEWTON, _FULL = "printed phase step", "L-BFGS", "L-BFGS, fully connected"
_PERFECT, _RANDOM_PRECODING = "perfect knowledge", "Algorithm 1, random precoding"
_BOTH_RANDOM, _RANDOM_BEAMS = "random training and precoding", "random beams, no dirty-paper coding"
_SIMULATED = ", simulated"
ERROR, RATE = "error over the channel's energy, dB", "rate, bit/s/Hz"

_DRAWS = 200
_WITH_RATES = _RANDOM, DESIGNED, ROUNDED, PRINTED_STEP
_KEYS = "antennas", "rf_chains", "user_antennas", "users", "pilots", "subcarriers", "snr_db"
_MEASURES = "the paper's measure", "with the error that passes the beams"


class SweepSettings(TrainingSettings):
    """The setting named by `axis` takes several values. Each number of `users` gets its panels.

    `rf_chains` of None is half the antennas. `other_designs` adds the slower baselines.
    """

    axis: ClassVar[str]
    axis_label: ClassVar[str]
    figure: ClassVar[str]

    antennas: Sweep[Antennas] = (16,)
    rf_chains: Sweep[Antennas | None] = (None,)
    user_antennas: Sweep[Few] = (2,)
    users: Sweep[Few] = (1, 2)
    pilots: Sweep[Subcarriers] = (64,)
    subcarriers: Sweep[Subcarriers] = (128,)
    snr_db: Sweep[Snr] = (20,)
    other_designs: bool = False

    @model_validator(mode="after")
    def _is_one_sweep(self) -> "SweepSettings":
        for key in _KEYS:
            if key not in (self.axis, "users") and len(getattr(self, key)) > 1:
                raise ValueError(f"this study sweeps {self.axis}. Give {key} one value")
        if None in getattr(self, self.axis):
            raise ValueError(f"this study sweeps {self.axis}. Give it numbers")
        self.check_taps(min(self.subcarriers))
        self.rows()
        return self

    def rows(self) -> list[list[OperatingPoint]]:
        """Return the points along the axis, for each number of users."""
        first = {key: getattr(self, key)[0] for key in _KEYS}
        values = getattr(self, self.axis)
        return [
            [self.point(first | {"users": users, self.axis: value}) for value in values]
            for users in (self.users[:1] if self.axis == "users" else self.users)
        ]

    def point(self, values: dict[str, Any]) -> OperatingPoint:
        return OperatingPoint(**values)


def trial(settings: SweepSettings, rng: np.random.Generator) -> dict[str, RealArray]:
    """Each outcome is (rows, points, ...). All points share their users' clusters."""
    clusters = [draw_clusters(settings, rng) for _ in range(max(settings.users))]
    # The same rays at every point, so that a curve's shape is not lost in the draws.
    seed = rng.integers(2**63)

    def outcomes(point: OperatingPoint) -> dict[str, Any]:
        own = np.random.default_rng(seed)
        return _outcomes(settings, Cell(settings, point, clusters, _DRAWS, own), own)

    return by_name([by_name([outcomes(point) for point in row]) for row in settings.rows()])


def _trainings(
    settings: SweepSettings, cell: Cell, rng: np.random.Generator
) -> dict[str, TrainingSymbol]:
    point, users, iterations = cell.point, cell.users, settings.iterations
    coarse = point.network(settings.phase_bits)
    start = point.random_training(coarse, rng)
    designed = printed_design(users, point.network(), start, iterations)
    trainings = {
        _RANDOM: start,
        DESIGNED: designed,
        ROUNDED: rounded_design(users, coarse, designed),
    }
    if settings.other_designs:
        full = point.random_training(point.network(is_full=True), rng)
        trainings[PRINTED_STEP] = printed_design(users, coarse, start, iterations)
        trainings[_QUASI_NEWTON] = quasi_newton_design(users, start, iterations)
        trainings[_FULL] = quasi_newton_design(users, full, iterations)
    return trainings


def _outcomes(settings: SweepSettings, cell: Cell, rng: np.random.Generator) -> dict[str, Any]:
    trained = {
        name: cell.estimators(each) for name, each in _trainings(settings, cell, rng).items()
    }
    errors = {name: cell.predicted_error(each) for name, each in trained.items()}
    errors |= {
        name + _SIMULATED: cell.simulated_error(trained[name]) for name in (_RANDOM, DESIGNED)
    }
    phases = {name: DataPhase(cell, each) for name, each in trained.items() if name in _WITH_RATES}
    rates = {name: phase.designed() for name, phase in phases.items()} | {
        _PERFECT: phases[DESIGNED].perfect(),
        _RANDOM_PRECODING: phases[DESIGNED].random(rng),
        _BOTH_RANDOM: phases[_RANDOM].random(rng),
        _RANDOM_BEAMS: phases[DESIGNED].random_beams(rng),
    }
    return {f"error: {name}": each for name, each in errors.items()} | {
        f"rate: {name}": each for name, each in rates.items()
    }


def panels(settings: SweepSettings, trials: Trials) -> list[Panel]:
    x, label = getattr(settings, settings.axis), settings.axis_label

    def names(kind: str) -> list[str]:
        return [key.partition(": ")[2] for key in trials.means if key.startswith(kind)]

    def error(name: str, row: int) -> Series:
        like = name.removesuffix(_SIMULATED) if name.endswith(_SIMULATED) else None
        return trials.series(name, x, lambda m: decibels(m[f"error: {name}"][row]), like=like)

    def rate(name: str, row: int, measure: int) -> Series:
        return trials.series(name, x, lambda means: means[f"rate: {name}"][row, :, measure])

    found = []
    for row, points in enumerate(settings.rows()):
        users = max(point.users for point in points)
        who = "" if settings.axis == "users" else f", {count_of_users(users)}"
        title = settings.figure + who
        errors = [error(name, row) for name in names("error")]
        found.append(
            Panel(f"{title}: error", label, ERROR, errors, note=_finding(settings, errors))
        )
        schemes = [name for name in names("rate") if users > 1 or name != _RANDOM_BEAMS]
        for index, measure in enumerate(_MEASURES):
            rates = [rate(name, row, index) for name in schemes]
            found.append(Panel(f"{title}: rate, {measure}", label, RATE, rates))
    # Several rows go side by side, with the same quantity across.
    kinds = 1 + len(_MEASURES)
    return [panel for kind in range(kinds) for panel in found[kind::kinds]]


def count_of_users(users: int) -> str:
    return "1 user" if users == 1 else f"{users} users"


def _finding(settings: SweepSettings, errors: list[Series]) -> str:
    levels = {series.name: np.asarray(series.y) for series in errors}
    gain, loss = levels[_RANDOM] - levels[DESIGNED], levels[ROUNDED] - levels[DESIGNED]
    return (
        f"Algorithm 1 is {gain.min():.1f} to {gain.max():.1f} dB below random training, and "
        f"rounding it to {settings.phase_bits} bits costs at most {loss.max():.1f} dB. The curves "
        "share their draws, so their gaps are surer than their levels."
    )
