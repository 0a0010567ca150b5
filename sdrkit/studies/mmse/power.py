"""At what transmit power does the Kronecker estimator gain the most rate? (Fig. 11)"""

from dataclasses import replace
from functools import partial

import numpy as np

from sdrkit.core.channels.local_scattering import draw_channels
from sdrkit.core.estimation.spatial import SpatialEstimator, sample_mmse
from sdrkit.core.linalg import complex_normal
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Trials, by_name
from sdrkit.studies.mmse.cell import KNOWN, LEARNED, LS, MMSE, SAMPLE, Level, Observations, Trust
from sdrkit.studies.mmse.uplink import COMBINERS, UplinkSettings, UplinkUser, sum_rates
from sdrkit.studies.study import Study, Sweep, TrialCount

_BEST = f"{SAMPLE}, best eta"


class Settings(UplinkSettings):
    """At each power, the best of the regularisation factors in `trust` is shown too."""

    trials: TrialCount = 16
    power_dbm: Sweep[Level] = (0, 10, 15, 20, 25, 30)  # type: ignore[assignment]
    observations: Observations = 50
    trust: Sweep[Trust] = (0.2, 0.5, 0.8)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    at_0_dbm, draws = settings.model_copy(update={"power_dbm": 0.0}), settings.draws
    users = [at_0_dbm.draw_user(settings.side, settings.side, rng) for _ in range(settings.users)]
    channels = [
        draw_channels(user.covariance, draws + settings.observations, rng) for user in users
    ]
    noises = complex_normal(rng, np.shape(channels))
    rows = []
    for power_dbm in settings.power_dbm:
        senders = []
        for user, own, noise in zip(users, channels, noises, strict=True):
            louder = replace(user, noise=user.noise * 10 ** (-power_dbm / 10))
            observed = own + np.sqrt(louder.noise) * noise
            senders.append(UplinkUser(louder, own[:draws], observed[:draws], observed[draws:]))
        rows.append(_rates(settings, senders))
    return by_name(rows)


def _rates(settings: Settings, senders: list[UplinkUser]) -> dict[str, float]:
    def sample(trust: float, sender: UplinkUser) -> SpatialEstimator:
        return sample_mmse(sender.past, sender.user.noise, trust)

    methods = {
        KNOWN: lambda sender: sender.user.estimator(MMSE),
        LS: lambda sender: sender.user.estimator(LS),
        LEARNED: lambda sender: sender.learned_kba(settings.observations),
    } | {_name(trust): partial(sample, trust) for trust in settings.trust}
    combiner = {"RZF": COMBINERS["RZF"]}
    return {
        name: sum_rates(settings, senders, method, combiner)["RZF"]
        for name, method in methods.items()
    }


def _name(trust: float) -> str:
    return f"{SAMPLE}, eta {trust:g}"


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    x, sampled = settings.power_dbm, [_name(trust) for trust in settings.trust]

    def lead(names: list[str], means: Means) -> RealArray:
        return means[LEARNED] - np.max([means[name] for name in names], axis=0)

    rates = [trials.series(name, x) for name in (KNOWN, LEARNED, *sampled, LS)]
    leads = [trials.series(name, x, partial(lead, [name])) for name in sampled]
    leads.append(trials.series(_BEST, x, partial(lead, sampled)))
    return [
        Panel("Fig. 11: RZF", "power, dBm", "sum SE, bit/s/Hz", rates),
        Panel("The lead of KBA over each", "power, dBm", "sum SE, bit/s/Hz", leads),
    ]


study = Study(
    name="mmse-power",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 3, "power_dbm": [0, 20, 30], "trust": [0.5, 0.8]},
)
