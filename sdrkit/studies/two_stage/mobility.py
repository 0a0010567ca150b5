"""What does a walking user lose by keeping Q for a beam interval? (Fig. 5)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, TrialCount
from sdrkit.studies.two_stage.scenario import Scenario
from sdrkit.studies.two_stage.schemes import (
    BASELINES,
    FIXED_Q,
    FRESH_Q,
    IDEAL,
    KEPT,
    Scheme,
    added_schemes,
)
from sdrkit.studies.two_stage.site import coherence_times
from sdrkit.studies.two_stage.walking import (
    RATE,
    WalkSettings,
    rate_over_time,
    scored_ages,
    shares_panel,
    walk,
)

_RENEWED = {
    "time": FRESH_Q,
    "frequency": Scheme("Q every block, FD", domain="frequency", renewal="block"),
}


class Settings(WalkSettings):
    trials: TrialCount = 20


def _schemes(settings: Settings) -> list[Scheme]:
    return [
        IDEAL,
        *_RENEWED.values(),
        *KEPT,
        *BASELINES,
        Scheme("Q and W never renewed, TD", renewal="never", fixes_w=True),
        *added_schemes(settings),
    ]


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    return walk(settings, _schemes(settings), Scenario(settings, rng))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    schemes = _schemes(settings)
    user, base = coherence_times(settings)
    coherence = (
        f"A beam on the line of sight keeps half its power for {1e3 * user:.0f} ms at the user, "
        f"and for {1e3 * base:.0f} ms at the base station."
    )
    kept = (*KEPT, *added_schemes(settings))
    worst = 1 - np.min(trials.means[FIXED_Q.name] / trials.means[FRESH_Q.name])
    return [
        Panel("Fig. 5", "time, s", RATE, rate_over_time(settings, schemes, trials), note=coherence),
        shares_panel("Mean rate", schemes, trials),
        Panel(
            "Loss against Q renewed in every block",
            "age of Q, ms",
            "loss, %",
            [_loss(settings, scheme, trials) for scheme in kept],
            note=f"At its worst single instant, '{FIXED_Q.name}' loses {worst:.1%}.",
        ),
    ]


def _loss(settings: Settings, scheme: Scheme, trials: Trials) -> Series:
    renewed = _RENEWED[scheme.domain].name
    return trials.series(
        scheme.name,
        1e3 * scored_ages(settings),
        lambda means: 100 * (1 - means[scheme.name].sum((0, 2)) / means[renewed].sum((0, 2))),
    )


study = Study(
    name="mobility",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 8, "duration": 0.5},
)
