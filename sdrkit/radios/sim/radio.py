"""`sim:`, a base station and a user behind the Radio interface."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray, line_array
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.types import ComplexArray
from sdrkit.radios.base import Radio, RadioRequest
from sdrkit.radios.sim.beacon import BEACON_SEED, beacon, beacon_waveform
from sdrkit.radios.sim.reference import SimReference
from sdrkit.radios.sim.settings import SimSettings, parse_options
from sdrkit.radios.sim.signals import Signal
from sdrkit.radios.sim.station import Clock
from sdrkit.radios.sim.world import World
from sdrkit.recordings.descriptions.array_files import describe_array, load_array

DEFAULT_ANTENNAS = 16
_DEFAULT_REQUEST = RadioRequest(
    channels=DEFAULT_ANTENNAS, sample_rate=30.72e6, frequency=28e9, tx_channels=64
)
_MAX_CHANNELS = 1024


def open_sim(options: str = "", request: RadioRequest | None = None) -> "SimRadio":
    """Open the radio that the text after `sim:` describes."""
    return SimRadio(parse_options(options), request)


class SimRadio(Radio):
    """Transmits from the base station and receives at the user. Its clock runs only when read.

    Until it is first asked to transmit, it hears a beacon: a base station that repeats
    `beacon_waveform` with the payload of `beacon_seed`.
    """

    has_uplink = True
    has_calibration_source = True
    beacon_seed = BEACON_SEED

    def __init__(
        self, options: SimSettings | None = None, request: RadioRequest | None = None
    ) -> None:
        super().__init__()
        options, request = options or parse_options(""), request or RadioRequest()
        self.truth = _build_world(options, request)
        self.array = self.truth.user_array
        self.tx_channels = self.truth.base_array.elements
        self.settings = StreamSettings(
            channels=self.array.elements,
            sample_rate=self.truth.sample_rate,
            frequency=self.truth.frequency,
            bandwidth=request.bandwidth or self.truth.sample_rate,
            gains_db=(request.gain_db or 0.0,) * self.array.elements,
            radio=f"sim:seed={options.seed}",
        )
        self.clock = Clock(self.truth.sample_rate)
        self._hears_beacon = options.beacon
        self._sending: Signal | None = None
        self._calibrating = False

    @property
    def now(self) -> int:
        """The index of the next sample."""
        return self.clock.now

    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        most = self.truth.user.block_length(self.truth.downlink.reach)
        while samples is None or samples > 0:
            count = most if samples is None else min(most, samples)
            samples = None if samples is None else samples - count
            arriving = self._beacon if self._hears_beacon else self._sending
            yield self.listen(arriving, self.clock.take(count), count)

    def transmit(self, samples: ComplexArray) -> None:
        self._hears_beacon = False
        self._sending = self.truth.downlink.cycle(samples, self.now)

    def stop_transmitting(self) -> None:
        self._sending = None

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        self._hears_beacon = False
        signal, count = self.truth.downlink.burst(burst, self.clock.skip_to(at), self.truth.user)
        return self.listen(signal, self.clock.take(count), count)

    def uplink(self, burst: ComplexArray, at: float | None = None) -> Block:
        hop, base = self.truth.uplink, self.truth.base
        signal, count = hop.burst(burst, self.clock.skip_to(at), base)
        return base.capture([signal], self.clock.take(count), count, hop.reach)

    def use_calibration_source(self, enabled: bool) -> None:
        self._calibrating = enabled

    def description(self) -> dict[str, Any]:
        known: dict[str, Any] = {"array": describe_array(self.array)}
        if self._hears_beacon and self.beacon_waveform:
            known |= {"waveform": self.beacon_waveform.description, "seed": self.beacon_seed}
        return known

    def reference_antennas(self) -> tuple[SimReference, SimReference]:
        """Return the base station's reference antenna and the user's."""
        world = self.truth
        return (
            SimReference("base", world, world.base, world.base_array, self.clock),
            SimReference("user", world, world.user, world.user_array, self.clock),
        )

    def neighbour(self, index: int) -> "SimRadio":
        """Return the radio of another user of this base station, on the same clock."""
        other = copy(self)
        other.warnings = []
        other.truth = replace(self.truth, user_index=index)
        other.settings = replace(self.settings, radio=f"{self.settings.radio}, user {index}")
        return other

    def listen(self, arriving: Signal | None, start: int, count: int) -> Block:
        """Capture at the user, while this signal arrives at its antennas."""
        world = self.truth
        heard = [world.source] if self._calibrating else [arriving, world.jammer]
        inputs = [signal for signal in (*heard, world.tone) if signal]
        block = world.user.capture(inputs, start, count, world.downlink.reach)
        return replace(block, is_calibration=self._calibrating)

    @cached_property
    def beacon_waveform(self) -> Waveform | None:
        return beacon_waveform(self.truth) if self.truth.options.beacon else None

    @cached_property
    def _beacon(self) -> Signal:
        return beacon(self.truth)


def _build_world(options: SimSettings, request: RadioRequest) -> World:
    given = {key: value for key, value in vars(request).items() if value}
    asked = vars(replace(_DEFAULT_REQUEST, **given))
    for key in ("channels", "tx_channels"):
        if not 1 <= asked[key] <= _MAX_CHANNELS:
            raise InputError(f"{key} is {asked[key]}. The simulator takes 1 to {_MAX_CHANNELS}.")
    if options.tone is not None and not abs(options.tone) < asked["sample_rate"] / 2:
        raise InputError(
            f"the simulator's tone at {options.tone:g} Hz lies outside the sampled band. "
            f"Keep it within {asked['sample_rate'] / 2:g} Hz of the carrier."
        )
    user = _user_array(options, request, asked["frequency"]) or line_array(asked["channels"])
    base = line_array(asked["tx_channels"])
    return World(options, base, user, asked["sample_rate"], asked["frequency"])


def _user_array(
    options: SimSettings, request: RadioRequest, frequency: float
) -> AntennaArray | None:
    if options.array is None:
        return None
    array = load_array(options.array, frequency)
    if request.channels:
        array.require_channels(request.channels, "the simulated radio")
    return array
