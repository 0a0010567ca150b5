"""Curves with 95% intervals, from the outcomes of independent trials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from sdrkit.core.metrics import decibels
from sdrkit.core.types import RealArray

Means: TypeAlias = Mapping[str, NDArray[Any]]
Axis: TypeAlias = Sequence[float] | Sequence[str] | RealArray

_JACKKNIFE_GROUPS = 40


def by_name(rows: Sequence[Mapping[str, ArrayLike]]) -> dict[str, NDArray[Any]]:
    """Turn a row of outcomes for each point, or trial, into an array for each name."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. `x` holds numbers, or names for a bar chart. `margin` is half the 95% interval.

    A curve with no margin is exact, and is drawn dashed. `like` names the curve whose colour
    it takes, as a theory does with its simulation.
    """

    name: str
    x: Axis
    y: ArrayLike
    margin: ArrayLike | None = None
    like: str | None = None

    def __post_init__(self) -> None:
        if np.shape(self.y) != (len(self.x),):
            raise ValueError(f"{self.name}: {len(self.x)} x values, but y is {np.shape(self.y)}")

    @property
    def interval(self) -> tuple[RealArray, RealArray]:
        y = np.asarray(self.y, float)
        margin = np.asarray(0.0 if self.margin is None else self.margin)
        return y - margin, y + margin


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes and one table. `note` is a finding or a condition, shown under the table.

    A panel that `is_map` has the same scale on both axes, and a row for each point in its table.
    """

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    note: str = ""
    is_map: bool = False


class Trials:
    """What the trials returned. `trials[key]` has the trials along its first axis."""

    def __init__(self, outcomes: Means) -> None:
        self._outcomes = outcomes
        self.count = len(next(iter(outcomes.values()), ()))
        groups = np.array_split(np.arange(self.count), max(min(self.count, _JACKKNIFE_GROUPS), 1))
        self.means: Means = {key: values.mean(axis=0) for key, values in outcomes.items()}
        self._means_without_a_group = [
            {
                key: (self.count * self.means[key] - values[group].sum(axis=0))
                / (self.count - len(group))
                for key, values in outcomes.items()
            }
            for group in (groups if self.count > 1 else ())
        ]

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self._outcomes[key]

    def series(
        self,
        name: str,
        x: Axis,
        of: str | Callable[[Means], ArrayLike] | None = None,
        *,
        like: str | None = None,
    ) -> Series:
        """Return the mean of the outcome `of` (by default `name`), or a function of the means.

        The interval is the jackknife's, which for a plain mean is Student's.
        """
        function = of if callable(of) else lambda means: means[of or name]
        with np.errstate(divide="ignore", invalid="ignore"):
            y = np.asarray(function(self.means), float)
            replicas = np.array([function(means) for means in self._means_without_a_group], float)
            freedom = len(replicas) - 1
            if freedom < 1:
                return Series(name, x, y, np.full_like(y, np.nan), like)
            margin = stdtrit(freedom, 0.975) * np.sqrt(freedom * replicas.var(axis=0))
        return Series(name, x, y, margin, like)

    def series_db(
        self,
        name: str,
        x: Axis,
        of: str | None = None,
        over: str | None = None,
        *,
        like: str | None = None,
    ) -> Series:
        """Return the mean of `of` in dB, relative to the mean of `over` if that is given."""
        return self.series(
            name, x, lambda m: decibels(m[of or name] / (m[over] if over else 1.0)), like=like
        )
