"""Do two stages still work when three walking users share the base station? (Figs. 6 and 7)"""

from typing import Annotated

import numpy as np
from pydantic import Field

from sdrkit.core.channels.scene import Trajectory
from sdrkit.core.precoding.multi_user import printed_mmse_precoder
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, TrialCount
from sdrkit.studies.two_stage.scenario import Scenario
from sdrkit.studies.two_stage.schemes import BASELINES, FRESH_Q, IDEAL, KEPT, Scheme, added_schemes
from sdrkit.studies.two_stage.settings import Duration, Walk
from sdrkit.studies.two_stage.walking import RATE, WalkSettings, rate_over_time, shares_panel, walk

_CLUSTERS = "cluster positions"


class Settings(WalkSettings):
    """`user` is the paper's UE 3. It gives the directions of the `others`, but not their places."""

    trials: TrialCount = 24
    duration: Duration = 0.6
    user: Walk = Walk(start=(10, 15), velocity=(0, 5))
    others: Annotated[tuple[Walk, ...], Field(max_length=255)] = (
        Walk(start=(14, 8), velocity=(3.54, 3.54)),
        Walk(start=(12, 2), velocity=(5, 0)),
    )

    @property
    def walks(self) -> tuple[Walk, ...]:
        return (self.user, *self.others)


def _schemes(settings: Settings) -> list[Scheme]:
    printed = Scheme("Q fixed, TD, printed precoder", precoder=printed_mmse_precoder)
    return [IDEAL, FRESH_Q, *KEPT, *BASELINES, printed, *added_schemes(settings)]


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    scenario = Scenario(settings, rng)
    clusters = scenario.site.scenes[0].scatterers.positions
    return walk(settings, _schemes(settings), scenario) | {_CLUSTERS: clusters}


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    schemes, users = _schemes(settings), len(settings.walks)
    return [
        _site_panel(settings, trials[_CLUSTERS][0]),
        Panel(f"Fig. 7, UE {users}", "time, s", RATE, rate_over_time(settings, schemes, trials)),
        shares_panel(f"Sum of {users} users' rates", schemes, trials),
    ]


def _site_panel(settings: Settings, clusters: RealArray) -> Panel:
    series = [Series("base station", settings.base[:1], settings.base[1:])]
    for number, each in enumerate((*settings.others, settings.user), 1):
        x, y = Trajectory(each.start, each.velocity).state([0, settings.duration])[0].T
        series.append(Series(f"UE {number} starts", x[:1], y[:1]))
        series.append(Series(f"UE {number} walks", x, y, like=series[-1].name))
    series += [
        Series(f"cluster {number}", [x], [y], like="cluster")
        for number, (x, y) in enumerate(clusters, 1)
    ]
    return Panel("Fig. 6, with the first trial's clusters", "x, m", "y, m", series, is_map=True)


study = Study(
    name="multi-user",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 5, "duration": 0.2, "ages": 3},
)
