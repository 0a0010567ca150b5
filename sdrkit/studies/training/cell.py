"""One point of a training study, and one draw of its users. Noise has unit variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from sdrkit.core.channels.clustered import TapClusters
from sdrkit.core.channels.tapped import tap_responses
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.training.analog import Network
from sdrkit.core.training.design import random_training
from sdrkit.core.training.wiener import (
    Statistics,
    TrainingSymbol,
    WienerEstimator,
    check_observations,
    spread_positions,
)
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.studies.study import StudySettings

Antennas = Annotated[int, Field(ge=1, le=128)]
Few = Annotated[int, Field(ge=1, le=16)]
Subcarriers = Annotated[int, Field(ge=1, le=4096)]
Snr = Annotated[float, Field(ge=-40, le=60)]

_CELL_RADIUS = 60.0
_PATH_LOSS_EXPONENT = 3.53


class TrainingSettings(StudySettings):
    """Users stand between `nearest_user` metres and the edge of the cell, where the SNR is set."""

    taps: Few = 4
    rays: int = Field(10, ge=1, le=1000)
    spread_deg: float = Field(10.0, ge=0, le=60)
    nearest_user: float = Field(_CELL_RADIUS, ge=5, le=_CELL_RADIUS)
    phase_bits: int = Field(3, ge=1, le=12)
    iterations: int = Field(100, ge=1, le=10_000)

    def check_taps(self, subcarriers: int) -> None:
        if self.taps > subcarriers:
            raise InputError(f"{subcarriers} subcarriers cannot hold {self.taps} taps. Use fewer.")


@dataclass(frozen=True)
class OperatingPoint:
    """`snr_db` is at one antenna of a user, for a subcarrier's power sent without a beam."""

    antennas: int
    rf_chains: int | None
    user_antennas: int
    users: int
    pilots: int
    subcarriers: int
    snr_db: float

    def __post_init__(self) -> None:
        self.network()
        if self.pilots >= self.subcarriers:
            raise InputError(
                f"{self.pilots} pilots leave none of {self.subcarriers} subcarriers for data. "
                "Use fewer pilots."
            )
        check_observations(self.pilots, self.user_antennas)

    def network(self, bits: int | None = None, is_full: bool = False) -> Network:
        return Network(self.antennas, self.rf_chains or max(self.antennas // 2, 1), bits, is_full)

    @cached_property
    def positions(self) -> IntArray:
        return spread_positions(self.pilots, self.subcarriers)

    @cached_property
    def data_positions(self) -> IntArray:
        return np.delete(np.arange(self.subcarriers), self.positions)

    def power(self, subcarriers: int) -> float:
        return subcarriers * 10 ** (self.snr_db / 10)

    def random_training(self, network: Network, rng: np.random.Generator) -> TrainingSymbol:
        return random_training(network, self.positions, self.power(self.pilots), rng)


def draw_clusters(settings: TrainingSettings, rng: np.random.Generator) -> TapClusters:
    departures, arrivals = rng.uniform(0, 2 * np.pi, (2, settings.taps))
    share_of_area = rng.uniform((settings.nearest_user / _CELL_RADIUS) ** 2, 1)
    gain = share_of_area ** (-_PATH_LOSS_EXPONENT / 2)
    return TapClusters(departures, arrivals, np.radians(settings.spread_deg), gain)


class Cell:
    """The users at one point. Each has `draws` channels, made of rays and not of the statistics."""

    def __init__(
        self,
        settings: TrainingSettings,
        point: OperatingPoint,
        clusters: Sequence[TapClusters],
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        arrays = line_array(point.user_antennas), line_array(point.antennas)
        responses = tap_responses(np.arange(point.subcarriers), settings.taps, point.subcarriers)
        self.point, present = point, clusters[: point.users]
        self.users = [Statistics(*each.covariances(*arrays), responses) for each in present]
        self.energy = sum(user.energy for user in self.users)
        self._taps = np.array([each.draw(*arrays, settings.rays, draws, rng) for each in present])
        self._noise = complex_normal(rng, (point.users, draws, point.pilots, point.user_antennas))

    def estimators(self, training: TrainingSymbol) -> list[WienerEstimator]:
        return [WienerEstimator(user, training) for user in self.users]

    def predicted_error(self, estimators: Sequence[WienerEstimator]) -> float:
        return sum(each.error for each in estimators) / self.energy

    def simulated_error(self, estimators: Sequence[WienerEstimator]) -> float:
        errors = np.abs(self._estimated_taps(estimators) - self._taps) ** 2
        return float(errors.mean(axis=1).sum()) / self.energy

    def first_channels(self, estimators: Sequence[WienerEstimator]) -> list[ComplexArray]:
        """Return the first draw and its estimate, as (users, subcarriers, user antennas, base)."""
        return [
            np.array([user.response(each[0]) for user, each in zip(self.users, taps, strict=True)])
            for taps in (self._taps, self._estimated_taps(estimators))
        ]

    def _estimated_taps(self, estimators: Sequence[WienerEstimator]) -> ComplexArray:
        each_user = zip(estimators, self._taps, self._noise, strict=True)
        return np.array(
            [e.taps(e.training.heard(e.statistics, taps) + noise) for e, taps, noise in each_user]
        )
