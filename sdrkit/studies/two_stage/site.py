"""One random site: clusters, walking users and their channels."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sdrkit.core.channels.beam_coherence import beam_coherence_time
from sdrkit.core.channels.scene import Scatterers, Scene, Trajectory
from sdrkit.core.channels.tapped import TappedChannel, draw_reflectors, draw_tapped_channel
from sdrkit.core.geometry import line_array
from sdrkit.studies.two_stage.settings import ChannelSettings, RateSettings, Walk

_LONGEST_INTERVAL = 10.0


@dataclass(frozen=True, eq=False)
class Site:
    """Channels are relative to the first user's line of sight at its start, of gain `unit`."""

    settings: ChannelSettings
    scenes: list[Scene]
    unit: float

    def channels(self, time: float, rng: np.random.Generator) -> list[TappedChannel]:
        """Return a new block's fading for each user."""
        settings = self.settings
        arrays = line_array(settings.antennas), line_array(settings.base_antennas)
        drawn = (
            draw_tapped_channel(scene.paths(time, settings.frequency), settings.taps, *arrays, rng)
            for scene in self.scenes
        )
        return [TappedChannel(channel.taps / self.unit) for channel in drawn]


def draw_site(settings: ChannelSettings, rng: np.random.Generator) -> Site:
    """All users see the same clusters, which stand between the base station and the nearest."""
    nearest = min(walk.start for walk in settings.walks)
    clusters = draw_reflectors(
        settings.base, nearest, settings.clusters, settings.cluster_loss_db, rng
    )
    scenes = [_scene(settings, walk, clusters) for walk in settings.walks]
    return Site(settings, scenes, float(abs(scenes[0].paths(0.0, settings.frequency).gains[0])))


@lru_cache(maxsize=8)
def coherence_times(settings: ChannelSettings) -> tuple[float, float]:
    """Return how long the user's beam, and the base station's, hold the line of sight."""
    times = np.append(0, np.geomspace(1e-5, _LONGEST_INTERVAL, 1500))
    open_ground = Scatterers(np.empty((0, 2)), np.empty(0))
    paths = _scene(settings, settings.user, open_ground).paths(times, settings.frequency)
    return (
        beam_coherence_time(line_array(settings.antennas), times, paths.arrivals[:, 0]),
        beam_coherence_time(line_array(settings.base_antennas), times, paths.departures[:, 0]),
    )


def beam_interval(settings: RateSettings) -> float:
    """Q is the user's beam, so `auto` is the coherence time of the user's array."""
    if settings.beam_interval != "auto":
        return settings.beam_interval
    return float(np.clip(coherence_times(settings)[0], 2 * settings.block_time, _LONGEST_INTERVAL))


def _scene(settings: ChannelSettings, walk: Walk, clusters: Scatterers) -> Scene:
    return Scene(settings.base, Trajectory(walk.start, walk.velocity), clusters)
