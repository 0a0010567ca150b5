"""How near the bound does CIRCLE's search from two pilots come? (Fig. 4)"""

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.circle.comparison import (
    EQUAL_POWER,
    EQUAL_TIME,
    PER_BLOCK,
    PER_SLOT,
    PRINTED,
    blind_rates,
)
from sdrkit.studies.circle.model import (
    CIRCLE_SCHEMES,
    TIME_DIVISION,
    Devices,
    Snr,
    Span,
    WidebandSettings,
    draw_block,
)
from sdrkit.studies.curves import Panel, Series, Trials, by_name
from sdrkit.studies.study import Study, Sweep, TrialCount


class Settings(WidebandSettings):
    """`span_deg` is the sector that holds the devices: the paper's rho, times 180."""

    trials: TrialCount = 150
    devices: Sweep[Devices] = (6, 14, 22, 30)
    snr_db: Snr = 10.0
    span_deg: Sweep[Span] = (5.625, 22.5, 90, 360)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    def rates(span_deg: float) -> dict[str, RealArray]:
        blocks = (draw_block(settings, count, span_deg, rng) for count in settings.devices)
        return by_name([blind_rates(block, settings.snr_db) for block in blocks])

    return by_name([rates(span_deg) for span_deg in settings.span_deg])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def panel(span: int, measure: str) -> Panel:
        def curve(scheme: int, name: str) -> Series:
            return trials.series(name, settings.devices, lambda m: m[measure][span, :, scheme])

        curves = [curve(*each) for each in enumerate(CIRCLE_SCHEMES)]
        if measure == EQUAL_TIME:
            curves.append(
                trials.series(TIME_DIVISION, settings.devices, lambda m: m[TIME_DIVISION][span])
            )
        bound, _, improved, printed, _ = trials.means[measure][span, -1]
        return Panel(
            f"Fig. 4, within {settings.span_deg[span]:g} deg, {measure}",
            "devices",
            PER_SLOT if measure == EQUAL_TIME else PER_BLOCK,
            curves,
            note=f"With {settings.devices[-1]} devices R-CIRCLE has {printed / bound:.0%} of the "
            f"bound, and the energy search changes its rate by {improved / printed - 1:+.0%}.",
        )

    spans = range(len(settings.span_deg))
    by_block = [panel(span, measure) for span in spans for measure in (PRINTED, EQUAL_POWER)]
    return [*by_block, panel(spans[-1], EQUAL_TIME)]


study = Study(
    name="circle-search",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 20, "span_deg": [22.5, 360]},
)
