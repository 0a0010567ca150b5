"""How drift is tracked, as an experiment file and a recording hold it."""

from typing import Literal

from pydantic import model_validator

from sdrkit.recordings.descriptions.schema import FileModel, Hertz, Seconds


class TrackingSettings(FileModel):
    """docs/calibration.md explains each key."""

    source: Literal["bursts", "tone"] = "bursts"
    tone_frequency: Hertz | None = None
    interval: Seconds = 0.0
    baseline: Literal["calibration", "start"] = "calibration"

    @model_validator(mode="after")
    def _has_a_frequency_for_a_tone(self) -> "TrackingSettings":
        if self.source == "tone" and not self.tone_frequency:
            raise ValueError("source is tone, so give tone_frequency: its offset from the carrier")
        if self.source == "bursts" and self.tone_frequency is not None:
            raise ValueError("tone_frequency is for a tone. Add 'source: tone', or leave it out")
        return self
