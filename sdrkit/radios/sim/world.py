"""Drawing the hardware and the scene that a simulated radio runs on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdrkit.core.channels.scene import Cluster, Scene, Trajectory, draw_scatterers
from sdrkit.core.errors import InputError
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.radios.sim import signals
from sdrkit.radios.sim.air import Air, MovingAir, cables
from sdrkit.radios.sim.chains import Chains, Converter, PhaseStep
from sdrkit.radios.sim.hops import Hop, Offsets
from sdrkit.radios.sim.settings import SimSettings
from sdrkit.radios.sim.signals import Signal
from sdrkit.radios.sim.station import Station

# The strongest of the signal, the noise and the jammer reaches each converter at this level.
RECEIVE_RMS = 10 ** (-20 / 20)
_TONE_DB = -15.0


@dataclass(frozen=True, eq=False)
class World:
    """The truth. Scoring may read it; a link may not.

    Each part has its own random stream, so changing one option leaves the other draws alone.
    Worlds that differ only in `user_index` share their base station and their scatterers.
    """

    options: SimSettings
    base_array: AntennaArray
    user_array: AntennaArray
    sample_rate: float
    frequency: float
    user_index: int = 0

    def rng(self, part: str) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, *part.encode()])

    @property
    def signal_rms(self) -> float:
        """The level of the line of sight at one antenna, against which the SNR is set."""
        strongest_db = max(0.0, -self.options.snr_db, self.options.jammer_db or 0.0)
        return RECEIVE_RMS * 10 ** (-strongest_db / 20)

    @cached_property
    def scene(self) -> Scene:
        options = self.options
        clusters = [Cluster(cluster.position, cluster.loss_db) for cluster in options.clusters]
        scatterers = draw_scatterers(clusters if options.scene == "street" else [], self.rng("air"))
        start = options.user[0], options.user[1] - self.user_index * options.user_spacing
        walk = Trajectory(start, (0.0, options.speed), options.walk)
        return Scene(options.base, walk, scatterers)

    @cached_property
    def air(self) -> Air:
        if self.options.scene == "cable":
            return cables(self.user_array.elements, self.base_array.elements)
        return MovingAir(self.scene, self.frequency, self.base_array, self.user_array)

    def line_of_sight_deg(self, time: float) -> float:
        """Return the azimuth at which the user sees the base station."""
        return float(np.degrees(self.scene.paths(time, self.frequency).arrivals[0]))

    @cached_property
    def offsets(self) -> Offsets:
        """The base station's oscillator against the user's."""
        clock, frequency = 1e-6 * self.options.clock_ppm, self.options.cfo
        if frequency is None:
            # One crystal drives carrier and clock. The cap keeps slow sample rates usable.
            most = self.sample_rate / 512
            frequency = float(np.clip(clock * self.frequency, -most, most))
        own = self.rng(self._user_name).uniform(-1, 1) if self.user_index else 1.0
        return Offsets(own * frequency, own * clock, self.options.linewidth)

    @cached_property
    def base(self) -> Station:
        return self.station("base", self.base_array.elements)

    @cached_property
    def user(self) -> Station:
        station = self.station(self._user_name, self.user_array.elements)
        return replace(station, receive=self._unsteady(station.receive))

    @cached_property
    def downlink(self) -> Hop:
        return self.hop(self.base, self.air, self.offsets, f"to {self._user_name}")

    @cached_property
    def uplink(self) -> Hop:
        name = f"from {self._user_name}"
        return self.hop(self.user, self.air, self.offsets.reversed(), name, is_uplink=True)

    @cached_property
    def source(self) -> Signal:
        """The calibration source."""
        return signals.scaled(signals.wideband_noise(self.rng("source")), RECEIVE_RMS)

    @cached_property
    def jammer(self) -> Signal | None:
        if self.options.jammer_db is None:
            return None
        level = self.signal_rms * _amplitude(self.options.jammer_db)
        weights = level * self.user_array.steering(np.radians(self.options.jammer_deg))
        return signals.scaled(signals.wideband_noise(self.rng("jammer")), weights)

    @cached_property
    def tone(self) -> Signal | None:
        """The reference tone, which a splitter adds to each of the user's inputs."""
        if self.options.tone is None:
            return None
        tone = signals.tone(self.options.tone / self.sample_rate)
        return signals.scaled(tone, RECEIVE_RMS * _amplitude(_TONE_DB))

    @property
    def _user_name(self) -> str:
        return f"user{self.user_index or ''}"

    def hop(
        self, sender: Station, air: Air, offsets: Offsets, name: str, is_uplink: bool = False
    ) -> Hop:
        gain = self.signal_rms / TRANSMIT_RMS
        return Hop(sender.transmit, air, offsets, gain, self.sample_rate, self.rng(name), is_uplink)

    def station(self, name: str, antennas: int) -> Station:
        options = self.options
        receive = self._chains(f"{name} receive", antennas)
        matched = options.chains == "matched"
        transmit = receive if matched else self._chains(f"{name} transmit", antennas)
        phases = np.exp(2j * np.pi * self.rng(f"{name} converter").random((2, antennas)))
        converter = Converter(
            noise_rms=self.signal_rms * _amplitude(-options.snr_db) * np.abs(receive.gains),
            images=_amplitude(options.image_db) * phases[0],
            dc=_amplitude(options.dc_dbfs) * phases[1],
            bits=options.bits,
        )
        return Station(transmit, receive, converter, self.sample_rate, self.rng(f"{name} noise"))

    def _chains(self, name: str, count: int) -> Chains:
        options = self.options
        if options.chains == "perfect":
            return Chains.perfect(count)
        phase = np.radians(options.phase_error_deg)
        return Chains.draw(
            count, self.rng(name), phase, options.gain_error_db, options.delay_error_samples
        )

    def _unsteady(self, chains: Chains) -> Chains:
        """Add what only the user's receive chains suffer: late starts, drift and a jump."""
        options, rng = self.options, self.rng("unsteady")
        rates = rng.permutation(np.linspace(0, 1, chains.count)[1:])
        drifts = np.radians(options.drift_deg_per_s) * np.append(0.0, rates)
        starts = rng.integers(
            -options.start_error_samples, options.start_error_samples + 1, len(rates)
        )
        jump = PhaseStep(options.jump_at, options.jump_channel, np.radians(options.jump_deg))
        if jump.phase and jump.channel >= chains.count:
            raise InputError(
                f"the simulator's jump_channel is {jump.channel}, but the radio has channels 0 to "
                f"{chains.count - 1}. Choose one of those."
            )
        return Chains(
            chains.gains,
            chains.delays_samples + np.append(0, starts),
            drifts if drifts.any() else None,
            (jump,) if jump.phase else (),
        )


def _amplitude(level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (level_db / 20)
