"""The streaming receiver: blocks of any size go in, and frames come out."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdrkit.calibration.model import Calibration
from sdrkit.core.combining.hybrid import HYBRID_FIRST_STAGES
from sdrkit.core.combining.two_stage import FIRST_STAGES, SECOND_STAGES, FirstStage, SecondStage
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.methods import choose, instantiated, method_name
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.link.acquisition import Decoder
from sdrkit.link.alignment import Alignment
from sdrkit.link.estimators import ESTIMATORS, Estimator
from sdrkit.link.first_stage import FirstStageKeeper, Outputs, resolve_outputs
from sdrkit.link.frames import Frame
from sdrkit.link.scoring import KnownPayload
from sdrkit.link.sequencer import Sequencer
from sdrkit.link.threads import usable_cores

DEFAULT_BEAM_INTERVAL = 0.102
_MOST_THREADS = 8


class Receiver:
    """Calibrates, synchronises, combines in two stages and decodes.

    The frames do not depend on where the blocks were cut, or on the number of threads.

    nc: the first stage's outputs. The default is 4, or the nearest that fits; with "auto" the
        channel's eigenvalues decide at each renewal.
    first_stage, second_stage, estimator: a built-in method's name, or your own function or class.
    beam_interval: the longest that Q is kept, in seconds.
    seed: the seed of the sent payload, if known. It gives bit errors and the true EVM.
    sample_rate: that of the samples, if it is not the waveform's.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        calibration: Calibration | None = None,
        nc: Outputs = None,
        first_stage: str | FirstStage = "wideband",
        second_stage: str | SecondStage = "lmmse",
        estimator: str | Estimator = "delay",
        beam_interval: float = DEFAULT_BEAM_INTERVAL,
        seed: int | None = None,
        sample_rate: float | None = None,
        array: AntennaArray | None = None,
        threads: int | None = None,
    ) -> None:
        self.waveform = waveform
        self.sample_rate = sample_rate or waveform.sample_rate
        self._calibration = calibration
        self._array = array
        self._nc = nc
        self._keeper = FirstStageKeeper(
            instantiated(choose("first stage", first_stage, FIRST_STAGES | HYBRID_FIRST_STAGES)),
            beam_interval * self.sample_rate,
        )
        self._second_stage = instantiated(choose("second stage", second_stage, SECOND_STAGES))
        self._estimator = instantiated(choose("estimator", estimator, ESTIMATORS))
        self._setup_warnings = self._geometry_warnings(method_name(estimator))
        self._payload = None if seed is None else KnownPayload(waveform, seed)
        self._threads = threads or min(usable_cores(), _MOST_THREADS)
        self._corrector = None
        if calibration is not None and not calibration.is_flat:
            from sdrkit.calibration.correction import Corrector

            self._corrector = Corrector(calibration)
        self._sequencer: Sequencer | None = None
        self._next_index = 0

    def frames(self, blocks: Iterable[Block | ComplexArray]) -> Iterator[Frame]:
        """Yield every frame in a stream of blocks."""
        for block in blocks:
            yield from self.push(block)
        yield from self.flush()

    def push(self, block: Block | ComplexArray) -> list[Frame]:
        """Take a block, or the next (channels, samples), and return the frames it completes."""
        if not isinstance(block, Block):
            block = Block(np.atleast_2d(block), self._next_index)
        self._sequencer = sequencer = self._sequencer or self._begin(block)
        if block.channels != sequencer.antennas:
            raise InputError(
                f"a block has {block.channels} channels, after blocks of {sequencer.antennas}. "
                "Give every block as (channels, samples)."
            )
        self._next_index = block.stop
        if block.is_calibration:
            return []
        blocks = self._corrector.push(block) if self._corrector else [block]
        return [frame for each in blocks for frame in sequencer.push(each)]

    def flush(self) -> list[Frame]:
        """Return the frames still held back, at the end of a burst or of the stream."""
        if self._sequencer is None:
            return []
        blocks = self._corrector.flush() if self._corrector else []
        frames = [frame for each in blocks for frame in self._sequencer.push(each)]
        return frames + self._sequencer.flush()

    @property
    def first_stage(self) -> ComplexArray | None:
        """The present Q on calibrated antennas: (antennas, Nc), or one for each subcarrier."""
        return self._keeper.matrix

    def renewal_due(self, sample_index: int) -> bool:
        """Whether a frame that starts here will renew Q, whatever its channel."""
        return self._keeper.reason_due(sample_index) is not None

    def renew_at(self, sample_index: int) -> None:
        """Report a jump of the chains' phases, so that the first frame from here on renews Q."""
        self._keeper.request_renewal(sample_index)

    @property
    def dropped_frames(self) -> int:
        """How many frames of a steady run fell into gaps between blocks."""
        return self._sequencer.dropped_frames if self._sequencer else 0

    @property
    def warnings(self) -> list[str]:
        learned = list(getattr(self._estimator, "warnings", []))
        return (
            self._setup_warnings + learned + (self._sequencer.warnings if self._sequencer else [])
        )

    def _begin(self, block: Block) -> Sequencer:
        antennas = block.channels
        if block.data.ndim != (3 if block.data.dtype == np.int16 else 2) or antennas > 4096:
            raise InputError(
                f"the samples have shape {block.data.shape}. Give complex (channels, samples), "
                "or int16 (channels, samples, 2)."
            )
        if self._calibration:
            self._calibration.require_channels(antennas)
        if self._array:
            self._array.require_channels(antennas)
        if self._calibration and not self._corrector:
            alignment = Alignment(self._calibration.gains, self._calibration.delays)
        else:
            alignment = Alignment(np.ones(antennas), np.zeros(antennas))
        decoder = Decoder(
            waveform=self.waveform,
            sample_rate=self.sample_rate,
            alignment=alignment,
            array=self._array,
            outputs=resolve_outputs(self._nc, self.waveform.streams, antennas),
            first_stage=self._keeper,
            second_stage=self._second_stage,
            estimator=self._estimator,
            payload=self._payload,
        )
        return Sequencer(decoder, antennas, self._threads)

    def _geometry_warnings(self, name: str) -> list[str]:
        if not getattr(self._estimator, "needs_geometry", False):
            return []
        lacks = {
            "is unknown: give --array": self._array is None,
            "is not calibrated: give --calibration": self._calibration is None,
        }
        return [
            f"The estimator '{name}' assumes the array's geometry, but the array {lack}."
            for lack, applies in lacks.items()
            if applies
        ]
