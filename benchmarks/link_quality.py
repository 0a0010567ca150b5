"""The figures of docs/experiments.md: the default experiment and its variants, over many seeds.

Usage: python -m benchmarks.link_quality [SEEDS]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.cli.output import print_table
from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.receiving.replay import replay
from sdrkit.experiments.runner import run
from sdrkit.radios.sim.radio import open_sim

VARIANTS = [
    "chains=perfect calibration=off",
    "reciprocity=false",
    "calibration=off",
    "precoder=none",
    "users=3 user_spacing=1.5",
    "users=3 user_spacing=1.5 precoder=wideband",
]


def summaries(seed: int) -> dict[str, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder) / "recording"
        default = run({"seed": seed}, record=folder).summary
        found = {
            "default": default,
            "replayed": default | replay(recording).summary,
            # Its Q is renewed at other times, so the run's true angle is not its own.
            "replayed, Nc = 16": replay(recording, nc=16).summary,
        }
    for variant in VARIANTS:
        found[variant] = run(load_experiment(None, variant.split(), seed=seed)).summary
    return found


def row(name: str, runs: list[dict[str, Any]], defaults: list[dict[str, Any]]) -> list[str]:
    evm = np.array([each["evm_db"] for each in runs])
    change = evm - [each["evm_db"] for each in defaults]
    scored = [each for each in runs if "true_aoa_deg" in each]
    misses = [abs(each["aoa_deg"][0] - each["true_aoa_deg"]) for each in scored]
    return [
        name,
        ", ".join(f"{value:.1f}" for value in evm.mean(axis=0)),
        "" if "users" in runs[0] else f"{change.min():+.2f} to {change.max():+.2f}",
        f"{max(each['ber'] for each in runs):.1e}",
        f"{max(misses):.2f}" if misses else "",
    ]


def print_costs() -> None:
    began = time.process_time()
    run()
    between = time.process_time()
    samples = sum(block.length for block in open_sim().blocks(2_000_000))
    rate = samples / (time.process_time() - between) / 1e6
    print(f"The default run takes {between - began:.1f} s of CPU time.")
    print(f"The simulator streams {rate:.2f} MS/s on each of 16 antennas.")


def main(seeds: int) -> None:
    trials = [summaries(seed) for seed in range(seeds)]
    runs = {name: [trial[name] for trial in trials] for name in trials[0]}
    header = ["Link", "Mean EVM (dB)", "Against default (dB)", "Worst BER", "Worst angle (deg)"]
    print_table([row(name, each, runs["default"]) for name, each in runs.items()], header)
    print_costs()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
