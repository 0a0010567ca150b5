"""Running an experiment."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sdrkit.core.streams import Block
from sdrkit.experiments.experiment import Experiment, load_experiment
from sdrkit.experiments.lab.bench import Bench, open_bench
from sdrkit.experiments.links.circle import run_circle
from sdrkit.experiments.links.interface import Run, RunOptions
from sdrkit.experiments.links.training import run_training
from sdrkit.experiments.links.two_stage import run_two_stage
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.stopping import stop_request
from sdrkit.link.frames import Frame

# By `link.kind`.
_LINKS: dict[str, Callable[[Bench, RunOptions], Run]] = {
    "two_stage": run_two_stage,
    "circle": run_circle,
    "hybrid_training": run_training,
}


def run(
    experiment: Experiment | str | Path | Mapping[str, Any] | None = None,
    *,
    record: str | Path | None = None,
    force: bool = False,
    threads: int | None = None,
    on_frames: Callable[[int, list[Frame]], None] = RunOptions.on_frames,
    on_block: Callable[[Reception, Block], None] | None = None,
    progress: Callable[[float], None] = RunOptions.progress,
) -> Run:
    """Calibrate, transmit, capture and combine. With no experiment, run the simulated link.

    `record` is a folder for the SigMF recording. Ctrl-C or a fault of the radio ends the run with
    the frames so far, and a warning.
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    folder = None if record is None else Path(record)
    with (
        # The matrices are small, so BLAS threads would cost time and make results vary.
        threadpool_limits(1, user_api="blas"),
        open_bench(experiment) as bench,
        stop_request(bench.radio.stop_receiving) as stop,
    ):
        options = RunOptions(folder, force, threads, on_frames, progress, stop, on_block)
        return _LINKS[experiment.settings.link.kind](bench, options)
