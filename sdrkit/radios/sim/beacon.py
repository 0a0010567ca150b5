"""The distant transmitter that a simulated radio hears when it sends nothing itself."""

from dataclasses import replace

import numpy as np

from sdrkit.core.channels.scene import DIFFUSE_RAYS
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray
from sdrkit.link.transmitter import PAYLOAD_CYCLE, transmit_frames
from sdrkit.radios.sim.air import BeamedAir
from sdrkit.radios.sim.chains import Chains
from sdrkit.radios.sim.hops import LEAD
from sdrkit.radios.sim.signals import Signal
from sdrkit.radios.sim.world import World
from sdrkit.recordings.descriptions.waveform_files import load_waveform

BEACON_SEED = 0


def beacon_waveform(world: World) -> Waveform:
    """Return the default frame, with as many of its streams as the arrays and the scene carry."""
    streams = min(load_waveform().streams, world.user_array.elements, len(_strongest_paths(world)))
    return load_waveform(streams=streams, sample_rate=world.sample_rate)


def beacon(world: World) -> Signal:
    """Return frames, back to back, as they arrive from a base station with one beam per path."""
    waveform = beacon_waveform(world)
    beams = np.linalg.pinv(_strongest_paths(world))[:, : waveform.streams]
    hop = replace(
        world.downlink,
        chains=Chains.perfect(waveform.streams),
        air=BeamedAir(world.air, beams / np.linalg.norm(beams, axis=0)),
    )
    cycle = np.hstack(list(transmit_frames(waveform, PAYLOAD_CYCLE, BEACON_SEED)))
    return hop.cycle(cycle, LEAD)


def _strongest_paths(world: World) -> ComplexArray:
    """Return the base station's response to each specular path, for as many as it can separate."""
    routes = world.air.routes(0.0)
    paths = np.arange(len(routes.delays))
    if world.options.scene != "cable":
        paths = np.append(0, paths[1 :: 1 + DIFFUSE_RAYS])
    order = np.argsort(-np.linalg.norm(routes.spread[:, paths], axis=0), kind="stable")
    return routes.gather[paths[order]][: world.base_array.elements]
