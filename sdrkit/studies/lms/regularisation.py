"""How strong should the l0 penalty be, and can a receiver find that out? (Fig. 3c)"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sdrkit.core.estimation.lms import (
    CANDIDATE_STRENGTHS,
    L0,
    AdaptiveLms,
    BlockLms,
    oracle_weighting,
)
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.lms.link import (
    ADAPTIVE,
    FBLMS,
    OneStepSettings,
    SingleCarrierLink,
    Size,
    Snr,
)
from sdrkit.studies.study import Count, Study, Sweep, TrialCount

_ORACLE = "Lemma 6 (oracle)"


class Settings(OneStepSettings):
    """The adaptive filter chooses among `strengths`. Zero is FBLMS."""

    trials: TrialCount = 12
    antennas: Size = 32
    chains: Size = 8
    grid: Size = 32
    subcarriers: Size = 2
    frames: Count = 200
    step: float = 2.0
    snr_db: Snr = 15
    strengths: Sweep[Annotated[float, Field(ge=0, le=1000)]] = (*CANDIDATE_STRENGTHS, 36.0)


def _names(settings: Settings) -> list[str]:
    fixed = [f"strength {each:g}" if each else FBLMS for each in settings.strengths]
    return [*fixed, ADAPTIVE, _ORACLE]


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    link = SingleCarrierLink(settings, settings.draw_rays(rng), settings.snr_db, rng)
    adaptive = AdaptiveLms(link.space, link.zeros, settings.step, L0, settings.strengths)
    oracle = BlockLms(link.space, link.zeros, settings.step, replace(L0, strength=1.0))
    weighting = oracle_weighting(link.space, link.beamspace, settings.step)
    errors = []
    for _ in range(settings.frames):
        sensing, observed = link.train()
        adaptive.learn(sensing, observed)
        oracle.learn(sensing, observed, weighting)
        estimates = [*(each.estimate for each in adaptive.filters), adaptive.estimate]
        errors.append([link.error(each) for each in (*estimates, oracle.estimate)])
    return dict(zip(_names(settings), np.transpose(errors) / link.energy, strict=True))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    series = [trials.series_db(name, settings.frame_numbers) for name in _names(settings)]
    note = "Lemma 6 needs the true channel. The adaptive filter sees only the pilots."
    return [Panel("Fig. 3c", "frame", "NMSEE, dB", series, note=note)]


study = Study(
    name="lms-regularisation",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "frames": 150, "subcarriers": 1},
)
