"""What uplink rate do learned covariances give, with MR and RZF combining? (Fig. 10)"""

from functools import partial

import numpy as np

from sdrkit.core.estimation.spatial import SpatialEstimator, sample_mmse
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.mmse.cell import KNOWN, LEARNED, LS, MMSE, SAMPLE, Observations, Trust
from sdrkit.studies.mmse.uplink import COMBINERS, UplinkSettings, UplinkUser, sum_rates
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(UplinkSettings):
    trials: TrialCount = 30
    observations: Sweep[Observations] = (10, 20, 50, 100, 200)
    trust: Trust = 0.8


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    def sample(sender: UplinkUser, count: int) -> SpatialEstimator:
        return sample_mmse(sender.past[:count], sender.user.noise, settings.trust)

    senders, draws = [], settings.draws
    for _ in range(settings.users):
        user = settings.draw_user(settings.side, settings.side, rng)
        channels, observed = user.observe(draws + max(settings.observations), rng)
        senders.append(UplinkUser(user, channels[:draws], observed[:draws], observed[draws:]))
    rates = partial(sum_rates, settings, senders)
    fixed = {
        KNOWN: rates(lambda sender: sender.user.estimator(MMSE)),
        LS: rates(lambda sender: sender.user.estimator(LS)),
    }
    rows = []
    for count in settings.observations:
        row = fixed | {
            SAMPLE: rates(partial(sample, count=count)),
            LEARNED: rates(partial(UplinkUser.learned_kba, count=count)),
        }
        rows.append({f"{name} {key}": row[name][key] for name in row for key in COMBINERS})
    return by_name(rows)


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def panel(letter: str, combiner: str) -> Panel:
        names, x = (KNOWN, LEARNED, SAMPLE, LS), settings.observations
        series = [trials.series(name, x, f"{name} {combiner}") for name in names]
        return Panel(f"Fig. 10{letter}: {combiner}", "observations", "sum SE, bit/s/Hz", series)

    return [panel(*each) for each in zip("ab", COMBINERS, strict=True)]


study = Study(
    name="mmse-rate",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 4, "observations": [10, 50, 200]},
)
