"""Finding one signal in another when the two share neither a start, a carrier nor a phase."""

from functools import lru_cache

import numpy as np
import scipy.fft

from sdrkit.core.signals.shifts import delay_response, delayed, phasor
from sdrkit.core.types import ComplexArray, IntArray

# Noise alone passes this many standard deviations once in 1e15 lags.
_CLEAR_PEAK = 6.0
# A fractional delay is searched on this grid, in samples, over a spectrum summed into these bins.
_DELAY_BINS = 128
_DELAY_GRID = np.linspace(-1, 1, 65)
# The furthest, in samples, that a coarse lag may be wrong.
_EDGE = 32


def find_lag(samples: ComplexArray, template: ComplexArray) -> int | None:
    """Return where `template` begins in `samples`, or None. Both are (rows, samples).

    Products of neighbouring samples are compared. They lose every gain's phase, and turn a
    frequency offset into one constant, so one correlation serves all rows and offsets.
    """
    heard, wanted = _neighbour_products(samples), _neighbour_products(template)
    heard -= heard.mean()
    size = scipy.fft.next_fast_len(len(heard))
    spectrum = scipy.fft.fft(heard, size) * scipy.fft.fft(wanted, size).conj()
    match = np.abs(scipy.fft.ifft(spectrum)[: len(heard) - len(wanted) + 1])
    by_chance = np.linalg.norm(wanted) * np.linalg.norm(heard) / np.sqrt(len(heard))
    return int(match.argmax()) if match.max() > _CLEAR_PEAK * by_chance else None


def frequency_offset(heard: ComplexArray, wanted: ComplexArray) -> float:
    """Return how far `heard` lies above `wanted`, in cycles per sample. Rows are paired."""
    size = scipy.fft.next_fast_len(2 * heard.shape[-1])
    power = np.abs(scipy.fft.fft(heard * wanted.conj(), size)) ** 2
    total = power.reshape(-1, size).sum(axis=0)
    peak = int(total.argmax())
    turns = (peak + _vertex(np.sqrt(total.take([peak - 1, peak, peak + 1], mode="wrap")))) / size
    return turns - round(turns)


def residual_delay(heard: ComplexArray, wanted: ComplexArray) -> float:
    """Return by how many samples one row is late, if that is no more than a few dozen."""
    size = scipy.fft.next_fast_len(len(heard))
    cross = scipy.fft.fft(heard, size) * scipy.fft.fft(wanted, size).conj()
    lags = np.arange(-_EDGE, _EDGE + 1)
    whole = lags[np.abs(scipy.fft.ifft(cross)[lags]).argmax()]
    # Within a sample of the peak the cross-spectrum is smooth, so a few bins hold all of it.
    edges, steering = _delay_search(size)
    smooth = scipy.fft.fftshift(cross * delay_response(-whole, size) if whole else cross)
    match = np.abs(np.add.reduceat(smooth, edges) @ steering)
    peak = int(match[1:-1].argmax()) + 1
    step = _DELAY_GRID[1] - _DELAY_GRID[0]
    return float(whole + _DELAY_GRID[peak] + step * _vertex(match[peak - 1 : peak + 2]))


def phase_track(heard: ComplexArray, wanted: ComplexArray, window: int) -> ComplexArray:
    """Return the phase of `heard` against `wanted` around each sample, as unit phasors."""
    products = np.pad((heard * wanted.conj()).sum(axis=0), (window // 2 + 1, window // 2))
    running = np.cumsum(products, dtype=np.complex128)
    span = 2 * (window // 2) + 1
    return phase_only(running[span:] - running[:-span])


def aligned(samples: ComplexArray, reference: ComplexArray) -> tuple[ComplexArray, float] | None:
    """Move all rows together, until the first matches `reference` in time and frequency.

    Return them cut to the reference's length, with the frequency offset that they had. Phase is
    left as it is. None says that the first row does not hold the reference.
    """
    lag = find_lag(samples[:1], reference[None])
    if lag is None:
        return None
    size = scipy.fft.next_fast_len(len(reference) + 2 * _EDGE)
    window, wanted = (
        padded_slice(samples, lag - _EDGE, size),
        padded_slice(reference[None], -_EDGE, size),
    )
    offset = frequency_offset(window[:1], wanted)
    # Turning about the middle keeps an error in the offset from becoming an error in phase.
    window *= phasor(-offset * (np.arange(size) - size / 2))
    window = delayed(window, -residual_delay(window[0], wanted[0]))
    return window[:, _EDGE : _EDGE + len(reference)], offset


def padded_slice(samples: ComplexArray, first: int, length: int) -> ComplexArray:
    """Return a copy of `length` samples from `first`, with zeros for any that lie outside."""
    window = np.zeros((len(samples), length), np.complex64)
    inside = samples[:, max(first, 0) : max(first + length, 0)]
    window[:, max(-first, 0) :][:, : inside.shape[1]] = inside
    return window


def without_dc(samples: ComplexArray) -> ComplexArray:
    return samples - samples.mean(axis=-1, keepdims=True, dtype=np.complex128).astype(np.complex64)


def phase_only(values: ComplexArray) -> ComplexArray:
    """Return each value's phase as a phasor, and 1 for zero."""
    return phasor(np.angle(values) / (2 * np.pi))


@lru_cache(maxsize=8)
def _delay_search(size: int) -> tuple[IntArray, ComplexArray]:
    """Return where each bin begins, and what each delay of the grid undoes in it."""
    edges = np.linspace(0, size, _DELAY_BINS + 1).astype(int)
    frequencies = ((edges[:-1] + edges[1:] - 1) / 2 - size // 2) / size
    return edges[:-1], phasor(np.outer(frequencies, _DELAY_GRID))


def _neighbour_products(samples: ComplexArray) -> ComplexArray:
    centred = without_dc(samples)
    return (centred[:, 1:] * centred[:, :-1].conj()).sum(axis=0)


def _vertex(three: ComplexArray) -> float:
    """Return where the parabola through three values peaks, relative to the middle one."""
    before, middle, after = map(float, three)
    curvature = 2 * middle - before - after
    return float(np.clip((after - before) / (2 * curvature), -1, 1)) if curvature > 0 else 0.0
