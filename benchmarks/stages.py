"""Where one core's time goes in a replay."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba

from sdrkit.experiments.receiving.replay import replay
from sdrkit.link import acquisition, tracking
from sdrkit.link.kernels import demodulator as kernel

KERNEL_STAGES = (
    "read, convert, calibrate, Q",
    "FFT",
    "channel estimate and W",
    "phase tracking",
    "apply W",
)


@numba.njit(fastmath=True, error_model="numpy", _nrt=False)
def _first_stages(count, plan, work, job):
    """The kernel, stopped after `count` stages. The sum keeps the compiler from dropping any."""
    kept = 0.0
    for frame in range(len(job.starts)):
        kept += kernel.first_stage(plan, work, job, frame)
        if count > 1:
            kernel.transform(plan, work)
        if count > 2:
            kept += sum(kernel.estimate(plan, work, job, frame))
        if count > 3:
            kept += sum(kernel.follow_pilots(plan, work))
    return kept


def stage_seconds(path: Path, repeats: int = 3) -> dict[str, float]:
    """Return each stage's time. Those inside the kernel are differences of cut-short runs."""
    runs = [[_timed_replay(path, count) for _ in range(repeats)] for count in range(1, 6)]
    ends = [min(run["kernel"] for run in same) for same in runs]
    whole = min(runs[-1], key=lambda run: run["all"])
    seconds = {
        name: end - before
        for name, end, before in zip(KERNEL_STAGES, ends, [0, *ends], strict=False)
    }
    seconds["bits and EVM"] = whole["decisions"]
    seconds["acquisition and renewals of Q"] = whole["acquisition"]
    seconds["Python between them"] = (
        whole["all"] - whole["kernel"] - whole["decisions"] - whole["acquisition"]
    )
    return seconds


def _timed_replay(path: Path, count: int) -> Counter[str]:
    spent: Counter[str] = Counter()
    whole_kernel = kernel.demodulate

    def timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **keywords: Any) -> Any:
            began = time.thread_time()
            result = work(*arguments, **keywords)
            spent[name] += time.thread_time() - began
            return result

        return run

    def cut_short(plan, work, job, *results):
        timed("kernel", _first_stages)(count, plan, work, job)
        whole_kernel(plan, work, job, *results)

    decoder = acquisition.Decoder
    with (
        patch.object(
            kernel, "demodulate", cut_short if count < 5 else timed("kernel", whole_kernel)
        ),
        patch.object(tracking, "score_frames", timed("decisions", tracking.score_frames)),
        patch.object(decoder, "decode", timed("acquisition", decoder.decode)),
        patch.object(decoder, "refine", timed("acquisition", decoder.refine)),
    ):
        timed("all", replay)(path, threads=1)
    return spent
