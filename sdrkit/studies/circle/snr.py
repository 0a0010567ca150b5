"""Does CIRCLE beat precoders that know the channel, at each SNR? (Fig. 6)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.circle.comparison import compare, comparison_panels
from sdrkit.studies.circle.model import Devices, Snr, Span, WidebandSettings, draw_block
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(WidebandSettings):
    trials: TrialCount = 60
    devices: Devices = 30
    snr_db: Sweep[Snr] = (-5, 0, 5, 10, 15, 20)
    span_deg: Span = 360.0


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    subcarrier = int(rng.integers(settings.subcarriers))
    block = draw_block(settings, settings.devices, settings.span_deg, rng)
    return by_name([compare(block, snr_db, subcarrier) for snr_db in settings.snr_db])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    return comparison_panels("Fig. 6", "SNR, dB", settings.snr_db, trials)


study = Study(
    name="circle-snr",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 6, "snr_db": [0, 10, 20]},
)
