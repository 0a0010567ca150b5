"""The cell of Tables I and II, its users, and the estimators that the MMSE studies compare."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.channels.local_scattering import LocalScattering, draw_channels
from sdrkit.core.estimation import spatial, structured
from sdrkit.core.estimation.covariance import GridCovariance, toeplitz_covariance
from sdrkit.core.estimation.spatial import SpatialEstimator
from sdrkit.core.geometry import AntennaArray, planar_array
from sdrkit.core.linalg import complex_normal
from sdrkit.core.types import ComplexArray
from sdrkit.studies.curves import Axis, Panel, Trials
from sdrkit.studies.study import Count, StudySettings

# A dense covariance of 48 x 48 antennas takes 85 MB, and the studies hold several.
Side = Annotated[int, Field(ge=1, le=48)]
LineLength = Annotated[int, Field(ge=1, le=2048)]
Spread = Annotated[float, Field(ge=0, le=90)]
Angle = Annotated[float, Field(ge=-90, le=90)]
Spacing = Annotated[float, Field(gt=0, le=4)]
Level = Annotated[float, Field(ge=-60, le=60)]
Observations = Annotated[int, Field(ge=1, le=5000)]
Trust = Annotated[float, Field(ge=0, le=1)]
_Metres = Annotated[float, Field(ge=1, le=10_000)]

MMSE, LS, LOS, ISO = "MMSE", "LS", "LoS", "ISO"
KBA, NKP, REFITTED, DFT, KBA_DFT = "KBA", "NKP", "KBA refitted", "DFT", "KBA/DFT"
KNOWN, SAMPLE, LEARNED = f"{MMSE}, true covariance", f"{MMSE}, sample", f"{KBA}, Toeplitz"

shared_array = lru_cache(maxsize=32)(planar_array)


@dataclass(frozen=True, eq=False)
class User:
    """Its channel has unit power at each antenna, and its pilots leave an error of `noise`."""

    scattering: LocalScattering
    array: AntennaArray
    noise: float

    @cached_property
    def covariance(self) -> GridCovariance:
        return self.scattering.covariance(self.array)

    def estimator(self, name: str) -> SpatialEstimator:
        """Return the estimator that knows this user's statistics."""
        return _ESTIMATORS[name](self)

    def errors(self, names: Iterable[str]) -> dict[str, float]:
        return {name: self.estimator(name).nmse(self.covariance, self.noise) for name in names}

    def observe(self, count: int, rng: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
        """Return channels and their least-squares estimates, each as (count, antennas)."""
        channels = draw_channels(self.covariance, count, rng)
        return channels, channels + np.sqrt(self.noise) * complex_normal(rng, channels.shape)

    def learned_covariance(self, observed: ComplexArray) -> GridCovariance:
        return toeplitz_covariance(observed, self.covariance.grid).without_noise(self.noise)

    def learned_kba(self, observed: ComplexArray) -> SpatialEstimator:
        return structured.kba(self.learned_covariance(observed), self.noise)

    def at_snr(self, snr_db: float) -> "User":
        return replace(self, noise=10 ** (-snr_db / 10))


def _line_of_sight(user: User) -> SpatialEstimator:
    response = user.array.steering(user.scattering.azimuth, user.scattering.elevation)
    return spatial.line_of_sight(response, 1.0, user.noise)


_ESTIMATORS: dict[str, Callable[[User], SpatialEstimator]] = {
    MMSE: lambda user: spatial.mmse(user.covariance.matrix, user.noise),
    LS: lambda user: spatial.LeastSquares(),
    LOS: _line_of_sight,
    ISO: lambda user: spatial.isotropic(user.array),
    KBA: lambda user: structured.kba(user.covariance, user.noise),
    NKP: lambda user: structured.nkp(user.covariance, user.noise),
    REFITTED: lambda user: structured.refitted_kba(user.covariance, user.noise),
    DFT: lambda user: structured.dft(user.covariance, user.noise),
    KBA_DFT: lambda user: structured.kba_dft(user.covariance, user.noise),
}
NAMES = tuple(_ESTIMATORS)


class CellSettings(StudySettings):
    """Users are uniform over a sector, from `nearest` to `farthest` metres along the ground."""

    spacing: Spacing = 0.5
    height: _Metres = 10.0
    nearest: _Metres = 5.0
    farthest: _Metres = 100.0
    sector_deg: Spread = 60.0
    azimuth_spread_deg: Spread = 10.0
    elevation_spread_deg: Spread = 10.0
    power_dbm: Level = 20.0
    noise_dbm: Annotated[float, Field(ge=-120, le=0)] = -87.0
    pilots: Count = 10

    @model_validator(mode="after")
    def _distances_in_order(self) -> "CellSettings":
        if self.nearest > self.farthest:
            raise ValueError("nearest lies beyond farthest. Swap them")
        return self

    def draw_user(self, rows: int, columns: int, rng: np.random.Generator) -> User:
        ground = np.sqrt(rng.uniform(self.nearest**2, self.farthest**2))
        azimuth = rng.uniform(-self.sector_deg, self.sector_deg)
        spreads = self.azimuth_spread_deg, self.elevation_spread_deg
        elevation = -np.degrees(np.arctan2(self.height, ground))
        # Eq. 32, with the distance in kilometres.
        gain_db = -148.1 - 37.6 * np.log10(np.hypot(ground, self.height) / 1000)
        snr = self.pilots * 10 ** ((gain_db + self.power_dbm - self.noise_dbm) / 10)
        scattering = LocalScattering(*np.radians([azimuth, elevation, *spreads]))
        return User(scattering, shared_array(rows, columns, self.spacing), 1 / snr)


def error_panels(
    title: str,
    x_label: str,
    x: Axis,
    trials: Trials,
    names: Sequence[str],
    close: Sequence[str],
    log_x: bool = False,
) -> list[Panel]:
    """Return the mean NMSE over users, and how far the `close` ones lie above MMSE."""
    errors = [trials.series_db(name, x) for name in names]
    losses = [trials.series_db(name, x, over=MMSE) for name in close]
    return [
        Panel(title, x_label, "NMSE, dB", errors, log_x=log_x),
        Panel("Loss against MMSE", x_label, "loss, dB", losses, log_x=log_x),
    ]


def approximation_error(exact: ComplexArray, approximate: ComplexArray) -> float:
    """The NSAE of eqs. 29 and 31."""
    return float(np.sum(np.abs(exact - approximate) ** 2) / np.sum(np.abs(exact) ** 2))
