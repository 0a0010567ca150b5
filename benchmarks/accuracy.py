"""The receiver against theory, noise and real recordings: python -m benchmarks.accuracy"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import erfcinv

import sdrkit
from sdrkit.cli.output import print_table
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from tests import air
from tests.cli.test_real_recordings import OPENOFDM, RENEW

DEFAULT = sdrkit.load_waveform()
Row = tuple[str, str]


def decode(samples: np.ndarray, waveform=DEFAULT, **settings) -> list[sdrkit.Frame]:
    return list(sdrkit.Receiver(waveform, seed=1, **settings).frames([samples]))


def listed(values) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def white_noise(rng: np.random.Generator) -> Iterator[Row]:
    waveform, snr = sdrkit.load_waveform(streams=1, modulation="qpsk"), 10 ** (7 / 10)
    signal = air.shifted(air.delayed(air.sent(waveform, 100), 0.4), 2e-3)
    for antennas in (1, 4, 16):
        samples = air.steering(antennas, 33)[:, None] * signal
        variance = TRANSMIT_RMS**2 * 512 / 416 * antennas / snr
        ber = air.ber(decode(samples + air.noise(rng, samples.shape, variance), waveform))
        loss_db = 10 * np.log10(snr / (2 * erfcinv(2 * ber) ** 2))
        yield f"loss against theory, K = {antennas}", f"{loss_db:.2f} dB"


def acquisition(rng: np.random.Generator, trials: int = 100) -> Iterator[Row]:
    for snr_db in (-5, -12):
        errors = []
        for _ in range(trials):
            cfo_hz, ppm = rng.choice([-300e3, 300e3]), rng.choice([-50, 50])
            burst = air.stretched(air.sent(DEFAULT, 1, lead=int(rng.integers(5000))), ppm)
            samples = air.shifted(air.through_paths(burst, 16), cfo_hz / DEFAULT.sample_rate)
            errors += [frame.cfo_hz - cfo_hz for frame in decode(air.noisy(samples, snr_db, rng))]
        found = f"{len(errors)} of {trials}, offset within {np.abs(errors).max():.0f} Hz"
        yield f"bursts found at {snr_db} dB", found
    blocks = (air.noise(rng, (16, 100_000)) for _ in range(100))
    yield (
        "frames in 10 million samples of noise",
        str(len(list(sdrkit.Receiver(DEFAULT).frames(blocks)))),
    )


def jammer(rng: np.random.Generator) -> Iterator[Row]:
    clean = air.through_paths(air.sent(DEFAULT, 20), 16)
    samples = air.noisy(clean, 15, rng)
    jamming = air.noise(rng, clean.shape[1:], 100 * np.mean(np.abs(clean) ** 2))
    for degrees in (-60, 5, 26):
        frames = decode(samples + np.outer(air.steering(16, degrees), jamming))
        loss = air.evm_db(frames) - air.evm_db(decode(samples))
        yield f"jammer at {degrees} deg", f"{len(frames)} of 20 frames, loss {listed(loss)} dB"


def real_recordings(folder: Path) -> Iterator[Row]:
    for name, (streams, symbols, modulation, reference) in RENEW.items():
        frame = sdrkit.load_waveform(
            "renew", streams=streams, data_symbols=symbols, modulation=modulation
        )
        evm_db = sdrkit.replay(folder / "renew" / name, frame).summary["evm_db"]
        yield name, f"EVM {listed(evm_db)} dB, reference {listed(reference)}"
    for name, (packets, _, reference) in OPENOFDM.items():
        result = sdrkit.replay(folder / "openofdm" / name, "802.11a")
        evm_db = 10 * np.log10(np.median(result.history.error_powers))
        found = (
            f"{result.summary['frames']} of {packets} packets, {result.summary['cfo_hz']:.0f} Hz"
        )
        yield name, f"{found}, median EVM {evm_db:.2f} dB, reference {reference}"


def main() -> None:
    rng = np.random.default_rng(0)
    rows = [*white_noise(rng), *acquisition(rng), *jammer(rng)]
    if folder := os.environ.get("SDRKIT_TEST_DATA"):
        rows += real_recordings(Path(folder))
    print_table(rows)


if __name__ == "__main__":
    main()
