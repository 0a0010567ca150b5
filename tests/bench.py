"""A calibration bench made of plain NumPy: common sources, and chains with known errors."""

from dataclasses import dataclass

import numpy as np

from sdrkit.calibration.health.inspection import inspect
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.core.linalg import complex_normal
from sdrkit.core.streams import Block, StreamSettings

LEVEL = 0.05
MARGIN = 8192


def noise_source(rng, length, band=0.8, centre=0.0):
    inside = np.abs(np.fft.fftfreq(length) - centre) < band / 2
    return np.fft.ifft(complex_normal(rng, length) * inside) * length / np.sqrt(inside.sum())


def tone_source(rng, length, frequency=0.1037):
    return np.exp(
        2j * np.pi * (round(frequency * length) / length * np.arange(length) + rng.random())
    )


def burst_source(rng, length, on=2400, every=9000):
    """OFDM with a cyclic prefix and the same first symbol in each burst, and silence between."""
    grid = rng.choice([1, 1j, -1, -1j], (-(-length // every), on // 80, 64))
    grid[:, 0] = grid[0, 0]
    grid[..., [0, *range(27, 38)]] = 0
    symbols = np.fft.ifft(grid)[..., np.arange(-16, 64)] * 64 / np.sqrt(52)
    bursts = symbols.reshape(len(grid), -1)
    return np.pad(bursts, ((0, 0), (every - bursts.shape[1], 0))).ravel()[:length]


def repeating_source(rng, length, period=1024):
    return np.resize(noise_source(rng, period), length)


@dataclass
class Chains:
    gains: np.ndarray
    delays: np.ndarray

    @classmethod
    def draw(cls, rng, channels=8, offset=2000.0, gain_db=2.0):
        gains = 10 ** (rng.uniform(-gain_db, gain_db, channels) / 20)
        gains = gains * np.exp(2j * np.pi * rng.random(channels))
        delays = rng.uniform(-offset, offset, channels)
        gains[0], delays[0] = 1, 0
        return cls(gains, delays)

    def receive(self, rng, signals, snr_db=10.0, ripple=None):
        """Pass one signal, or one per channel, through the chains. Both margins are cut off."""
        frequencies = np.fft.fftfreq(signals.shape[-1])
        response = np.exp(-2j * np.pi * self.delays[:, None] * frequencies)
        response *= ripple(frequencies) if ripple else 1
        clean = np.fft.ifft(np.fft.fft(signals) * response)[:, MARGIN:-MARGIN]
        noise = complex_normal(rng, clean.shape) * 10 ** (-np.reshape(snr_db, (-1, 1)) / 20)
        return (LEVEL * self.gains[:, None] * (clean + noise)).astype(np.complex64)

    def record(self, rng, source=noise_source, samples=65536, snr_db=10.0, **shape):
        return self.receive(rng, source(rng, samples + 2 * MARGIN, **shape), snr_db)

    def errors(self, calibration):
        """Return the errors in degrees, dB and samples, as (3, channels)."""
        reference = calibration.reference
        ratio = calibration.gains / (self.gains / self.gains[reference])
        late = calibration.delays - (self.delays - self.delays[reference])
        return np.array([np.angle(ratio, deg=True), 20 * np.log10(np.abs(ratio)), late])


def calibrated(samples, **options):
    return calibrate([Block(samples)], StreamSettings(len(samples)), **options)


def inspected(samples, **options):
    return inspect([Block(samples)], StreamSettings(len(samples)), **options)


def over_the_air(rng, array, degrees, samples=16384, source=noise_source, amplitudes=1.0):
    """Return what the antennas hear from independent sources, with margins."""
    signals = np.array([source(rng, samples + 2 * MARGIN) for _ in degrees])
    return (array.steering(np.radians(degrees)).T * amplitudes) @ signals


def cramer_rao_bound(samples=65536, channels=8, snr_db=10.0, band=0.8):
    """Return the least RMS error between two equal channels, in degrees, dB and samples."""
    in_band = 10 ** (snr_db / 10) / band
    phase = np.sqrt((1 + 1 / (channels * in_band)) / (samples * band * in_band))
    return np.array(
        [np.degrees(phase), 20 / np.log(10) * phase, phase * np.sqrt(3) / (np.pi * band)]
    )
