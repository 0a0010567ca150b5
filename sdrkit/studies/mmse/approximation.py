"""How near to a Kronecker product is a planar array's covariance? (Fig. 2)"""

import numpy as np

from sdrkit.core.channels.local_scattering import LocalScattering
from sdrkit.core.estimation.spatial import mmse
from sdrkit.core.estimation.structured import kba_factors, kronecker_product, nkp_factors
from sdrkit.studies.curves import Panel, Series, Trials, by_name
from sdrkit.studies.mmse.cell import (
    KBA,
    NKP,
    Angle,
    Level,
    Side,
    Spread,
    approximation_error,
    shared_array,
)
from sdrkit.studies.study import Study, StudySettings, Sweep


class Settings(StudySettings):
    side: Side = 16
    snr_db: Level = 10
    azimuth_deg: Angle = 0
    azimuth_spread_deg: Spread = 10
    elevation_deg: Sweep[Angle] = (0, 60)
    elevation_spread_deg: Sweep[Spread] = (1, 2, 3, 5, 7.5, 10, 15, 20, 25, 30, 35, 40)


def _errors(settings: Settings, spread_deg: float) -> tuple[dict[str, float], dict[str, float]]:
    array, noise = shared_array(settings.side, settings.side), 10 ** (-settings.snr_db / 10)
    of_covariance, of_estimator = {}, {}
    for elevation in settings.elevation_deg:
        angles = settings.azimuth_deg, elevation, settings.azimuth_spread_deg, spread_deg
        exact = LocalScattering(*np.radians(angles)).covariance(array)
        best = mmse(exact.matrix, noise).matrix
        for method, factors in (KBA, kba_factors), (NKP, nkp_factors):
            name, near = f"{method}, {elevation:g} deg", kronecker_product(factors(exact)).matrix
            of_covariance[name] = approximation_error(exact.matrix, near)
            of_estimator[name] = approximation_error(best, mmse(near, noise).matrix)
    return of_covariance, of_estimator


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    spreads = settings.elevation_spread_deg
    titles = "Fig. 2a: the covariance", "Fig. 2b: the MMSE matrix"
    rows = zip(*(_errors(settings, spread) for spread in spreads), strict=True)
    return [
        Panel(
            title,
            "elevation spread, deg",
            "NSAE",
            [Series(name, spreads, curve) for name, curve in by_name(each).items()],
            log_y=True,
        )
        for title, each in zip(titles, rows, strict=True)
    ]


study = Study(
    name="mmse-approximation",
    settings=Settings,
    panels=panels,
    quick={"elevation_spread_deg": [1, 5, 10, 20, 40]},
)
