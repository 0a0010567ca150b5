"""Does CIRCLE beat precoders that know the channel, as devices are added? (Fig. 5)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.circle.comparison import compare, comparison_panels
from sdrkit.studies.circle.model import Devices, Snr, Span, WidebandSettings, draw_block
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(WidebandSettings):
    trials: TrialCount = 100
    devices: Sweep[Devices] = (6, 14, 22, 30, 38)
    snr_db: Snr = 10.0
    span_deg: Span = 360.0


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    subcarrier = int(rng.integers(settings.subcarriers))
    blocks = (draw_block(settings, count, settings.span_deg, rng) for count in settings.devices)
    return by_name([compare(block, settings.snr_db, subcarrier) for block in blocks])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    return comparison_panels("Fig. 5", "devices", settings.devices, trials)


study = Study(
    name="circle-devices",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 10, "devices": [6, 14, 22, 30]},
)
