"""Accuracy and cost of calibration. Run `python -m benchmarks.calibration [TRIALS]`.

The signals come from tests/bench.py, which shares no code with what it measures.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from sdrkit.calibration.health.inspection import inspect
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.calibration.measuring.sources import plane_wave
from sdrkit.core.geometry import line_array
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.lab.bench import open_bench
from sdrkit.experiments.runner import run
from tests.bench import Chains, calibrated, cramer_rao_bound, over_the_air

UNITS = ("deg", "dB", "samples")


def splitter(trials: int) -> None:
    errors, widths = [], []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        chains = Chains.draw(rng)
        calibration = calibrated(chains.record(rng))
        errors.append(chains.errors(calibration)[:, 1:])
        widths.append(calibration.uncertainty.stacked[:, 1:])
    print(f"8 channels, 10 dB, 65,536 samples, offsets within 2,000; {trials} trials")
    sizes, bounds = np.abs(np.hstack(errors)), cramer_rao_bound()
    for unit, size, width, bound in zip(UNITS, sizes, np.hstack(widths), bounds, strict=True):
        print(
            f"  worst {size.max():.4f} {unit}; RMS {np.sqrt(np.mean(size**2)) / bound:.2f} times "
            f"the Cramer-Rao bound; {np.mean(size < width):.1%} within the stated interval"
        )


def unequal_noise(trials: int) -> None:
    worst = 0.0
    for seed in range(trials):
        rng = np.random.default_rng([1, seed])
        chains = Chains.draw(rng)
        samples = chains.record(rng, snr_db=rng.uniform(3, 17, 8))
        samples += rng.uniform(0, 0.05, (8, 1)) * np.exp(2j * np.pi * rng.random((8, 1)))
        worst = max(worst, np.abs(chains.errors(calibrated(samples))[1]).max())
    print(f"SNR from 3 to 17 dB, DC up to the signal's level; {trials} trials")
    print(f"  worst gain error {worst:.3f} dB")


def angles(trials: int) -> None:
    array, settings, worst = line_array(8), StreamSettings(8), 0.0
    for seed in range(trials):
        rng = np.random.default_rng([2, seed])
        chains, degrees = Chains.draw(rng), [rng.uniform(-60, -5), rng.uniform(5, 60)]
        known = chains.receive(rng, over_the_air(rng, array, [20], 65536))
        calibration = calibrated(known, feed=plane_wave(array, settings, np.radians(20)))
        blocks = [Block(chains.receive(rng, over_the_air(rng, array, degrees, 65536)))]
        seen = inspect(blocks, settings, calibration=calibration, array=array)
        found = np.sort(np.degrees(seen.directions.arrivals.azimuths))
        worst = max(worst, np.abs(found - degrees).max() if len(found) == 2 else np.inf)
    print(f"Calibrated over the air at 20 degrees, then two sources within 60; {trials} trials")
    print(f"  worst angle error {worst:.3f} deg")


def tracking() -> None:
    print("The default experiment with a drift of 180 degrees and a jump of 90")
    for name, how in (("bursts", "bursts"), ("tone", {"source": "tone", "tone_frequency": 14e6})):
        simulator = {"drift_deg_per_s": 1.0, "jump_deg": 90, "jump_at": 0.155}
        settings = {"simulator": simulator, "receiver": {"tracking": how}}
        slopes = _true_phases(settings, np.array([0.0, 0.1]))
        simulator["drift_deg_per_s"] = np.pi / 0.35 * 0.1 / np.abs(np.diff(slopes)).max()
        result = run(settings).result
        times = np.array(result.phases.times)
        # The calibration holds the phases of the middle of its own capture.
        truth = _true_phases(settings, times) - _true_phases(settings, np.array([16384 / 30.72e6]))
        errors = np.abs(np.angle(np.exp(1j * (np.transpose(result.phases.phases) - truth))))
        jumps = [f"{1e3 * (j['time'] - 0.155):.1f}" for j in result.summary["tracking"]["jumps"]]
        print(
            f"  {name}: worst error {np.degrees(errors.max()):.2f} deg, RMS "
            f"{np.degrees(np.sqrt(np.mean(errors[1:] ** 2))):.2f} deg; jump found after "
            f"{', '.join(jumps)} ms, with frames 10 ms apart"
        )


def _true_phases(settings: dict, times: np.ndarray) -> np.ndarray:
    with open_bench(load_experiment(settings)) as bench:
        phases = bench.model.truth.user.receive.wander(times)
    return phases - phases[0]


def tdd() -> None:
    print("EVM of each stream of the default experiment")
    cases = {
        "perfect chains": {"simulator": {"chains": "perfect"}},
        "random chains, calibrated": {},
        "receive calibration only": {"calibration": {"reciprocity": False}},
        "no calibration": {"calibration": {"measure": False}},
    }
    for name, settings in cases.items():
        print(f"  {name}: {np.round(run(settings).result.summary['evm_db'] or [], 1)} dB")


def cost() -> None:
    rng = np.random.default_rng(3)
    samples = np.ascontiguousarray(
        Chains.draw(rng, 16).record(rng, samples=2**20 - 16384)[:, : 10**6]
    )
    own = _cpu_seconds(lambda: calibrated(samples))
    whole = _cpu_seconds(lambda: scipy.fft.fft(samples))
    tiled = _cpu_seconds(lambda: scipy.fft.fft(samples.reshape(16, -1, 1000)))
    print(f"16 channels of 1,000,000 samples: {own:.2f} s of CPU")
    print(
        f"  {own / whole:.1f} times their FFTs; {own / tiled:.1f} times FFTs of 1,000 points each"
    )
    for repeats in (1, 10):
        tracemalloc.start()
        calibrate(
            (Block(samples, 2 * 10**6 * index) for index in range(repeats)), StreamSettings(16)
        )
        print(
            f"  peak memory for {repeats} million: {tracemalloc.get_traced_memory()[1] >> 20} MiB"
        )
        tracemalloc.stop()


def _cpu_seconds(work: Callable[[], object]) -> float:
    spent = []
    for _ in range(5):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def main(trials: int = 200) -> None:
    with threadpool_limits(1):
        splitter(trials)
        unequal_noise(trials // 4)
        angles(trials // 8)
        tracking()
        tdd()
        cost()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
