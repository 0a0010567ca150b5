"""A recording that gives its blocks slowly enough to watch."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from sdrkit.core.streams import Block
from sdrkit.experiments.stopping import StopRequest
from sdrkit.recordings.recording import BLOCK_BYTES, Recording

WATCHED_SECONDS = 10.0
_SLOWEST_SPEED = 20_000
_BLOCKS_A_SECOND = 20


@dataclass(frozen=True, eq=False)
class PacedRecording(Recording):
    """`speed` is in samples a second. Gaps take no time, and `stop` ends the blocks early."""

    speed: float = 1.0
    stop: StopRequest = field(default_factory=StopRequest)

    def blocks(self, block_samples: int | None = None) -> Iterator[Block]:
        most = BLOCK_BYTES // (8 * self.settings.channels)
        size = block_samples or min(int(self.speed / _BLOCKS_A_SECOND) + 1, most)
        due = time.monotonic()
        for block in super().blocks(size):
            if self.stop.is_made:
                return
            yield block
            # Time lost to a slow block, such as one that loads the kernels, is not made up.
            due = max(due + block.length / self.speed, time.monotonic() - 0.1)
            time.sleep(max(due - time.monotonic(), 0))


def paced(recording: Recording, stop: StopRequest) -> PacedRecording:
    """Play in real time, but stretch a short recording to ten seconds, or nearly frame by frame."""
    stretched = max(recording.samples / WATCHED_SECONDS, _SLOWEST_SPEED)
    speed = min(recording.settings.sample_rate or stretched, stretched)
    return PacedRecording(**vars(recording), speed=speed, stop=stop)
