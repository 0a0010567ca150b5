"""How does the step of block LMS trade speed against final error? (Fig. 4c)"""

from functools import partial

import numpy as np
from pydantic import model_validator

from sdrkit.core.estimation.lms import check_step
from sdrkit.core.estimation.lms_theory import steady_error
from sdrkit.core.metrics import decibels
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Means, Panel, Series, Trials
from sdrkit.studies.lms.link import (
    PAPER_FILTERS,
    LmsSettings,
    SingleCarrierLink,
    Snr,
    final_mean,
)
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(LmsSettings):
    """Steps are in units of 1 / trace(R)."""

    trials: TrialCount = 12
    snr_db: Snr = 15
    steps: Sweep[float] = (0.5, 1.0, 2.0, 4.0)

    @model_validator(mode="after")
    def _steps_converge(self) -> "Settings":
        for step in min(self.steps), max(self.steps):
            check_step(step, self.step_limit)
        return self


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    link = SingleCarrierLink(settings, settings.draw_rays(rng), settings.snr_db, rng)
    filters = {
        f"{name}, step {step:g}": each
        for step in settings.steps
        for name, each in link.filters(PAPER_FILTERS, step).items()
    }
    outcomes = {name: curve.nmsee for name, curve in link.learn(filters, settings.frames).items()}
    return outcomes | {"noise share": np.array(link.noise * settings.subcarriers / link.energy)}


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    steps, frames = settings.steps, settings.frame_numbers

    def final(name: str, means: Means) -> RealArray:
        return decibels([final_mean(means[f"{name}, step {step:g}"]) for step in steps])

    def theory(name: str, limit: float) -> Series:
        noise = float(trials.means["noise share"])
        errors = [steady_error(settings.space, step, noise, limit) for step in steps]
        return Series(name, steps, decibels(errors))

    def curves(name: str) -> Panel:
        series = [trials.series_db(f"step {s:g}", frames, f"{name}, step {s:g}") for s in steps]
        return Panel(f"Fig. 4c, {name}", "frame", "NMSEE, dB", series)

    finals = [trials.series(name, steps, partial(final, name)) for name in PAPER_FILTERS]
    limit = settings.step_limit
    theories = [theory("Lemma 2", np.inf), theory("Lemma 2 with gradient noise", limit)]
    note = f"Lemma 1 allows steps up to 2. FBLMS diverges at {limit:.1f}."
    title = "Over the last fifth of the frames"
    steady = Panel(title, "step, 1 / trace(R)", "NMSEE, dB", finals + theories, note=note)
    return [*map(curves, PAPER_FILTERS), steady]


study = Study(
    name="lms-step",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 3, "frames": 80, "subcarriers": 2, "steps": [1, 2, 4]},
)
