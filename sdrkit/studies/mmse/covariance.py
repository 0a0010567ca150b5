"""Which estimator copes best with a covariance learned from few observations? (Fig. 7)"""

import numpy as np

from sdrkit.core.estimation.covariance import regularised, sample_covariance
from sdrkit.core.estimation.spatial import SpatialEstimator, clipped_mmse, mmse, sample_mmse
from sdrkit.core.estimation.structured import kba
from sdrkit.core.metrics import decibels
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.mmse.cell import KNOWN, LEARNED, MMSE, CellSettings, Observations, Side, Trust
from sdrkit.studies.study import Study, Sweep, TrialCount

_LEVELS_DB = np.arange(-40.0, 10.1, 1.0)


class Settings(CellSettings):
    """`trust` is the regularisation factor eta."""

    trials: TrialCount = 200
    side: Side = 16
    observations: Observations = 50
    trust: Sweep[Trust] = (1, 0.8, 0)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    user = settings.draw_user(settings.side, settings.side, rng)
    observed, noise = user.observe(settings.observations, rng)[1], user.noise
    lags = user.learned_covariance(observed)
    estimators: list[SpatialEstimator] = [user.estimator(MMSE), kba(lags, noise)]
    for trust in settings.trust:
        if trust < 1 or len(observed) >= user.array.elements:
            estimators.append(sample_mmse(observed, noise, trust))
        else:
            signal = sample_covariance(observed) - noise * np.eye(user.array.elements)
            estimators.append(clipped_mmse(signal, noise))
    estimators += [mmse(regularised(lags.matrix, trust), noise) for trust in settings.trust]
    errors = np.array([each.nmse(user.covariance, noise) for each in estimators])
    below = decibels(errors)[:, None] <= _LEVELS_DB
    return {"nmse": errors, "nmse_db": decibels(errors)} | dict(
        zip(_names(settings), below.astype(float), strict=True)
    )


def _names(settings: Settings) -> list[str]:
    kinds = "sample", "Toeplitz"
    learned = [f"{MMSE}, {kind}, eta {trust:g}" for kind in kinds for trust in settings.trust]
    return [KNOWN, LEARNED, *learned]


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    names = _names(settings)
    shares = [trials.series(name, _LEVELS_DB) for name in names]
    note = (
        "With fewer observations than antennas the sample covariance has no inverse at eta 1, so "
        "its negative eigenvalues are clipped. At eta 0 the two kinds are nearly the same."
    )
    means = [trials.series_db("mean", names, "nmse"), trials.series("mean of dB", names, "nmse_db")]
    return [
        Panel("Fig. 7", "NMSE, dB", "share of users below", shares, note=note),
        Panel("Over all users", "estimator", "NMSE, dB", means),
    ]


study = Study(
    name="mmse-covariance", settings=Settings, trial=trial, panels=panels, quick={"trials": 16}
)
