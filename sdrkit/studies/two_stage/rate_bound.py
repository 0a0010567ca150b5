"""Does the use-and-then-forget bound meet the known channel's rate as pilots improve?"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sdrkit.core.combining.two_stage import per_subcarrier_first_stage
from sdrkit.core.types import RealArray
from sdrkit.studies.curves import Panel, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.two_stage.blocks import BlockLink, DecoderInput
from sdrkit.studies.two_stage.scenario import CoherenceBlock, Scenario
from sdrkit.studies.two_stage.settings import BlockSettings, Snr
from sdrkit.studies.two_stage.walking import RATE

_CURVES = (
    "no estimation errors",
    "decoder knows E (eq. 28)",
    "bound over pilot noise",
    "bound over fading too, as printed",
)


class Settings(BlockSettings):
    """Pilots gain `pilot_gain_db` in both directions. Each site has `blocks` draws of fading."""

    trials: TrialCount = 40
    snr_db: Snr = 0.0
    pilot_gain_db: Sweep[Snr] = (-20, -10, 0, 10, 20, 30, 40)
    blocks: Annotated[int, Field(ge=2, le=1000)] = 16


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    scenario = Scenario(settings, rng)
    blocks = [scenario.block(0.0) for _ in range(settings.blocks)]
    exact = scenario.link("exact", settings.snr_db)
    noisy = scenario.link("frequency", settings.snr_db)
    ideal = np.mean([_outputs(exact, block).rate("perfect") for block in blocks])
    rates = []
    for gain_db in settings.pilot_gain_db:
        link = replace(noisy, pilot_gain=10 ** (gain_db / 10))
        outputs = [_outputs(link, block) for block in blocks]
        pooled = DecoderInput(
            np.concatenate([each.effective for each in outputs]),
            np.concatenate([each.noise for each in outputs]),
        )
        by_block = np.mean([each.rate("bound") for each in outputs])
        rates.append([ideal, *pooled.rate("perfect"), by_block, *pooled.rate("bound")])
    return dict(zip(_CURVES, np.transpose(rates), strict=True))


def _outputs(link: BlockLink, block: CoherenceBlock) -> DecoderInput:
    downlink = block.opening(link)
    nc = link.knowledge.settings.nc
    return downlink.outputs(per_subcarrier_first_stage(downlink.estimates, nc))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    series = [trials.series(name, settings.pilot_gain_db) for name in _CURVES]
    title = "Q renewed in every block, FD, before the cost of pilots"
    return [Panel(title, "extra pilot energy, dB", RATE, series)]


study = Study(
    name="rate-bound",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 6, "blocks": 12},
)
