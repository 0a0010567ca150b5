"""What happens as the same pilots and power serve more subcarriers? (Fig. 5)"""

from math import log10
from typing import Any

from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.training.cell import OperatingPoint, Subcarriers
from sdrkit.studies.training.sweep import SweepSettings, panels, trial

_USUAL_SUBCARRIERS = 128


class Settings(SweepSettings):
    axis, axis_label, figure = "subcarriers", "subcarriers", "Fig. 5"

    trials: TrialCount = 6
    subcarriers: Sweep[Subcarriers] = (96, 128, 256, 512)

    def point(self, values: dict[str, Any]) -> OperatingPoint:
        """The total power is fixed, at what gives `snr_db` on the paper's usual subcarriers."""
        thinning_db = 10 * log10(values["subcarriers"] / _USUAL_SUBCARRIERS)
        return OperatingPoint(**values | {"snr_db": values["snr_db"] - thinning_db})


study = Study(
    name="training-subcarriers",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 2, "iterations": 20, "subcarriers": [96, 128, 256]},
)
