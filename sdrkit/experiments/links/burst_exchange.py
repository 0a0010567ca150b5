"""What the CIRCLE and training links share: bursts sent on a schedule, heard by several users."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from types import TracebackType
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.interface import RECORDING, RunOptions, early_end
from sdrkit.experiments.links.schedule import BurstSchedule
from sdrkit.experiments.recorder import Recorder
from sdrkit.experiments.results import SUMMARY_VERSION
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.emulated.played import PlayedArray
from sdrkit.radios.file import FileRadio
from sdrkit.radios.sim.cell import SimCell
from sdrkit.recordings.limits import MAX_CHANNELS


@dataclass(frozen=True, eq=False)
class HeardBurst:
    """`samples` is (users, user antennas, samples), from sample `start` on."""

    samples: ComplexArray
    start: int


class BurstExchange:
    """Sends bursts through a bench's radio, or takes the captures of an earlier run from a file.

    A simulated user has a place and an oscillator of its own. On any other radio the users share
    its receive channels equally. Leaving the context keeps the recording only if `summary` was
    given a frame.
    """

    def __init__(self, bench: Bench, options: RunOptions, bursts: int) -> None:
        self.bench, self.settings, self._options = bench, bench.experiment.settings, options
        self.users, radio = self.settings.link.users, bench.radio
        self.cell = SimCell(bench.model, self.users) if bench.model else None
        self._stored = iter(radio.recording.segments) if isinstance(radio, FileRadio) else None
        self.antennas = self._sending_antennas()
        channels = radio.settings.channels * (self.users if self.cell else 1)
        if channels % self.users:
            raise InputError(
                f"{radio.name} has {channels} receive channel(s), which do not divide among "
                f"{self.users} users. Change link.users or radio.channels."
            )
        self.stream = replace(radio.settings, channels=channels, gains_db=None)
        self.sample_rate = radio.settings.sample_rate or bench.experiment.waveform.sample_rate
        self._is_heard, self._sent, self._bursts = False, 0, bursts
        self._schedule = BurstSchedule(self.settings.frame_interval, self.sample_rate)
        self.fault: RadioFaultError | None = None
        self._recorder = Recorder(
            options.folder and options.folder / RECORDING,
            self.stream,
            {
                "experiment": self.settings.model_dump(mode="json"),
                "link": self._link(self.antennas),
            },
            options.force,
            is_wanted=lambda: self._is_heard,
        )
        if bench.experiment.states("receiver") or self.settings.link.precoder != "auto":
            radio.warn(f"A {self.settings.link.kind} link ignores link.precoder and `receiver`.")

    def captures(self, count: int, burst: Callable[[int], ComplexArray]) -> Iterator[HeardBurst]:
        """Yield a capture of each of `count` bursts, until a fault, Ctrl-C or the file's end."""
        for index in range(count):
            if self.fault or self._options.stop.is_made:
                return
            try:
                block = self._next_stored() if self._stored else self._send(burst(index))
            except RadioFaultError as error:
                self.fault = error
                return
            if block is None:
                return
            self._recorder.write(block)
            self._sent += 1
            self._options.progress(self._sent / self._bursts)
            yield HeardBurst(block.samples.reshape(self.users, -1, block.length), block.start)

    def summary(self, frames: int, warnings: list[str]) -> dict[str, Any]:
        """Return the keys of every run, with None where this kind of link has no such thing."""
        if self.fault and not frames:
            raise self.fault
        self._is_heard = frames > 0
        return {
            "version": SUMMARY_VERSION,
            "kind": self.settings.link.kind,
            "source": self.bench.radio.name,
            "frames": frames,
            "antennas": self.stream.channels // self.users,
            "sending_antennas": self.antennas,
            **dict.fromkeys(("nc", "cfo_hz", "evm_db", "ber", "first_stage_updates")),
            "aoa_deg": [],
            "warnings": [*self.bench.radio.warnings, *self._shortfall(frames), *warnings],
        }

    def __enter__(self) -> "BurstExchange":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self._recorder.__exit__(kind, error, traceback)

    def _sending_antennas(self) -> int:
        radio, kind = self.bench.radio, self.settings.link.kind
        if self.bench.sends:
            return radio.tx_channels
        stored = radio.description().get("link") if self._stored else None
        antennas = stored.get("sending_antennas") if isinstance(stored, dict) else None
        if not (isinstance(antennas, int) and 1 <= antennas <= MAX_CHANNELS):
            raise InputError(
                f"a {kind} link has to send, but this run of {radio.name} only receives. Use a "
                "radio that transmits, or as file: the recording that such a run wrote."
            )
        if stored != self._link(antennas):
            raise InputError(
                f"the recording is not of a {kind} link with {self.users} user(s). Run it with "
                "the experiment and the settings that made it."
            )
        return antennas

    def _link(self, antennas: int) -> dict[str, Any]:
        return {"kind": self.settings.link.kind, "users": self.users, "sending_antennas": antennas}

    def _send(self, burst: ComplexArray) -> Block:
        radio = self.bench.radio
        block = (self.cell or radio).downlink(burst, self._schedule.at)
        if isinstance(radio, PlayedArray):
            block = radio.play(block)
        self._schedule.advance(block)
        return block

    def _next_stored(self) -> Block | None:
        segment = next(self._stored or iter(()), None)
        return Block(segment.read(0, segment.length), segment.start) if segment else None

    def _shortfall(self, frames: int) -> list[str]:
        asked = self.settings.frames
        if frames >= asked:
            return []
        if self.fault or self._options.stop.is_made:
            return [early_end(frames, asked, self.fault)]
        if frames:
            return [f"Only {frames:,} of {asked:,} frames reached every user."]
        fix = "Raise simulator.snr_db." if self.cell else "Check the waveform, cables and gains."
        return [f"No frame reached every user of {self.bench.radio.name}. {fix}"]
