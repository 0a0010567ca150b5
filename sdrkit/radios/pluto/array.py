"""Several boards as one array.

Boards start when they will, even on one reference clock. So they capture side by side, and each
board's capture is moved until its first channel lines up with that of the first board.
"""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block, to_complex
from sdrkit.core.types import ComplexArray
from sdrkit.radios.alignment import aligned
from sdrkit.radios.base import ATTEMPTS, RadioFaultError, RadioRequest, new_tuning
from sdrkit.radios.pluto import tuning
from sdrkit.radios.pluto.board import Board, longest_buffer
from sdrkit.radios.pluto.radio import PlutoRadio

_START_SKEW_SECONDS = 0.02
_SHORTEST, _BLOCK = 1 << 14, 1 << 17
# Boards on one clock are within this of each other. Free-running ones are parts per million apart.
_SAME_CLOCK = 2e-8


class PlutoArray(PlutoRadio):
    """Channels are shared equally among the boards, in their order. Only the first one sends."""

    def __init__(self, boards: list[Board], request: RadioRequest) -> None:
        total = request.channels or len(boards) * min(board.channels for board in boards)
        each, left_over = divmod(total, len(boards))
        if left_over:
            raise InputError(
                f"channels is {total}, which {len(boards)} boards cannot share equally. Ask for "
                "a multiple of that."
            )
        super().__init__(boards[0], replace(request, channels=each))
        self.boards = boards
        gains = self.settings.gains_db or ()
        for board in boards[1:]:
            tuning.require_channels(board, each)
            gains += tuning.tune_receiver(board, request, each).gains_db or ()
        self.settings = replace(
            self.settings,
            channels=total,
            gains_db=gains,
            radio=",".join(board.name for board in boards),
            tuning=new_tuning(),
        )

    def snapshot(self, samples: int) -> Block:
        self._halt()
        block = self._joined(max(samples, _SHORTEST))
        self.check()
        return replace(block, data=block.data[:, :samples])

    def set_gain(self, gain_db: float) -> None:
        super().set_gain(gain_db)
        gains = [tuning.set_gain(board, self._channels, gain_db) for board in self.boards]
        self.settings = replace(self.settings, gains_db=sum(gains, ()))

    def locks(self) -> dict[str, bool]:
        return {
            f"{name} at {board.uri}": is_locked
            for board in self.boards
            for name, is_locked in board.locks().items()
        }

    def close(self) -> None:
        with ExitStack() as boards:
            for board in self.boards[1:]:
                boards.callback(board.close)
            super().close()

    def _receive(self, samples: int | None) -> Generator[Block, None, None]:
        while True:
            yield self._joined(min(max(samples or _BLOCK, _SHORTEST), _BLOCK))

    def _joined(self, samples: int) -> Block:
        room = (longest_buffer(self._channels) - samples) // 2
        skew = max(min(round(_START_SKEW_SECONDS * self.sample_rate), room), 0)

        def capture(board: Board) -> ComplexArray:
            return to_complex(self._one_buffer(board, self._channels, samples + 2 * skew))

        for _ in range(ATTEMPTS):
            start = self._start_after_gap()
            with ThreadPoolExecutor(len(self.boards)) as threads:
                first, *others = threads.map(capture, self.boards)
            self._next = start + samples
            first = first[:, skew : skew + samples]
            found = [aligned(other, first[0]) for other in others]
            matches = [match for match in found if match]
            if len(matches) == len(others):
                self._check_clocks([offset for _, offset in matches], samples)
                return Block(np.vstack([first, *(rows for rows, _ in matches)]), start)
        raise RadioFaultError(
            f"the Pluto at {self.boards[found.index(None) + 1].uri} hears nothing in common with "
            "the first, so they cannot be lined up. Give the first channel of each the same "
            "wideband signal."
        )

    def _check_clocks(self, offsets: list[float], samples: int) -> None:
        assert self.settings.frequency
        tolerance = max(_SAME_CLOCK * self.settings.frequency / self.sample_rate, 0.1 / samples)
        if max(map(abs, offsets)) > tolerance:
            self.warn(
                "The boards do not share a clock. Their frequency offsets are removed, so pilots "
                "work, but angles and calibrations do not. Feed them one reference."
            )
