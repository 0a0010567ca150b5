"""When each burst of a run goes out."""

from dataclasses import dataclass

from sdrkit.core.streams import Block


@dataclass
class BurstSchedule:
    """`at` is the time for the next burst, in seconds on the radio's clock."""

    interval: float
    sample_rate: float
    at: float = 0.0
    _has_begun: bool = False

    def advance(self, capture: Block) -> None:
        """Move on from the burst that this capture holds."""
        # Times count from the first burst, since calibration takes what time it takes.
        latest = self.at if self._has_begun else capture.start / self.sample_rate
        # A sample's gap keeps bursts apart in the recording, where they would otherwise touch.
        self.at = max(latest + self.interval, (capture.stop + 1) / self.sample_rate)
        self._has_begun = True
