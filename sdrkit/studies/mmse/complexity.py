"""What do the structured estimators save, in operations and in measured time? (Fig. 9)"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from sdrkit.core.estimation.covariance import toeplitz_covariance
from sdrkit.core.estimation.spatial import mmse, mmse_by_cholesky
from sdrkit.core.estimation.structured import dft, kba
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Series, Trials, by_name
from sdrkit.studies.mmse.cell import (
    DFT,
    KBA,
    MMSE,
    CellSettings,
    Observations,
    Side,
    User,
    shared_array,
)
from sdrkit.studies.study import Count, Study, Sweep, TrialCount

_CHOLESKY, _LEARNING = f"{MMSE} by Cholesky", "learning the lags"
_LEAST_SECONDS = 0.03


class Settings(CellSettings):
    """The time is that of the set-up and of `estimates` channels, on one thread.

    The DFT runs on a line of as many antennas. The counts are for `blocks` coherence blocks.
    """

    trials: TrialCount = 10
    sides: Sweep[Side] = (8, 16, 32)
    estimates: Observations = 100
    counted_antennas: Sweep[Count] = (256, 4096)
    observations: Sweep[Count] = (10, 30, 100, 300, 1000, 3000, 10_000)
    blocks: Count = 25_000


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    with threadpool_limits(1, user_api="blas"):
        users = (settings.draw_user(side, side, rng) for side in settings.sides)
        return by_name([_times(settings, user, rng) for user in users])


def _times(settings: Settings, user: User, rng: np.random.Generator) -> dict[str, float]:
    observed, noise = user.observe(settings.estimates, rng)[1], user.noise
    plane, matrix = user.covariance, user.covariance.matrix
    line = replace(user, array=shared_array(1, len(matrix), settings.spacing)).covariance
    return {
        MMSE: _milliseconds(lambda: mmse(matrix, noise)(observed)),
        _CHOLESKY: _milliseconds(lambda: mmse_by_cholesky(matrix, noise, observed)),
        KBA: _milliseconds(lambda: kba(plane, noise)(observed)),
        DFT: _milliseconds(lambda: dft(line, noise)(observed)),
        _LEARNING: _milliseconds(lambda: toeplitz_covariance(observed, plane.grid)),
    }


def _milliseconds(work: Callable[[], object]) -> float:
    """Return the CPU time of one call, after another that warms it up."""
    work()
    start, calls = time.process_time(), 0
    while (spent := time.process_time() - start) < _LEAST_SECONDS or not calls:
        work()
        calls += 1
    return 1e3 * spent / calls


def _counts(settings: Settings, antennas: int) -> list[Series]:
    """Table III, summed as in section VII-D for a square array."""
    seen, blocks, side = np.array(settings.observations, float), settings.blocks, antennas**0.5
    counts = {
        MMSE: (seen + side + blocks) * antennas**2,
        KBA: (seen * antennas + side + 2 * blocks * side) * antennas,
        DFT: np.full_like(seen, antennas**2 + (1 + blocks) * antennas * np.log2(antennas)),
    }
    return [Series(f"{name}, N = {antennas}", seen, each) for name, each in counts.items()]


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def ratio(slow: str, fast: str, means: Means) -> RealArray:
        return means[slow] / means[fast]

    antennas = np.square(settings.sides)
    counts = [series for each in settings.counted_antennas for series in _counts(settings, each)]
    times = [trials.series(name, antennas) for name in (MMSE, _CHOLESKY, KBA, DFT, _LEARNING)]
    ratios = [
        trials.series(f"{fast} against {slow}", antennas, partial(ratio, slow, fast), like=like)
        for fast in (KBA, DFT)
        for slow, like in ((MMSE, None), (_CHOLESKY, f"{fast} against {MMSE}"))
    ]
    title = f"Set-up and {settings.estimates} estimates"
    return [
        Panel("Fig. 9", "observations", "operations", counts, log_x=True, log_y=True),
        Panel(title, "antennas", "CPU time, ms", times, log_x=True, log_y=True),
        Panel("Speed-up", "antennas", "times faster", ratios, log_x=True, log_y=True),
    ]


study = Study(
    name="mmse-complexity", settings=Settings, trial=trial, panels=panels, quick={"trials": 2}
)
