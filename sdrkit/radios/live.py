"""What all real radios share: a reader thread, bounded buffers and the count of what was lost."""

import threading
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from queue import SimpleQueue

from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.base import Radio, RadioFaultError, first_samples
from sdrkit.radios.untimed import HostClock, repeat_and_capture

BUFFER_BYTES = 128 << 20
# Locks are read from the consumer's thread, after this much signal, so the reader never waits.
_CHECK_SECONDS = 0.25

# The middle of the 2.4 GHz ISM band, and a rate that every host link carries.
DEFAULT_FREQUENCY = 2.45e9
DEFAULT_SAMPLE_RATE = 1e6


class _BlockReader:
    """Takes blocks from a source as fast as it gives them, and holds them for one consumer.

    When BUFFER_BYTES are waiting, new blocks are dropped until half of that is free. A slow
    consumer then sees a few long gaps, not a gap after every block.
    """

    def __init__(
        self,
        source: Generator[Block, None, None],
        samples: int | None,
        on_drop: Callable[[], None],
    ) -> None:
        # A plain flag, because a signal handler may set it while any lock is held.
        self.stopping = False
        self._on_drop = on_drop
        self._queue: SimpleQueue[Block | Exception | None] = SimpleQueue()
        self._bytes_in = self._bytes_out = 0
        self._thread = threading.Thread(
            target=self._fill, args=(source, samples), name="sdrkit reader", daemon=True
        )
        self._thread.start()

    def __iter__(self) -> Iterator[Block]:
        while (item := self._queue.get()) is not None:
            if isinstance(item, Exception):
                raise item
            self._bytes_out += item.data.nbytes
            yield item

    def close(self) -> None:
        self.stopping = True
        self._thread.join()

    def _fill(self, source: Generator[Block, None, None], samples: int | None) -> None:
        try:
            with closing(source):
                for block in first_samples(self._kept(source), samples):
                    self._bytes_in += block.data.nbytes
                    self._queue.put(block)
        except Exception as error:
            self._queue.put(error)
        finally:
            self._queue.put(None)

    def _kept(self, source: Iterator[Block]) -> Iterator[Block]:
        is_dropping = False
        for block in source:
            limit = BUFFER_BYTES // 2 if is_dropping else BUFFER_BYTES
            is_dropping = self._bytes_in - self._bytes_out >= limit
            if is_dropping:
                self._on_drop()
            else:
                yield block
            if self.stopping:
                return


class LiveRadio(Radio):
    """A radio that does not wait. A backend supplies `_receive`, run by the reader thread.

    One that also supplies `transmit` and `stop_transmitting` has bursts too.
    """

    is_live = True

    def __init__(self) -> None:
        super().__init__()
        self.dropped_blocks = 0
        self._reader: _BlockReader | None = None
        self._events: Counter[str] = Counter()
        self._clock = HostClock()

    @abstractmethod
    def _receive(self, samples: int | None) -> Generator[Block, None, None]:
        """Yield blocks that own their data, until closed. `samples` only hints at how many."""

    @property
    def sample_rate(self) -> float:
        assert self.settings.sample_rate is not None
        return self.settings.sample_rate

    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        self._halt()
        self._reader = _BlockReader(self._receive(samples), samples, self._dropped)
        unchecked, fault = 0, None
        with closing(self._reader) as reader:
            for block in reader:
                yield block
                unchecked += block.length
                if unchecked >= _CHECK_SECONDS * self.sample_rate and not fault:
                    unchecked = 0
                    try:
                        self.check()
                    except RadioFaultError as error:
                        # The waiting blocks came before the fault was seen, so they go first.
                        fault, reader.stopping = error, True
        if fault:
            raise fault
        self.check()

    def stop_receiving(self) -> None:
        if self._reader:
            self._reader.stopping = True

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        self._clock.wait_until(at)
        block = repeat_and_capture(self, self, burst)
        self._clock.set(block.stop / self.sample_rate)
        return block

    def close(self) -> None:
        try:
            self.stop_transmitting()
        finally:
            self._halt()

    def count_event(self, event: str, advice: str) -> None:
        """Keep one warning for each kind of event, with how often it has happened."""

        def sentence() -> str:
            count = self._events[event]
            return f"{event} {'once' if count == 1 else f'{count:,} times'}. {advice}"

        if self._events[event] and sentence() in self.warnings:
            self.warnings.remove(sentence())
        self._events[event] += 1
        self.warnings.append(sentence())

    def _halt(self) -> None:
        """End a stream that the consumer walked away from."""
        if self._reader:
            self._reader.close()

    def _dropped(self) -> None:
        self.dropped_blocks += 1
        self.count_event(
            "A block was dropped, because the host did not keep up,",
            "Each loss is marked as a gap. Lower the sample rate, or use a faster disk.",
        )
