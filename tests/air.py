"""A small channel for the receiver's tests, written apart from the product's simulator."""

import numpy as np
import scipy.fft

from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.link.transmitter import transmit_frames

PATHS = [(20, 0.0, 1.0), (-35, 1.7, 0.6), (50, 3.3, 0.5), (-5, 5.4, 0.4)]  # degrees, delay, gain


def sent(waveform, frames, seed=1, lead=300, tail=300):
    signal = np.concatenate(list(transmit_frames(waveform, frames, seed)), axis=-1)
    return np.pad(signal, ((0, 0), (lead, tail)))


def steering(antennas, degrees):
    return np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(degrees)))


def delayed(signal, delays):
    size = scipy.fft.next_fast_len(signal.shape[-1] + 64)
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(size) * np.asarray(delays, float)[..., None])
    return scipy.fft.ifft(scipy.fft.fft(signal, size) * ramp)[..., : signal.shape[-1]]


def through_paths(signal, antennas, paths=PATHS):
    """Each stream rides mostly one path, as after a precoder."""
    streams = len(signal)
    mixing = 0.15 * np.exp(1j * np.arange(len(paths) * streams)).reshape(len(paths), streams)
    mixing += np.eye(len(paths), streams)
    degrees, delays, gains = np.transpose(paths)
    arriving = delayed(mixing @ signal, delays) * gains[:, None]
    responses = np.stack([steering(antennas, angle) for angle in degrees], axis=1)
    return responses.astype(np.complex64) @ arriving.astype(np.complex64)


def stretched(signal, ppm, half=24):
    """Resample by a windowed sinc, so that the signal lasts `ppm` longer."""
    times = np.arange(signal.shape[-1]) / (1 + ppm * 1e-6)
    whole = np.floor(times).astype(int)
    padded = np.pad(signal, ((0, 0), (half, half + 200)))
    result = np.zeros(signal.shape, np.complex64)
    for tap in range(-half + 1, half + 1):
        distance = (times - whole - tap).astype(np.float32)
        weight = np.sinc(distance) * np.cos(np.pi * distance / (2 * half)) ** 2
        result += padded[:, whole + tap + half] * weight
    return result


def shifted(signal, cycles_per_sample):
    turn = np.exp(2j * np.pi * cycles_per_sample * np.arange(signal.shape[-1]))
    return signal * turn.astype(np.complex64)


def noise(rng, shape, power=1.0):
    pairs = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(np.sqrt(power / 2))
    return pairs.view(np.complex64)[..., 0]


def noisy(signal, snr_db, rng):
    """Add noise at this SNR per antenna, over the whole sampled band."""
    magnitudes = np.mean(np.abs(signal) ** 2, axis=0)
    power = magnitudes[magnitudes > 1e-3 * TRANSMIT_RMS**2].mean()
    return (signal + noise(rng, signal.shape, power * 10 ** (-snr_db / 10))).astype(np.complex64)


def evm_db(frames):
    return 10 * np.log10(np.mean([frame.error_power for frame in frames], axis=0))


def ber(frames):
    return sum(frame.bit_errors.sum() for frame in frames) / sum(f.bits.size for f in frames)
