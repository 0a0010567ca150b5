"""A receiver with a monitor on it, for the tests of the live view."""

from sdrkit.core.geometry import line_array
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.experiments.receiving.reception import Reception
from tests.campaigns import WAVEFORM


class Watched:
    def __init__(self, monitor, settings=None, **options):
        self.monitor, self.position = monitor, 0
        stream = StreamSettings(6, WAVEFORM.sample_rate)
        options = {"array": line_array(6), "seed": 1, "listeners": [monitor.see_frames]} | options
        self.reception = Reception(WAVEFORM, stream, settings, **options)

    def push(self, samples, lost=0, is_calibration=False):
        block = Block(samples.astype("complex64"), self.position + lost, is_calibration)
        self.position = block.stop
        self.monitor.see_block(self.reception, block)
        return self.reception.push(block) + self.reception.flush()
