"""What is lost by making both Kronecker factors circulant? (Fig. 6)"""

import numpy as np

from sdrkit.core.channels.local_scattering import LocalScattering
from sdrkit.core.estimation.covariance import pair_counts
from sdrkit.core.estimation.structured import circulant_factors, kronecker_product, nkp_factors
from sdrkit.studies.curves import Panel, Series, Trials, by_name
from sdrkit.studies.mmse.cell import (
    KBA_DFT,
    NKP,
    Angle,
    LineLength,
    Spread,
    approximation_error,
    shared_array,
)
from sdrkit.studies.study import Study, StudySettings, Sweep


class Settings(StudySettings):
    """Each of `shapes` is [rows, columns]."""

    shapes: Sweep[tuple[LineLength, LineLength]] = ((16, 16), (64, 4), (256, 1))
    azimuth_deg: Angle = 0
    elevation_deg: Angle = 0
    azimuth_spread_deg: Spread = 10
    elevation_spread_deg: Sweep[Spread] = (1, 2, 3, 5, 7.5, 10, 15, 20, 25, 30, 35, 40)


def _errors(settings: Settings, spread_deg: float) -> dict[str, float]:
    angles = settings.azimuth_deg, settings.elevation_deg, settings.azimuth_spread_deg, spread_deg
    errors = {}
    for rows, columns in settings.shapes:
        exact = LocalScattering(*np.radians(angles)).covariance(shared_array(rows, columns))
        weights = np.sqrt(pair_counts(exact.grid))
        for method, factors in (KBA_DFT, circulant_factors), (NKP, nkp_factors):
            if method != NKP or min(rows, columns) > 1:
                near = kronecker_product(factors(exact))
                error = approximation_error(weights * exact.lags, weights * near.lags)
                errors[f"{method}, {rows} x {columns}"] = error
    return errors


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    spreads = settings.elevation_spread_deg
    curves = by_name([_errors(settings, spread) for spread in spreads])
    series = [Series(name, spreads, curve) for name, curve in curves.items()]
    note = "Shapes are rows x columns. On a line NKP is exact."
    return [Panel("Fig. 6", "elevation spread, deg", "NSAE", series, log_y=True, note=note)]


study = Study(
    name="mmse-circulant",
    settings=Settings,
    panels=panels,
    quick={"elevation_spread_deg": [1, 5, 10, 20, 40]},
)
