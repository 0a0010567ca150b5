"""Does block LMS follow a fading channel whose angles jump? (Fig. 4b)"""

import numpy as np
from scipy.special import j0

from sdrkit.core.types import RealArray
from sdrkit.recordings.descriptions.schema import Hertz, Seconds
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.lms.link import (
    PAPER_FILTERS,
    OneStepSettings,
    SingleCarrierLink,
    Size,
    Snr,
)
from sdrkit.studies.study import Count, Study, TrialCount


class Settings(OneStepSettings):
    """The angles are drawn anew every `steady_frames`."""

    trials: TrialCount = 12
    antennas: Size = 32
    chains: Size = 8
    grid: Size = 64
    blocks: Size = 40
    subcarriers: Size = 1
    frames: Count = 400
    step: float = 4.0
    snr_db: Snr = 15
    steady_frames: Count = 100
    doppler: Hertz = 130.0
    frame_length: Seconds = 1e-4

    @property
    def correlation(self) -> float:
        """From one frame to the next, by Jakes's model."""
        return float(j0(2 * np.pi * self.doppler * self.frame_length))


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    rays = settings.draw_rays(rng)
    filters = SingleCarrierLink(settings, rays, settings.snr_db, rng).filters(
        PAPER_FILTERS, settings.step
    )
    rows = []
    for frame in settings.frame_numbers:
        link = SingleCarrierLink(settings, rays, settings.snr_db, rng)
        errors = [curve.nmsee[0] * link.energy for curve in link.learn(filters, 1).values()]
        rows.append([*errors, link.energy])
        is_steady = frame % settings.steady_frames
        rays = rays.faded(settings.correlation, rng) if is_steady else settings.draw_rays(rng)
    return dict(zip([*PAPER_FILTERS, "energy"], np.transpose(rows), strict=True))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    series = [
        trials.series_db(name, settings.frame_numbers, over="energy") for name in PAPER_FILTERS
    ]
    note = f"The gains' correlation from frame to frame is {settings.correlation:.4f}."
    return [Panel("Fig. 4b", "frame", "NMSEE, dB", series, note=note)]


study = Study(
    name="lms-tracking",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 3, "frames": 100, "steady_frames": 50},
)
