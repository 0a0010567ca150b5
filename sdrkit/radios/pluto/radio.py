"""`pluto:ip:HOST[:PORT]` and `pluto:usb:...`, or several of them with commas between."""

import math
import re
import time
from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.radios.base import Radio, RadioRequest, new_tuning
from sdrkit.radios.limits import coercions, receiver_coercions, require_within
from sdrkit.radios.live import LiveRadio
from sdrkit.radios.pluto import tuning
from sdrkit.radios.pluto.board import Board, StalledError, longest_buffer
from sdrkit.radios.untimed import repeat_and_capture

_KERNEL_BUFFERS = 4
_BUFFER_SECONDS = 0.04
_SHORTEST, _LONGEST = 1 << 14, 1 << 20
# A buffer is a whole number of the DMA's words, and this many samples always is.
_WORD = 4
# An address with nothing after the colon would make libiio search for a device.
_ADDRESS = re.compile(r"(ip|usb):[!-~]+|local:")
_STALL = ("The Pluto stalled", "Each stall is marked as a gap.")
_LOSS = (
    "The Pluto lost samples",
    "Each loss is marked as a gap, of estimated length. USB carries about 5 MS/s on one channel, "
    "or 1.8 MS/s on each of two.",
)


def open_pluto(address: str, request: RadioRequest) -> Radio:
    uris = [part.strip().removeprefix("pluto:") for part in address.split(",")]
    for uri in uris:
        if not _ADDRESS.fullmatch(uri):
            raise InputError(
                f"'pluto:{address}' names no device. Write it like pluto:ip:192.168.2.1 or "
                "pluto:usb:1.4.5; 'iio_info -s' lists the addresses."
            )
    if len(set(uris)) < len(uris):
        raise InputError(f"'pluto:{address}' names one device twice. List each once.")
    with ExitStack() as undo:
        boards = []
        for uri in uris:
            boards.append(Board(uri))
            undo.callback(boards[-1].close)
        if len(boards) == 1:
            radio = PlutoRadio(boards[0], request)
        else:
            from sdrkit.radios.pluto.array import PlutoArray

            radio = PlutoArray(boards, request)
        undo.pop_all()
    return radio


class PlutoRadio(LiveRadio):
    """One board. It stamps no times, so the host's clock gives the length of each gap."""

    def __init__(self, board: Board, request: RadioRequest) -> None:
        super().__init__()
        self.board = board
        self._channels = request.channels or board.channels
        self.tx_channels = self._channels if request.tx_channels is None else request.tx_channels
        tuning.require_channels(board, self._channels)
        tuning.require_channels(board, self.tx_channels, "tx_channels")
        self.settings = tuning.tune_receiver(board, request, self._channels)
        assert self.settings.frequency
        self.gain_range_db = tuning.gain_range(self.settings.frequency)
        self.warnings += receiver_coercions(request, self.settings)
        if self._channels > 2:
            self._join_chips()
        asked = request.tx_gain_db
        self._asked_tx_gain_db = tuning.DEFAULT_TX_GAIN_DB if asked is None else asked
        self._is_tuned_to_send = self._is_sending = False
        self._epoch: float | None = None
        self._next = 0

    def snapshot(self, samples: int) -> Block:
        self._halt()
        start = self._start_after_gap()
        data = self._one_buffer(self.board, self._channels, samples)
        self._next = start + samples
        self.check()
        return Block(data, start)

    def transmit(self, samples: ComplexArray) -> None:
        samples = self.sendable(samples)
        samples = np.tile(samples, _WORD // math.gcd(samples.shape[1], _WORD))
        _require_room(samples.shape[1], self.tx_channels, "send")
        self._is_sending = True
        if not self._is_tuned_to_send:
            tuning.tune_transmitter(self.board, self.settings)
            self._is_tuned_to_send = True
        self.tx_gain_db = self.board.send(samples, self._asked_tx_gain_db)
        for warning in coercions("tx_gain_db", self._asked_tx_gain_db, self.tx_gain_db):
            self.warn(warning)

    def stop_transmitting(self) -> None:
        if self._is_sending and not self.board.silence():
            self.warn(
                f"The Pluto at {self.board.uri} could not be told to stop sending. It stops when "
                "it sees the connection close; unplug it to be sure."
            )
        self._is_sending = False

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        time.sleep(max((at or 0.0) - self._seconds(), 0))
        self._next = max(self._next, round((at or 0.0) * self.sample_rate))
        return repeat_and_capture(self, self, burst)

    def set_gain(self, gain_db: float) -> None:
        assert self.gain_range_db
        require_within("gain_db", gain_db, self.gain_range_db, "the AD936x at this frequency")
        gains = tuning.set_gain(self.board, self._channels, gain_db)
        self.settings = replace(self.settings, gains_db=gains)

    def locks(self) -> dict[str, bool]:
        return self.board.locks()

    def close(self) -> None:
        try:
            super().close()
        finally:
            self.board.close()

    def _receive(self, samples: int | None) -> Generator[Block, None, None]:
        """What fits one buffer is whole, however slow the link. The rest is streamed."""
        if samples and samples <= min(_LONGEST, self.sample_rate):
            length, depth = samples, 1
        else:
            wanted = 1 << int(np.log2(_BUFFER_SECONDS * self.sample_rate))
            length, depth = min(max(wanted, _SHORTEST), _LONGEST), _KERNEL_BUFFERS
        flushed, has_stalled = depth, False
        try:
            while True:
                try:
                    for block in self._unbroken(length, depth, flushed):
                        has_stalled = False
                        yield block
                except StalledError:
                    if has_stalled:
                        raise
                    has_stalled = True
                    self.count_event(*_STALL)
                flushed = 0
        finally:
            self.board.close_receiver()

    def _unbroken(self, length: int, depth: int, flushed: int) -> Generator[Block, None, None]:
        """Yield buffers until samples are lost.

        The board says that it lost some, but not between which of its queued buffers. So the
        queue is thrown away, and only a first buffer, which has no seam, is kept.
        """
        board, count = self.board, 0
        board.open_receiver(self._channels, _whole_words(length), depth)
        for _ in range(flushed):
            board.read()
        start, began = self._start_after_gap(), time.monotonic()
        while True:
            data = board.read()[:, :length]
            is_lost = board.has_overflowed()
            if is_lost is None:
                produced = (time.monotonic() - began) * self.sample_rate
                is_lost = produced > (count + depth) * length
            if not (is_lost and count):
                self._next = start + (count + 1) * length
                yield Block(data, start + count * length)
            if is_lost or depth == 1:
                self.count_event(*_LOSS)
                return
            count += 1

    def _one_buffer(self, board: Board, channels: int, samples: int) -> IntArray:
        """The first buffer is thrown away: it may have been filling while the signal began."""
        _require_room(samples, channels, "capture")

        def fill() -> IntArray:
            try:
                board.open_receiver(channels, _whole_words(samples), 1)
                board.read()
                return board.read()[:, :samples]
            finally:
                board.close_receiver()

        try:
            return fill()
        except StalledError:
            self.count_event(*_STALL)
            return fill()

    def _seconds(self) -> float:
        self._epoch = self._epoch or time.monotonic()
        return time.monotonic() - self._epoch

    def _start_after_gap(self) -> int:
        if self._epoch is None:
            self._seconds()
            return 0
        return max(round(self._seconds() * self.sample_rate), self._next + 1)

    def _join_chips(self) -> None:
        """Each chip has its own LO, whose phase is new at every tune."""
        self.settings = replace(self.settings, tuning=new_tuning())
        if not tuning.synchronise_chips(self.board):
            self.warn(
                "The board's driver cannot synchronise its two chips, so channel 2 and channel 3 "
                "may be late by part of a sample. Calibrate, or update the board's image."
            )


def _whole_words(samples: int) -> int:
    return samples + -samples % _WORD


def _require_room(samples: int, channels: int, action: str) -> None:
    most = longest_buffer(channels)
    if samples > most:
        raise InputError(
            f"a Pluto can {action} {most:,} samples in one piece on {channels} channels, not "
            f"{samples:,}. Use a shorter signal."
        )
