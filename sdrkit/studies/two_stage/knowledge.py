"""What each end learns from pilots, and what the pilots cost.

These estimators are linear and unbiased, so an estimate is the truth plus noise of a known
covariance. Drawing that noise on the scored subcarriers alone spares the rest of the band.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from sdrkit.core.estimation.pilots import time_domain_plan
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.studies.two_stage.settings import BlockSettings

Domain = Literal["exact", "frequency", "time"]

_plan = lru_cache(maxsize=32)(time_domain_plan)


@dataclass(frozen=True, eq=False)
class ChannelKnowledge:
    """Channels are (users, scored subcarriers, rows, columns)."""

    settings: BlockSettings
    domain: Domain
    scored: IntArray

    @property
    def groups(self) -> int:
        """How many precoders the band has. Time-domain pilots need each held over a subband."""
        return self.settings.subbands if self.domain == "time" else len(self.scored)

    def estimate(
        self,
        channel: ComplexArray,
        energy: float,
        rng: np.random.Generator,
        *,
        is_flat: bool = False,
        draws: int = 1,
    ) -> ComplexArray:
        """Return (draws, *channel.shape), from pilots of this energy per port and subcarrier.

        A channel `is_flat` if no beam in it changes over the band: one comb then covers it.
        """
        if self.domain == "exact":
            return channel[None]
        if self.domain == "frequency":
            return channel + complex_normal(rng, (draws, *channel.shape)) / np.sqrt(energy)
        colour = self._colours[is_flat]
        noise = complex_normal(rng, (draws, len(channel), colour.shape[-1], channel[0, 0].size))
        return channel + (colour / np.sqrt(energy) @ noise).reshape(draws, *channel.shape)

    def pilot_cost(self, is_flat: bool, downlink_sweeps: float = 1) -> float:
        """Return how many whole OFDM symbols a block's pilots amount to. Each user has its own."""
        settings = self.settings
        if self.domain == "exact":
            return 0.0
        uplink = downlink = 1.0
        if self.domain == "time":
            downlink = settings.subbands * settings.comb_size / settings.subcarriers
            uplink = downlink / settings.subbands if is_flat else downlink
        symbols = settings.uplink_symbols * uplink + settings.streams * downlink_sweeps * downlink
        return len(settings.walks) * symbols

    @cached_property
    def _colours(self) -> dict[bool, ComplexArray]:
        return {True: self._colour(1), False: self._colour(self.settings.subbands)}

    def _colour(self, subbands: int) -> ComplexArray:
        """Return, for each user's comb, what turns white noise into its estimator's error."""
        settings, users = self.settings, len(self.settings.walks)
        size = settings.subcarriers, settings.taps, settings.comb_size
        plans = [_plan(*size, subbands, user, users) for user in range(users)]
        rows = np.stack([np.asarray(plan.interpolation)[self.scored] for plan in plans])
        return np.sqrt(plans[0].share) * hermitian(np.linalg.qr(hermitian(rows))[1])
