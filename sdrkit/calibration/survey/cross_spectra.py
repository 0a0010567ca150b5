"""The covariance of aligned channels over time and frequency, in memory of a fixed size."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy.fft

from sdrkit.calibration.correction import swap_iq
from sdrkit.calibration.survey.alignment import RoughAlignment
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, IntArray, RealArray

SHORTEST_TILE = 32
# Tiles overlap, so only this share of their values is independent.
FRESH_SHARE = 7 / 8
_LONGEST_TILE = 1024
_BANDS = 64
_MOST_SEGMENTS = 64
_MOST_TILES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """Sums of y y^H, as (segments, bands, channels, channels), with the rough delays removed.

    Each cell sums `tiles[segment] * bins[band]` nearly independent values. `frequencies` are in
    cycles per sample. `spans` holds each segment's first and last sample on the earliest channel.
    `blur` is the variance in frequency that the window adds.
    """

    sums: ComplexArray
    frequencies: RealArray
    bins: IntArray
    tiles: IntArray
    spans: IntArray
    blur: float

    @property
    def by_band(self) -> ComplexArray:
        return self.sums.sum(axis=0, dtype=np.complex128)

    @property
    def counts(self) -> IntArray:
        """The number of values in each band, over all segments."""
        return self.bins * self.tiles.sum()

    def shows_delay(self, spread: float) -> bool:
        """Return whether a signal with this variance in frequency is wider than the window."""
        return spread > 2 * self.blur

    def during(self, segments: slice) -> "CrossSpectra":
        return replace(
            self, sums=self.sums[segments], tiles=self.tiles[segments], spans=self.spans[segments]
        )

    def among(self, channels: IntArray) -> "CrossSpectra":
        if len(channels) == self.sums.shape[-1]:
            return self
        return replace(self, sums=self.sums[:, :, channels[:, None], channels])


class SpectraAccumulator:
    """Takes chunks and keeps at most 64 segments, which grow longer as the stream does."""

    def __init__(self, alignment: RoughAlignment, stretch: int, total: int) -> None:
        """`stretch` is the typical length between gaps, and `total` how many samples are sure."""
        # The longest power of two that fits 32 times into the whole, and 4 times into a stretch.
        fitting = 1 << max(min(total // 32, stretch // 4), 1).bit_length() - 1
        self._tile = min(max(fitting, SHORTEST_TILE), _LONGEST_TILE)
        self._window = flat_top_window(self._tile)
        self._hop = round(FRESH_SHARE * self._tile)
        whole = np.rint(alignment.delays).astype(int)
        self.offsets = whole - whole[alignment.matched].min(initial=0)
        self._swapped = alignment.swapped
        frequencies = np.fft.fftfreq(self._tile)
        turns = np.exp(2j * np.pi * (alignment.delays - whole)[:, None] * frequencies)
        self._turns = turns.astype(np.complex64)
        self._edges, self._frequencies = _bands(alignment.spectrum, self._tile)
        self._held = Block(np.zeros((len(whole), 0), np.complex64))
        self._segment_tiles = 2 if total >= 48 * self._tile else 1
        channels, bands = len(whole), len(self._frequencies)
        self._sums = np.zeros((_MOST_SEGMENTS, bands, channels, channels), np.complex64)
        self._tiles = np.zeros(_MOST_SEGMENTS, int)
        self._spans = np.zeros((_MOST_SEGMENTS, 2), int)
        self._used = 0

    def push(self, chunk: Block) -> None:
        if chunk.start != self._held.stop:
            self._consume_rest()
            self._held = chunk
        else:
            joined = np.concatenate([self._held.data, chunk.data], axis=1)
            self._held = Block(joined, self._held.start)
        step = min(self._segment_tiles, _MOST_TILES_AT_ONCE)
        self._consume(self._whole_tiles // step, step)

    def finish(self) -> CrossSpectra:
        self._consume_rest()
        order = np.argsort(self._frequencies)
        slope = np.diff(self._window, prepend=0, append=0)
        blur = float(slope @ slope / (self._window @ self._window) / (2 * np.pi) ** 2)
        sums = self._sums[: self._used]
        for segment in sums:
            segment[:] = segment[order]
        tiles, spans = self._tiles[: self._used], self._spans[: self._used]
        bins = np.diff(self._edges)[order]
        return CrossSpectra(sums, self._frequencies[order], bins, tiles, spans, blur)

    @property
    def _whole_tiles(self) -> int:
        return max((self._held.length - self.offsets.max() - self._tile) // self._hop + 1, 0)

    def _consume_rest(self) -> None:
        self._consume(1, self._whole_tiles)

    def _consume(self, pieces: int, step: int) -> None:
        if not pieces * step:
            return
        spectra = self._transform(pieces, step)
        sums = np.empty((pieces, *self._sums.shape[1:]), np.complex64)
        for band, (low, high) in enumerate(pairwise(self._edges)):
            values = spectra[:, :, low:high].reshape(pieces, len(self.offsets), -1)
            np.matmul(values, values.conj().swapaxes(1, 2), out=sums[:, band])
        length = step * self._hop
        for index, piece in enumerate(sums):
            self._add(piece, step, self._held.start + index * length)
        used = pieces * length
        self._held = Block(self._held.data[:, used:], self._held.start + used)

    def _transform(self, pieces: int, step: int) -> ComplexArray:
        """Return (pieces, channels, bins, tiles), so that a band is one contiguous run."""
        spectra = np.empty((pieces, len(self.offsets), self._tile, step), np.complex64)
        window = self._window.astype(np.complex64)
        for channel, row in enumerate(self._held.data):
            row = swap_iq(row) if self._swapped[channel] else row
            tiles = np.lib.stride_tricks.sliding_window_view(row, self._tile)
            tiles = tiles[self.offsets[channel] :: self._hop][: pieces * step]
            transformed = scipy.fft.fft(tiles * window, overwrite_x=True)
            transformed *= self._turns[channel]
            spectra[:, channel] = transformed.reshape(pieces, step, -1).swapaxes(1, 2)
        return spectra

    def _add(self, sums: ComplexArray, tiles: int, start: int) -> None:
        if not self._used or self._tiles[self._used - 1] >= self._segment_tiles:
            if self._used == _MOST_SEGMENTS:
                self._merge_pairs()
            self._spans[self._used, 0] = start
            self._used += 1
        last = self._used - 1
        self._sums[last] += sums
        self._tiles[last] += tiles
        self._spans[last, 1] = start + (tiles - 1) * self._hop + self._tile

    def _merge_pairs(self) -> None:
        half = _MOST_SEGMENTS // 2
        for values in (self._sums, self._tiles):
            for index in range(half):
                values[index] = values[2 * index] + values[2 * index + 1]
            values[half:] = 0
        self._spans[:half] = np.stack([self._spans[::2, 0], self._spans[1::2, 1]], axis=1)
        self._used = half
        self._segment_tiles *= 2


def flat_top_window(tile: int) -> RealArray:
    """Return a window whose squares add to one when tiles overlap by an eighth.

    Every sample then counts equally, which an estimate needs to reach the Cramer-Rao bound.
    """
    ramp = np.sin(np.pi / 2 * (np.arange(tile // 8) + 0.5) / (tile // 8))
    return np.concatenate([ramp, np.ones(tile - 2 * len(ramp)), ramp[::-1]])


def _bands(spectrum: RealArray, tile: int) -> tuple[IntArray, RealArray]:
    """Return band edges in FFT order and each band's centre. Bands are narrow where power is."""
    below = np.concatenate([[0], np.cumsum(spectrum)]) / spectrum.sum()
    borders = np.interp(np.arange(tile + 1) - 0.5, np.linspace(0, tile, len(below)), below)
    power = np.fft.ifftshift(np.diff(borders)) + 1e-9
    # Half of the bands are shared out by power, and half by width.
    rank = np.cumsum(power / power.sum() + 1 / tile) * (_BANDS / 2)
    starts = np.flatnonzero(np.diff(np.floor(rank - 1e-6), prepend=-1))
    edges = np.unique([*starts, tile // 2, tile])
    moments = np.add.reduceat(power * np.fft.fftfreq(tile), edges[:-1])
    return edges, moments / np.add.reduceat(power, edges[:-1])
