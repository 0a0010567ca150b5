"""CIRCLE against precoders that know the channel, by the paper's measure and by fair ones."""

from collections.abc import Sequence

import numpy as np

from sdrkit.core.types import RealArray
from sdrkit.studies.circle.model import BASELINES, CIRCLE_SCHEMES, TIME_DIVISION, BlockDraw
from sdrkit.studies.curves import Panel, Series, Trials

PRINTED, EQUAL_POWER = "the paper's normalisation", "equal power"
EQUAL_TIME = "equal power and time"
_MEASURES = PRINTED, EQUAL_POWER, EQUAL_TIME
PER_BLOCK, PER_SLOT = "sum rate, bit/Hz per block", "sum rate, bit/s/Hz"
_MIXED_UNITS = "sum rate, bit/Hz per block or slot"


def blind_rates(block: BlockDraw, snr_db: float) -> dict[str, RealArray]:
    """Return the rates of CIRCLE_SCHEMES by each of _MEASURES, and that of time division."""
    power = 10 ** (snr_db / 10)
    equal = block.circle_rates(power)
    return {
        # Eq. 45 lacks the 1 / sqrt(N) of eq. 6.
        PRINTED: block.circle_rates(power * block.antennas),
        EQUAL_POWER: equal,
        EQUAL_TIME: equal / block.antennas,
        TIME_DIVISION: np.array(block.time_division_rate(power)),
    }


def compare(block: BlockDraw, snr_db: float, subcarrier: int) -> dict[str, RealArray]:
    """Add BASELINES to `blind_rates`. They are costly, so they see only one subcarrier."""
    power, devices = 10 ** (snr_db / 10), block.paths.shape[1]
    equal = block.baseline_rates(power, subcarrier)
    # Eq. 62 scales K unit beams by N / K.
    printed = block.baseline_rates(power * block.antennas**2 / devices, subcarrier)
    rates = blind_rates(block, snr_db)
    for measure, informed in (PRINTED, printed), (EQUAL_POWER, equal), (EQUAL_TIME, equal):
        rates[measure] = np.append(rates[measure], informed)
    return rates


def comparison_panels(figure: str, x_label: str, x: Sequence[float], trials: Trials) -> list[Panel]:
    """Draw what `compare` returned at each of `x`."""

    def curve(measure: str, scheme: int, name: str) -> Series:
        return trials.series(name, x, lambda means: means[measure][:, scheme])

    printed, equal_power, equal_time = (
        [curve(measure, *each) for each in enumerate(CIRCLE_SCHEMES + BASELINES)]
        for measure in _MEASURES
    )
    return [
        Panel(
            f"{figure}, {PRINTED}",
            x_label,
            _MIXED_UNITS,
            printed,
            note="CIRCLE's curves count the bits of N slots, and the baselines those of one.",
        ),
        Panel(f"{figure}, {EQUAL_POWER} in each slot", x_label, _MIXED_UNITS, equal_power),
        Panel(
            f"{figure}, {EQUAL_TIME}",
            x_label,
            PER_SLOT,
            [*equal_time, trials.series(TIME_DIVISION, x)],
            log_y=True,
            note="Time division needs no channel knowledge either, and only one antenna.",
        ),
    ]
