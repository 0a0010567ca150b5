"""One user's end of a run: its receiver and its recording."""

from collections.abc import Callable
from dataclasses import dataclass

from sdrkit.core.streams import Block
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.recorder import Recorder
from sdrkit.link.frames import Frame


@dataclass(frozen=True, eq=False)
class UserEnd:
    """Passes each block to the recorder, to `on_block`, and then to the reception."""

    reception: Reception
    recorder: Recorder
    on_block: Callable[[Reception, Block], None] | None = None

    @property
    def frames(self) -> int:
        return self.reception.history.frames

    def push(self, block: Block) -> list[Frame]:
        self.recorder.write(block)
        if self.on_block:
            self.on_block(self.reception, block)
        return self.reception.push(block)
