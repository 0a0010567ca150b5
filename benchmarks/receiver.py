"""The receiver's speed and memory, beside its baselines: python -m benchmarks.receiver"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import baselines
from benchmarks.stages import stage_seconds
from benchmarks.workload import WAVEFORM, write_workload
from sdrkit.cli.output import print_table
from sdrkit.experiments.receiving.replay import replay
from sdrkit.report.figures import new_figure

SDRKIT = (sys.executable, "-m", "sdrkit")
PLAIN = "plain NumPy on 16 antennas"


def best_times(
    cases: dict[str, Callable[[], object]], repeats: int
) -> dict[str, tuple[float, object]]:
    """Run the cases in turn, so that a busy moment hits them alike. Keep each one's best time."""
    best = dict.fromkeys(cases, (np.inf, None))
    for _ in range(repeats):
        for name, work in cases.items():
            began = time.perf_counter()
            result = work()
            best[name] = (min(best[name][0], time.perf_counter() - began), result)
    return best


def sdrkit_evm(path: Path, frames: int, **settings: int) -> list[float]:
    summary = replay(path, WAVEFORM, **settings).summary
    if summary["frames"] != frames:
        raise RuntimeError(f"only {summary['frames']} of {frames} frames were decoded")
    return summary["evm_db"]


def compare_rates(path: Path, frames: int, repeats: int, sionna: str | None) -> None:
    fractional = write_workload(path.with_name("fractional"), frames, fractional=True)
    cases = {
        "sdrkit, one core": partial(sdrkit_evm, path, frames, threads=1),
        "sdrkit, two cores": partial(sdrkit_evm, path, frames, threads=2),
        "sdrkit, every chain filtered": partial(sdrkit_evm, fractional, frames, threads=1),
        "sdrkit, Nc = 16": partial(sdrkit_evm, path, frames, threads=1, nc=16),
        PLAIN: partial(baselines.plain_receiver, path),
        "floor: convert": partial(baselines.conversion_floor, path),
        "floor: convert and Nc FFTs": partial(baselines.transform_floor, path),
    }
    times = best_times(cases, repeats)
    if sionna:
        times["Sionna's stock blocks"] = _sionna_time(sionna, path, frames)
    print_table(
        [
            [
                name,
                f"{frames * WAVEFORM.frame_length / seconds / 1e6:.3g}",
                f"{times[PLAIN][0] / seconds:.3g}",
                f"{seconds / times['sdrkit, one core'][0]:.3g}",
                "" if evm is None else " ".join(f"{value:.1f}" for value in evm),
            ]
            for name, (seconds, evm) in times.items()
        ],
        ["", "MS/s per antenna", "speed over plain", "time over sdrkit's", "EVM (dB)"],
    )


def _sionna_time(python: str, path: Path, frames: int) -> tuple[float, None]:
    """Sionna has its own environment, and reports its seconds per frame."""
    script = Path(__file__).with_name("sionna_receiver.py")
    return float(subprocess.check_output([python, script], text=True).split()[-1]) * frames, None


def show_stages(path: Path, frames: int, repeats: int) -> None:
    seconds = stage_seconds(path, repeats)
    rows = [
        [name, f"{spent / frames * 1e6:.0f}", f"{spent / sum(seconds.values()):.0%}"]
        for name, spent in seconds.items()
    ]
    print_table(rows, ["stage", "microseconds per frame", "share"])


def show_scaling(folder: Path, frames: int, repeats: int, plot: Path | None) -> None:
    counts = [4, 8, 16, 32, 64]
    paths = {count: write_workload(folder / f"k{count}", frames, count) for count in counts}
    cases = {count: partial(sdrkit_evm, paths[count], frames, threads=1) for count in counts}
    micros = (
        np.array([seconds for seconds, _ in best_times(cases, repeats).values()]) / frames * 1e6
    )
    print_table([["microseconds per frame", *micros.round().astype(int)]], ["antennas", *counts])
    if plot:
        figure, (axes,) = new_figure(size=(6, 3.4))
        axes.loglog(counts, micros, "o-", label="sdrkit, one core")
        axes.loglog(
            counts, micros[0] / counts[0] * np.array(counts), ":", label="in proportion to K"
        )
        axes.set_xticks(counts, counts)
        ticks = [100, 200, 500, 1000, 2000]
        axes.set_yticks(ticks, ticks)
        axes.minorticks_off()
        axes.set(xlabel="antennas, K", ylabel="microseconds per frame")
        axes.legend(frameon=False)
        figure.savefig(plot)


def command_cost(*command: object) -> tuple[float, float]:
    """Return a command's seconds, and its peak memory in MB."""
    # A child starts with its parent's peak, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", measure, *map(str, command)])
    seconds, peak = map(float, output.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def show_commands(folder: Path, path: Path, frames: int, repeats: int) -> None:
    one, tenth = (write_workload(folder / f"n{count}", count) for count in (1, frames // 10))
    report = ("--out", folder / "out", "--force")
    commands = {
        "python -c 'import numpy'": (sys.executable, "-c", "import numpy"),
        "sdrkit --help": (*SDRKIT, "--help"),
        "replay, 1 frame": (*SDRKIT, "replay", one),
        f"replay, {frames // 10} frames": (*SDRKIT, "replay", tenth),
        f"replay, {frames} frames": (*SDRKIT, "replay", path),
        f"replay with report, {frames // 10} frames": (*SDRKIT, "replay", tenth, *report),
        f"replay with report, {frames} frames": (*SDRKIT, "replay", path, *report),
    }
    costs = np.min([[command_cost(*each) for each in commands.values()] for _ in range(repeats)], 0)
    rows = [
        [name, f"{seconds:.2f}", f"{seconds / costs[0, 0]:.1f}", f"{peak:.0f}"]
        for name, (seconds, peak) in zip(commands, costs, strict=True)
    ]
    print_table(rows, ["whole command", "seconds", "over importing NumPy", "peak MB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=4000, help="4000 are 1 s of signal, in 2 GB")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--plot", type=Path, help="where to save the plot of time against K")
    parser.add_argument("--sionna", metavar="PYTHON", help="a Python that has Sionna installed")
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}\n")
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        path = write_workload(folder / "workload", options.frames)
        sdrkit_evm(path, options.frames)  # compiles the kernels, and reads the file into the cache
        for section in (
            partial(compare_rates, path, options.frames, options.repeats, options.sionna),
            partial(show_stages, path, options.frames, options.repeats),
            partial(show_scaling, folder, options.frames // 4, options.repeats, options.plot),
            partial(show_commands, folder, path, options.frames, options.repeats),
        ):
            section()
            print()


if __name__ == "__main__":
    main()
