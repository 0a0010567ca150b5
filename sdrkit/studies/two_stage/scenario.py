"""The blocks and links of one random trial."""

from dataclasses import dataclass, field

import numpy as np

from sdrkit.core.types import ComplexArray
from sdrkit.studies.two_stage.blocks import BlockLink, Downlink
from sdrkit.studies.two_stage.knowledge import ChannelKnowledge, Domain
from sdrkit.studies.two_stage.settings import BlockSettings
from sdrkit.studies.two_stage.site import Site, draw_site


@dataclass(eq=False)
class CoherenceBlock:
    """One block's channels. Schemes that sound them alike share the same pilots."""

    channels: ComplexArray
    rng: np.random.Generator
    _openings: dict[BlockLink, Downlink] = field(default_factory=dict)

    def opening(self, link: BlockLink) -> Downlink:
        """Return the downlink after a sounding of all antennas."""
        if link not in self._openings:
            self._openings[link] = link.block(self.channels, None, self.rng)
        return self._openings[link]


class Scenario:
    """A random site, and the subcarriers on which its rates are worked out."""

    def __init__(self, settings: BlockSettings, rng: np.random.Generator) -> None:
        self.settings, self.rng = settings, rng
        self.site: Site = draw_site(settings, rng)
        step = settings.subcarriers // settings.scored_subcarriers
        self.scored = np.arange(rng.integers(step), settings.subcarriers, step)
        self._knowledge: dict[Domain, ChannelKnowledge] = {}

    def block(self, time: float) -> CoherenceBlock:
        users = self.site.channels(time, self.rng)
        responses = [each.response(self.scored, self.settings.subcarriers) for each in users]
        # Pilots draw from a generator of their own, so adding a scheme changes no channel.
        return CoherenceBlock(np.stack(responses), self.rng.spawn(1)[0])

    def link(self, domain: Domain, snr_db: float) -> BlockLink:
        fresh = ChannelKnowledge(self.settings, domain, self.scored)
        return BlockLink(self._knowledge.setdefault(domain, fresh), 10 ** (snr_db / 10))
