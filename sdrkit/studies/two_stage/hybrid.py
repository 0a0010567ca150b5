"""Do two digital stages beat hybrid combining, at each SNR? (Fig. 8)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.recordings.descriptions.schema import Seconds
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.two_stage.scenario import Scenario
from sdrkit.studies.two_stage.schemes import IDEAL, Scheme, SchemeReceiver, added_schemes
from sdrkit.studies.two_stage.settings import RateSettings, Snr, Walk
from sdrkit.studies.two_stage.site import beam_interval
from sdrkit.studies.two_stage.walking import RATE, SHARE

_LABELS = {
    "per-subcarrier": "two-stage",
    "lsaa": "LSAA",
    "pe-altmin": "PE-AltMin",
    "ss-svd": "SS-SVD",
}


class Settings(RateSettings):
    """The second case comes `age` after Q was chosen, by default half a beam interval."""

    trials: TrialCount = 60
    user: Walk = Walk(start=(20, 15))
    snr_db: Sweep[Snr] = (-20, -15, -10, -5, 0, 5, 10, 15, 20)
    age: Seconds | None = None


def _schemes(settings: Settings) -> list[Scheme]:
    return [
        IDEAL,
        Scheme("wideband Q, TD", "wideband"),
        *(Scheme(f"{label}, TD", method) for method, label in _LABELS.items()),
        *(Scheme(f"{label}, FD", method, "frequency") for method, label in _LABELS.items()),
        *added_schemes(settings),
    ]


def _age(settings: Settings) -> float:
    return beam_interval(settings) / 2 if settings.age is None else settings.age


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    scenario = Scenario(settings, rng)
    first, later = scenario.block(0.0), scenario.block(_age(settings))

    def rates(scheme: Scheme, snr_db: float) -> RealArray:
        receiver = SchemeReceiver(scheme, settings, scenario, snr_db)
        receiver.renew(first)
        return np.concatenate([receiver.first_rate(first), receiver.rate(later)])

    return {
        scheme.name: np.transpose([rates(scheme, snr_db) for snr_db in settings.snr_db])
        for scheme in _schemes(settings)
    }


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    names = [scheme.name for scheme in _schemes(settings)]

    def rate(name: str, case: int) -> Series:
        return trials.series(name, settings.snr_db, lambda means: means[name][case])

    def share(name: str, case: int) -> Series:
        return trials.series(
            name, settings.snr_db, lambda means: 100 * means[name][case] / means[IDEAL.name][case]
        )

    titles = "Fig. 8, in the block that chooses Q", f"With Q {1e3 * _age(settings):.0f} ms old"
    return [
        panel
        for case, title in enumerate(titles)
        for panel in (
            Panel(title, "SNR, dB", RATE, [rate(name, case) for name in names]),
            Panel(f"{title}, as a share", "SNR, dB", SHARE, [share(n, case) for n in names[1:]]),
        )
    ]


study = Study(
    name="hybrid",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 8, "snr_db": [-20, -10, 0, 10, 20]},
)
