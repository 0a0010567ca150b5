"""How strong may reflections be before CIRCLE, knowing the channel, misses its bound? (Fig. 2)"""

import numpy as np

from sdrkit.core.precoding import circle
from sdrkit.core.types import RealArray
from sdrkit.recordings.descriptions.schema import Decibels
from sdrkit.studies.circle.comparison import EQUAL_TIME, PER_BLOCK, PER_SLOT
from sdrkit.studies.circle.model import (
    BOUND,
    KNOWN_ANGLE,
    TIME_DIVISION,
    Devices,
    PathSettings,
    Snr,
    draw_paths,
)
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount

_SCHEMES = BOUND, "true channel, MMSE weights", "true channel", KNOWN_ANGLE
_AXIS = "each reflection against the line of sight, dB"


class Settings(PathSettings):
    trials: TrialCount = 1000
    devices: Devices = 30
    snr_db: Snr = 10.0
    reflection_db: Sweep[Decibels] = (-40, -35, -30, -25, -20, -15, -10, -5)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    shape = settings.devices, 1 + settings.reflections
    (paths,) = draw_paths(
        settings.antennas_for(settings.devices), shape, 2 * np.pi, np.ones(1), rng
    )
    levels = 10 ** (np.array(settings.reflection_db)[:, None, None] / 20)
    channel = 10 ** (settings.snr_db / 20) * (paths[:, 0] + levels * paths[:, 1:].sum(axis=1))
    weights = circle.mmse_weights(channel), 1 / channel, paths[:, 0].conj()
    sinrs = [circle.bound_sinr(channel), *(circle.sinr(channel, each) for each in weights)]
    rates = np.log2(1 + np.array(sinrs)).sum(axis=-1)
    in_turn = np.log2(1 + np.abs(channel[..., 0]) ** 2).mean(axis=-1)
    return {**dict(zip(_SCHEMES, rates, strict=True)), TIME_DIVISION: in_turn}


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    x, slots = settings.reflection_db, settings.antennas_for(settings.devices)

    def per_slot(name: str) -> Series:
        return trials.series(name, x, lambda means: means[name] / slots)

    return [
        Panel(
            "Fig. 2, at the power of eq. 6",
            _AXIS,
            PER_BLOCK,
            [trials.series(name, x) for name in _SCHEMES],
            note="The search estimates only the line of sight, so that curve is its ceiling.",
        ),
        Panel(
            f"Fig. 2, {EQUAL_TIME}",
            _AXIS,
            PER_SLOT,
            [*map(per_slot, _SCHEMES), trials.series(TIME_DIVISION, x)],
        ),
    ]


study = Study(
    name="circle-reflections",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 100},
)
