"""The files that `sdrkit calibrate` writes."""

from pathlib import Path

from sdrkit.calibration.files import add_to_sweep, load_sweep, save_calibration
from sdrkit.experiments.lab.calibrate import RigCalibration
from sdrkit.recordings.saving import check_free


class CalibrationOutput:
    """Refuses a taken path at once, before the measurement. With `add`, `chains` is extended."""

    def __init__(self, chains: Path | None, splitter: Path | None, add: bool, force: bool) -> None:
        self._chains, self._splitter, self._add, self._force = chains, splitter, add, force
        self._earlier = load_sweep(chains) if add and chains and chains.exists() else []
        if chains:
            check_free(chains, force or add)
        if splitter:
            check_free(splitter, force)

    def save(self, measured: RigCalibration) -> None:
        if self._chains:
            points = self._earlier or measured.sweep
            for point in measured.sweep if self._earlier else ():
                points = add_to_sweep(points, point, force=self._force)
            save_calibration(points, self._chains, force=self._force or self._add)
        if self._splitter and measured.splitter:
            save_calibration(measured.splitter, self._splitter, force=self._force)
