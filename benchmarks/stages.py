"""Where one core's time goes in a replay."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from sdrkit.experiments.receiving.replay import replay
from sdrkit.link.acquisition import Decoder
from sdrkit.link.kernels import demodulator as kernel
from sdrkit.link.kernels.compiler import step

KERNEL_STAGES = (
    "read, convert, calibrate, Q",
    "FFT",
    "channel estimate and W",
    "phase tracking",
    "apply W",
    "bits and EVM",
)


@intrinsic
def _ticks(_):
    def emit(context, builder, signature, arguments):
        kind = ir.FunctionType(ir.IntType(64), [])
        counter = cgutils.get_or_insert_function(builder.module, kind, "llvm.readcyclecounter")
        return builder.call(counter, [])

    return numba.int64(), emit


@step
def _lap(laps, stage):
    now = _ticks()
    laps[stage] += now - laps[-1]
    laps[-1] = now


@numba.njit(fastmath=True, error_model="numpy", _nrt=False)
def _demodulate_with_laps(plan, work, job, results, laps):
    """The kernel's own steps, with a look at the processor's clock after each."""
    laps[-1] = _ticks()
    for frame in range(job.next_frame[0], job.stop):
        results.energy[frame] = 0
        for symbol in range(len(plan.front_end.window_starts)):
            results.energy[frame] += kernel.first_stage(plan, work, job, frame, symbol)
            _lap(laps, 0)
            kernel.transform(plan, work, symbol)
            _lap(laps, 1)
        kernel.estimate(plan, work, job.shifts[frame], results, frame)
        _lap(laps, 2)
        clock, results.offset[frame] = kernel.follow_pilots(plan, work)
        _lap(laps, 3)
        kernel.equalise(plan, work, clock, results.symbols[frame])
        _lap(laps, 4)
        kernel.score(plan, results, frame)
        _lap(laps, 5)


def stage_seconds(path: Path, repeats: int) -> dict[str, float]:
    """Return each stage's time in the quickest replay, after one that compiles."""
    runs = [_timed_replay(path) for _ in range(repeats + 1)]
    return min(runs, key=lambda seconds: sum(seconds.values()))


def _timed_replay(path: Path) -> dict[str, float]:
    spent: Counter[str] = Counter()
    laps = np.zeros(len(KERNEL_STAGES) + 1, np.int64)

    def timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **keywords: Any) -> Any:
            began = time.perf_counter()
            result = work(*arguments, **keywords)
            spent[name] += time.perf_counter() - began
            return result

        return run

    with (
        patch.object(
            kernel,
            "demodulate",
            timed("kernel", lambda *given: _demodulate_with_laps(*given, laps)),
        ),
        patch.object(Decoder, "decode", timed("acquisition", Decoder.decode)),
        patch.object(Decoder, "refine", timed("acquisition", Decoder.refine)),
    ):
        timed("all", replay)(path, threads=1)
    return dict(zip(KERNEL_STAGES, spent["kernel"] * laps[:-1] / laps[:-1].sum(), strict=True)) | {
        "acquisition and renewals of Q": spent["acquisition"],
        "Python between them": spent["all"] - spent["kernel"] - spent["acquisition"],
    }
