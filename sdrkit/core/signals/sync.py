"""Finding a frame: where it starts, and its frequency offset.

1. Reduce the antennas to their few strongest directions, each at unit power. This collects the
   array gain, and leaves a jammer one direction at most as loud as the signal.
2. Look for the frame's own repetition, which no frequency offset hides.
3. Place the frame by matching its whole preamble, at each offset that the repetition allows.
4. Accept it only if the training shows a short channel, beyond what chance explains.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from sdrkit.core.estimation.delay import comb_basis, widest_window
from sdrkit.core.linalg import hermitian
from sdrkit.core.signals.ofdm import symbol_spectra, training_observations
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, RealArray

MAX_OFFSET = 1 / 16  # cycles per sample
_SPARE_DIRECTIONS = 3
_FALSE_CANDIDATE = 1e-3
_FALSE_FRAME = 1e-13


@dataclass(frozen=True)
class Detection:
    """The first sample of a frame by its strongest path, and its offset in cycles per sample."""

    start: int
    offset: float


@dataclass(frozen=True)
class Repetition:
    """In each (first, length) span of a frame, a sample equals the one `lag` later."""

    lag: int
    spans: tuple[tuple[int, int], ...]

    @property
    def length(self) -> int:
        return sum(length for _, length in self.spans)

    def refine(self, frame: ComplexArray, offset: float) -> float:
        """Return the frequency offset nearest to `offset` that this repetition shows."""
        index = np.concatenate([first + np.arange(length) for first, length in self.spans])
        products = np.sum(frame[:, index + self.lag] * frame[:, index].conj(), axis=-1)
        turn = np.sum(products * np.abs(products)) * np.exp(-2j * np.pi * offset * self.lag)
        return offset + float(np.angle(turn)) / (2 * np.pi * self.lag)


def repetitions(waveform: Waveform) -> list[Repetition]:
    """Return what repeats in a frame: the best for detection first, then ever finer ones."""
    size, found = waveform.fft_size, []
    if sync := waveform.sync:
        for lag in (sync.period, sync.period * max(1, sync.length * 2 // 3 // sync.period)):
            found.append(Repetition(lag, ((0, sync.length - lag),)))
    slots = waveform.training_starts[:, 0] - waveform.training.prefix
    spans = [(int(first), waveform.slot_length - size) for first in slots]
    if waveform.training.repeats > 1:
        found.append(Repetition(size, tuple(spans)))
    if not found:
        data = waveform.symbol_starts[len(slots) :][:16] - waveform.prefix
        found.append(Repetition(size, (*spans, *((int(first), waveform.prefix) for first in data))))
    return found


def _contrast(waveform: Waveform, repetition: Repetition) -> Repetition:
    """Return spans where the frame does not repeat. A tone does, so subtracting them cancels it."""
    if waveform.sync and repetition.lag < waveform.fft_size:
        return Repetition(repetition.lag, ((waveform.sync_length, repetition.length),))
    count = min(-(-3 * repetition.length // waveform.fft_size), waveform.data_symbols)
    starts = waveform.symbol_starts[-waveform.data_symbols :][:count]
    return Repetition(repetition.lag, tuple((int(first), waveform.fft_size) for first in starts))


def strongest_directions(samples: ComplexArray, count: int) -> ComplexArray:
    """Return the `count` principal components of (antennas, samples), each of unit power."""
    # Every third sample of a long window finds the directions as well as all would.
    sparse = samples[:, :: 1 if samples.shape[-1] < 8192 else 3]
    mean = sparse.mean(axis=-1, keepdims=True)
    centred = sparse - mean
    covariance = (centred @ hermitian(centred)).astype(complex) / centred.shape[-1]
    power = covariance.diagonal().real
    scale = 1 / np.sqrt(np.where(power > 0, power, np.inf))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    values = np.maximum(values[-count:], 1e-5 * values[-1] + 1e-20)
    weights = (hermitian(vectors[:, -count:] / np.sqrt(values)) * scale).astype(np.complex64)
    directions = weights @ samples
    directions -= weights @ mean
    return directions


class FrameDetector:
    """Looks for frames in a window of samples. It keeps nothing from one window to the next."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._repetitions = repetitions(waveform)
        self._coarse = coarse = self._repetitions[0]
        self._contrast = _contrast(waveform, coarse)
        self._cell = max(1, min(length for _, length in coarse.spans) // 8)
        self._slack = max(coarse.spans[0][1] + coarse.lag, waveform.slot_length)
        self._extent = max(map(sum, (*coarse.spans, *self._contrast.spans))) + coarse.lag
        training = waveform.training
        self._fields = [
            (first - training.prefix, waveform.slot_length, np.flatnonzero(training.slots == slot))
            for slot, first in enumerate(waveform.training_starts[:, 0])
        ]
        if waveform.sync:
            self._fields.append((0, waveform.sync_length, np.arange(waveform.streams)))
        # The match spans less than one frame, or it could pass over a short frame for the next.
        preamble, span = waveform.preamble_length, waveform.burst_length - waveform.prefix
        self._ahead = min(preamble, max(waveform.slot_length + waveform.prefix, span - preamble))
        self._behind = min(preamble, max(waveform.slot_length, span - self._ahead))
        # Slots can be alike, so a match at the far end may be one slot short of a frame beyond it.
        slots = len(waveform.training_starts)
        self._furthest = self._ahead - waveform.slot_length * (slots > 1)
        self.margin_before = waveform.preamble_length + self._cell
        self.margin_after = 2 * waveform.preamble_length + self._extent + 2 * self._cell

    def find(
        self, samples: ComplexArray, first: int, last: int, expected_offset: float | None = None
    ) -> Detection | None:
        """Return the earliest frame whose repetition shows between samples `first` and `last`.

        Samples that the margins ask for and that are not there count as silence.
        """
        directions = strongest_directions(samples, self._waveform.streams + _SPARE_DIRECTIONS)
        before = max(0, self.margin_before - first)
        after = max(0, last + self.margin_after - samples.shape[-1])
        signal = np.pad(directions, ((0, 0), (before, after))) if before or after else directions
        for candidate in self._candidates(signal, first + before, last + before):
            for offsets in self._offsets_to_try(candidate.offset, expected_offset):
                found = self._place(signal, candidate.start, offsets)
                if found.start - candidate.start > self._furthest:
                    continue
                if self._shows_channel(signal[:, found.start :], found.offset):
                    return Detection(found.start - before, found.offset)
        return None

    def _candidates(self, signal: ComplexArray, first: int, last: int) -> Iterator[Detection]:
        lag, cell = self._coarse.lag, self._cell
        run = self._waveform.preamble_length // cell
        starts = -(-(last - first) // cell)
        count = starts + run
        products, powers = _running_sums(signal[:, first:], lag, cell)

        def mean(sums: ComplexArray, where: Repetition) -> ComplexArray:
            edges = [
                (begin // cell, begin // cell + length // cell) for begin, length in where.spans
            ]
            total = sum(sums[:, b : b + count] - sums[:, a : a + count] for a, b in edges)
            return np.divide(total, cell * max(1, sum(b - a for a, b in edges)))

        both = (self._coarse, self._contrast)
        inside, outside = (mean(products, where) for where in both)
        variance = sum(mean(powers, where) ** 2 / where.length for where in both)
        scores = (inside - outside) / np.sqrt(variance + 1e-12)
        scores[np.abs(inside) < np.abs(outside)] = 0
        strength = np.sum(np.abs(scores) ** 2, axis=0)
        threshold = gammainccinv(len(signal), _FALSE_CANDIDATE)
        passed = -1
        for index in np.flatnonzero(strength[:starts] > threshold).tolist():
            if index > passed:
                peak = index + int(np.argmax(strength[index : index + run]))
                turn = np.angle(np.sum(scores[:, peak] * np.abs(scores[:, peak])))
                yield Detection(int(first + peak * cell), turn / (2 * np.pi * lag))
                passed = peak + self._slack // (2 * cell)

    def _offsets_to_try(self, measured: float, expected: float | None) -> Iterator[RealArray]:
        """The repetition gives the offset only up to whole cycles in its lag."""
        lag = self._coarse.lag
        if expected is not None:
            yield np.array([measured + round((expected - measured) * lag) / lag])
        cycles = int(np.ceil(MAX_OFFSET * lag))
        yield measured + np.arange(-cycles, cycles + 1) / lag

    def _place(self, signal: ComplexArray, near: int, offsets: RealArray) -> Detection:
        """Match each field of the preamble. All count alike, so a weak user is not missed."""
        first, count = near - self._behind, self._behind + self._ahead + 1
        match = np.zeros((len(offsets), count))
        for begin, length, streams in self._fields:
            segment = signal[:, first + begin :][:, : count + length - 1]
            size = scipy.fft.next_fast_len(segment.shape[-1])
            energy = np.cumsum(np.pad(np.abs(segment) ** 2, ((0, 0), (1, 0))), axis=-1, dtype=float)
            weights = 1 / (energy[:, length:] - energy[:, :count] + 1e-3 * length)
            spectrum = scipy.fft.fft(segment, size)
            template = self._waveform.preamble[streams, begin : begin + length]
            template = template / np.linalg.norm(template, axis=-1, keepdims=True)
            for row, offset in zip(match, offsets, strict=True):
                shifted = scipy.fft.fft(template * phasor(offset * np.arange(length)), size)
                peaks = scipy.fft.ifft(spectrum * shifted.conj()[:, None], overwrite_x=True)
                row += (np.sum(np.abs(peaks[..., :count]) ** 2, axis=0) * weights).sum(axis=0)
        best, lag = np.unravel_index(np.argmax(match), match.shape)
        start, offset = first + int(lag), float(offsets[best])
        for repetition in self._repetitions:
            offset = repetition.refine(signal[:, start:], offset)
        return Detection(start, offset)

    def _shows_channel(self, frame: ComplexArray, offset: float) -> bool:
        """Test whether the training is explained by a short channel, by Wilks' likelihood ratio."""
        waveform = self._waveform
        starts = waveform.training_window_starts
        spectra = symbol_spectra(frame, starts, waveform.fft_size, offset)
        ramp = phasor(waveform.backoff * waveform.subcarriers / waveform.fft_size)
        widest = widest_window(waveform, 0)
        estimates = [
            (observed.mean(axis=-2) * ramp[comb])[-(len(comb) // 4) :].astype(complex)
            for observed, comb in zip(
                training_observations(spectra, waveform), waveform.training.combs, strict=True
            )
        ]
        for width, rank in ((2, 3), (widest.width, widest.rank)):
            evidence, freedom = np.sum(
                [
                    _wilks(estimate, comb_basis(waveform, stream, width)[0][:, :rank])
                    for stream, estimate in enumerate(estimates)
                ],
                axis=0,
            )
            if evidence > gammainccinv(freedom, _FALSE_FRAME):
                return True
        return False


def _running_sums(signal: ComplexArray, lag: int, cell: int) -> tuple[ComplexArray, RealArray]:
    """Return the cumulative lag products and powers, at every `cell` samples."""
    length = (signal.shape[-1] - lag) // cell * cell
    now, later = (signal[:, at : at + length].reshape(len(signal), -1, cell) for at in (0, lag))
    products = np.einsum("dci,dci->dc", later, now.conj())
    powers = sum(np.einsum("dci,dci->dc", x.view("f4"), x.view("f4")) for x in (now, later)) / 2
    leading_zero = ((0, 0), (1, 0))
    return (
        np.pad(products, leading_zero).cumsum(axis=-1, dtype=complex),
        np.pad(powers, leading_zero).cumsum(axis=-1, dtype=float),
    )


def _wilks(values: ComplexArray, basis: ComplexArray) -> tuple[float, int]:
    """Return a statistic that is Gamma(freedom) when the basis explains nothing, and freedom."""
    rows, count = values.shape
    rank = basis.shape[1]
    total = values @ hermitian(values)
    total += (1e-4 * np.trace(total).real + 1e-20) * np.eye(rows)
    explained = values @ basis
    rest = total - explained @ hermitian(explained)
    log_ratio = np.linalg.slogdet(total)[1] - np.linalg.slogdet(rest)[1]
    return (count - (rows + rank) / 2) * log_ratio, rows * rank
