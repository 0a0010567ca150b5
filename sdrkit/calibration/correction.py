"""Removing the errors that a calibration holds from a stream of blocks."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdrkit.calibration.model import Calibration
from sdrkit.core.signals.delays import fractional_delay_taps
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray

_TILE = 1024
_DELAY_TAPS = 65
_DELAY_BAND = 0.92
_RIPPLE_TAPS = 65
_REACH = _DELAY_TAPS // 2 + _RIPPLE_TAPS // 2
_HOP = _TILE - 2 * _REACH


class Corrector:
    """Blocks in, corrected blocks out, at the same sample indices.

    The filters run on tiles counted from the start of each unbroken stretch, so the output does not
    depend on where blocks were cut. It lags by up to a tile plus the largest delay, until `flush`
    or a gap. Samples that a delay would fetch from outside the stretch are zero, or with
    `trim` the instants at which any channel lacks its sample are left out.
    """

    def __init__(self, calibration: Calibration, *, trim: bool = False) -> None:
        self.calibration = calibration
        whole = np.rint(calibration.delays).astype(int)
        self._filters = _inverse_filters(calibration).astype(np.complex64)
        # Zeros go ahead of each stretch, so that every channel's first tile starts within `_held`.
        self._lead = _REACH - min(whole.min(), 0)
        self._offsets = whole + self._lead - _REACH
        self._span = self._offsets.max() + 2 * _REACH
        self._margins = (max(-whole.min(), 0), max(whole.max(), 0)) if trim else (0, 0)
        self._held: list[ComplexArray] = []
        # The first index that may be put out, the next one due, and the end of what has come in.
        self._first = self._start = self._stop = 0
        self._is_calibration = False

    def push(self, block: Block) -> list[Block]:
        self.calibration.require_channels(block.channels)
        continues = block.start == self._stop and block.is_calibration == self._is_calibration
        done = [] if continues else self.flush()
        if not self._held:
            self._held = [np.zeros((block.channels, self._lead), np.complex64)]
            self._start, self._is_calibration = block.start, block.is_calibration
            self._first = block.start + self._margins[0]
        self._held.append(undo_mixers(block.samples, self.calibration))
        self._stop = block.stop
        tiles = (self._lead + self._stop - self._start - self._span) // _HOP
        return done + self._emit(tiles * _HOP)

    def flush(self) -> list[Block]:
        if not self._held:
            return []
        self._held.append(np.zeros((self.calibration.channels, self._span + _HOP), np.complex64))
        done = self._emit(self._stop - self._margins[1] - self._start)
        self._held = []
        return done

    def _emit(self, count: int) -> list[Block]:
        if count <= 0:
            return []
        held = np.concatenate(self._held, axis=1)
        length = -(-count // _HOP) * _HOP + 2 * _REACH
        output = np.empty((len(held), count), np.complex64)
        for channel, offset in enumerate(self._offsets):
            samples = held[channel, offset : offset + length]
            output[channel] = _filter_tiles(samples, self._filters[channel])[:count]
        self._held = [held[:, count:].copy()]
        first, self._start = max(self._start, self._first), self._start + count
        if first >= self._start:
            return []
        return [Block(output[:, first - self._start :], int(first), self._is_calibration)]


def corrected_blocks(
    blocks: Iterable[Block], calibration: Calibration, *, trim: bool = False
) -> Iterator[Block]:
    corrector = Corrector(calibration, trim=trim)
    for block in blocks:
        yield from corrector.push(block)
    yield from corrector.flush()


def undo_mixers(samples: ComplexArray, calibration: Calibration) -> ComplexArray:
    """Return a copy without swapped I and Q, DC and images: the errors that have no memory."""
    result = np.array(samples, np.complex64, order="C")
    with np.errstate(invalid="ignore", over="ignore"):
        for channel in calibration.swapped:
            result[channel] = swap_iq(result[channel])
        if calibration.dc is not None:
            result -= calibration.dc.astype(np.complex64)[:, None]
        if calibration.images is not None:
            images = calibration.images.astype(np.complex64)[:, None]
            result -= images * result.conj()
            result *= 1 / (1 - np.abs(images) ** 2)
    return result


def swap_iq(samples: ComplexArray) -> ComplexArray:
    return 1j * samples.conj()


def _inverse_filters(calibration: Calibration) -> ComplexArray:
    """Return the spectra, over one tile, of filters that undo all but the whole-sample delays."""
    frequencies = np.fft.fftfreq(_TILE)
    fractions = calibration.delays - np.rint(calibration.delays)
    taps = fractional_delay_taps(fractions, _DELAY_TAPS, _DELAY_BAND)
    taps[fractions == 0] = np.arange(_DELAY_TAPS) == _DELAY_TAPS // 2
    spectra = np.fft.fft(taps[:, ::-1], _TILE) * np.exp(
        2j * np.pi * frequencies * (_DELAY_TAPS // 2)
    )
    if calibration.ripple:
        impulses = np.fft.ifft(1 / calibration.ripple.at(frequencies))
        spectra *= np.fft.fft(impulses * (np.abs(frequencies * _TILE) <= _RIPPLE_TAPS // 2))
    return spectra / calibration.gains[:, None]


def _filter_tiles(samples: ComplexArray, spectrum: ComplexArray) -> ComplexArray:
    """Overlap-save. A NaN stays one sample wide, where the FFT would spread it over the tile."""
    import scipy.fft  # Slow to import, and a flat calibration never needs it.

    broken = ~np.isfinite(samples)
    clean = np.where(broken, np.complex64(0), samples) if broken.any() else samples
    tiles = np.lib.stride_tricks.sliding_window_view(clean, _TILE)[::_HOP]
    filtered = scipy.fft.ifft(scipy.fft.fft(tiles) * spectrum, overwrite_x=True)
    output = filtered[:, _REACH:-_REACH].ravel()
    output[broken[_REACH:-_REACH]] = np.nan
    return output
