"""One coherence block of Algorithm 1: pilots up, a precoder, pilots down, Q, W and the rate.

Arrays are (users, scored subcarriers, rows, columns).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sdrkit.core.combining.eigenbeams import svd_precoder, svd_second_stage
from sdrkit.core.combining.two_stage import FirstStage, with_white_outputs
from sdrkit.core.linalg import hermitian
from sdrkit.core.precoding.multi_user import joint_precoder, subband_rows
from sdrkit.core.rates import log_det_rate, use_and_forget_rate
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.first_stage import checked_first_stage
from sdrkit.studies.two_stage.knowledge import ChannelKnowledge

RatePrecoder = Callable[[ComplexArray, int, float], ComplexArray]


def default_precoder(channels: ComplexArray, streams: int, power: float) -> ComplexArray:
    return (svd_precoder if len(channels) == 1 else joint_precoder)(channels, streams, power)


@dataclass(frozen=True, eq=False)
class DecoderInput:
    """What reaches the decoder in each draw: E of eq. 50, and the covariance of all else."""

    effective: ComplexArray
    noise: ComplexArray

    def rate(self, kind: Literal["bound", "perfect"]) -> RealArray:
        """Return each user's bound, or the rate of a decoder that knows E, over the band."""
        if kind == "bound" and len(self.effective) > 1:
            return use_and_forget_rate(self.effective, self.noise).mean(axis=-1)
        return log_det_rate(self.effective, self.noise).mean(axis=(0, -1))


@dataclass(frozen=True, eq=False)
class Downlink:
    """A block whose precoders are chosen.

    `arriving` is all the streams at each user's antennas, its own first. `estimates` holds draws
    of each user's estimate of its own B, as (draws, users, ...).
    """

    arriving: ComplexArray
    estimates: ComplexArray

    def outputs(self, first_stage: ComplexArray) -> DecoderInput:
        """Combine by each user's Q, and by W of eq. 35."""
        streams = self.estimates.shape[-1]
        second_stage = svd_second_stage(hermitian(first_stage) @ self.estimates)
        combined = hermitian(first_stage @ second_stage) @ self.arriving
        own, others = combined[..., :streams], combined[..., streams:]
        return DecoderInput(own, np.eye(streams) + others @ hermitian(others))


@dataclass(frozen=True)
class BlockLink:
    """A base station that sends `power` per subcarrier, in units of the noise."""

    knowledge: ChannelKnowledge
    power: float
    precoder: RatePrecoder = default_precoder
    pilot_gain: float = 1.0

    def precoders(
        self, channels: ComplexArray, first_stages: ComplexArray | None, rng: np.random.Generator
    ) -> ComplexArray:
        """Sound H, or G through the users' first stages, and return F (eqs. 31 and 34)."""
        knowledge, settings = self.knowledge, self.knowledge.settings
        seen = channels if first_stages is None else hermitian(first_stages) @ channels
        is_flat = first_stages is None or first_stages.shape[1] == 1
        energy = self.power * 10 ** (settings.uplink_db / 10) * settings.uplink_symbols
        estimate = knowledge.estimate(seen, energy * self.pilot_gain, rng, is_flat=is_flat)[0]
        rows = subband_rows(estimate, knowledge.groups)
        precoders = self.precoder(rows, settings.streams, self.power)
        return np.repeat(precoders, channels.shape[1] // knowledge.groups, axis=1)

    def downlink(
        self, channels: ComplexArray, precoders: ComplexArray, rng: np.random.Generator
    ) -> Downlink:
        """Send pilots through F. Q has orthonormal columns, so Q^H times B's estimate is D's."""
        settings = self.knowledge.settings
        arriving = [channels @ np.roll(precoders, -step, axis=0) for step in range(len(channels))]
        energy = settings.streams * self.pilot_gain
        estimates = self.knowledge.estimate(arriving[0], energy, rng, draws=settings.pilot_draws)
        return Downlink(np.concatenate(arriving, axis=-1), estimates)

    def block(
        self, channels: ComplexArray, first_stages: ComplexArray | None, rng: np.random.Generator
    ) -> Downlink:
        return self.downlink(channels, self.precoders(channels, first_stages, rng), rng)

    def held(self, first_stages: ComplexArray) -> ComplexArray:
        """Return Q as later blocks use it: one matrix wherever F is one (eq. 26)."""
        width = first_stages.shape[1] // self.knowledge.groups
        if width <= 1:
            return first_stages
        return np.repeat(first_stages[:, width // 2 :: width], width, axis=1)


def first_stages_of(method: FirstStage, estimates: ComplexArray, outputs: int) -> ComplexArray:
    """Return an orthonormal Q for each estimate of B, as (..., 1 or subcarriers, antennas, Nc)."""
    one_by_one = estimates.reshape(-1, *estimates.shape[-3:])
    matrices = np.stack([checked_first_stage(method, each, outputs) for each in one_by_one])
    matrices = matrices.reshape(*estimates.shape[:-3], -1, *matrices.shape[-2:])
    return with_white_outputs(matrices, np.eye(matrices.shape[-2]))
