"""Rates along a walk, for the studies of one user and of several."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Series, Trials
from sdrkit.studies.two_stage.scenario import Scenario
from sdrkit.studies.two_stage.schemes import IDEAL, Scheme, SchemeReceiver
from sdrkit.studies.two_stage.settings import Duration, RateSettings, Snr
from sdrkit.studies.two_stage.site import beam_interval

RATE = "spectral efficiency, bit/s/Hz"
SHARE = "share of ideal digital, %"
_MOST_INTERVALS = 2000


class WalkSettings(RateSettings):
    """`snr_db` is P_t times the line of sight's gain between two antennas, at the start.

    Each beam interval is scored at `ages` blocks, from the one after the renewal to the last.
    """

    snr_db: Snr = 0.0
    duration: Duration = 3.0
    ages: Annotated[int, Field(ge=2, le=1000)] = 4

    @model_validator(mode="after")
    def _walk_is_bounded(self) -> "WalkSettings":
        if self.duration > _MOST_INTERVALS * beam_interval(self):
            raise ValueError(
                f"duration is {self.duration:g} s, over {_MOST_INTERVALS} intervals. Shorten it"
            )
        return self


def _renewal_times(settings: WalkSettings) -> RealArray:
    interval = beam_interval(settings)
    return interval * np.arange(max(round(settings.duration / interval), 1))


def scored_ages(settings: WalkSettings) -> RealArray:
    last = beam_interval(settings) - settings.block_time
    return np.linspace(settings.block_time, last, settings.ages)


def walk(
    settings: WalkSettings, schemes: Sequence[Scheme], scenario: Scenario
) -> dict[str, RealArray]:
    """Return each scheme's rates as (intervals, ages, users), on the same channels."""
    receivers = [SchemeReceiver(scheme, settings, scenario, settings.snr_db) for scheme in schemes]
    starts, ages = _renewal_times(settings), scored_ages(settings)
    rates = np.empty((len(schemes), len(starts), len(ages), len(settings.walks)))
    for interval, start in enumerate(starts):
        block = scenario.block(start)
        for receiver in receivers:
            receiver.renew(block)
        for step, age in enumerate(ages):
            block = scenario.block(start + age)
            rates[:, interval, step] = [receiver.rate(block) for receiver in receivers]
    return {scheme.name: each for scheme, each in zip(schemes, rates, strict=True)}


def rate_over_time(
    settings: WalkSettings, schemes: Sequence[Scheme], trials: Trials
) -> list[Series]:
    times = np.add.outer(_renewal_times(settings), scored_ages(settings)).ravel()

    def curve(name: str) -> Series:
        return trials.series(name, times, lambda means: means[name][..., 0].ravel())

    return [curve(scheme.name) for scheme in schemes]


def _mean_over_walk(rates: RealArray) -> float:
    """Return the users' sum (eq. 54). The first and last ages stand for half as many blocks."""
    return float(np.mean(rates[:, 1:] + rates[:, :-1], axis=(0, 1)).sum() / 2)


def shares_panel(title: str, schemes: Sequence[Scheme], trials: Trials) -> Panel:
    names = [scheme.name for scheme in schemes if scheme is not IDEAL]

    def shares(means: Means) -> list[float]:
        ideal = _mean_over_walk(means[IDEAL.name])
        return [100 * _mean_over_walk(means[name]) / ideal for name in names]

    series = trials.series("whole walk", names, shares)
    note = f"Ideal digital reaches {_mean_over_walk(trials.means[IDEAL.name]):.2f} bit/s/Hz."
    return Panel(f"{title} over the walk, net of pilots", "scheme", SHARE, [series], note=note)
