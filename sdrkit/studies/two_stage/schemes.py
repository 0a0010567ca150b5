"""The receivers that the studies compare, and how each goes from block to block."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from sdrkit.core.combining.hybrid import HYBRID_FIRST_STAGES
from sdrkit.core.combining.two_stage import FirstStage
from sdrkit.core.linalg import hermitian
from sdrkit.core.methods import choose, instantiated, method_name
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.first_stage import RENEW_BELOW
from sdrkit.studies.two_stage.blocks import (
    DecoderInput,
    Downlink,
    RatePrecoder,
    default_precoder,
    first_stages_of,
)
from sdrkit.studies.two_stage.knowledge import Domain
from sdrkit.studies.two_stage.scenario import CoherenceBlock, Scenario
from sdrkit.studies.two_stage.settings import NAMED_FIRST_STAGES, RateSettings
from sdrkit.studies.two_stage.site import beam_interval


@dataclass(frozen=True)
class Scheme:
    """`renewal` is when Q is chosen. "energy" is each interval, and whenever Q captures less.

    `fixes_w` keeps W of eq. 33, so only Q's first Ns columns count. The base station precodes
    for those, and the decoder still follows the Ns x Ns channel that is left.
    """

    name: str
    first_stage: Any = "per-subcarrier"
    domain: Domain = "time"
    renewal: Literal["block", "interval", "energy", "never"] = "interval"
    fixes_w: bool = False
    precoder: RatePrecoder = default_precoder
    nc: int | None = None


IDEAL = Scheme("ideal digital", domain="exact", renewal="block")
_DEFAULT = Scheme("wideband Q (default), TD", "wideband", renewal="energy")
FRESH_Q = Scheme("Q every block, TD", renewal="block")
FIXED_Q = Scheme("Q fixed, TD")
KEPT = FIXED_Q, Scheme("Q fixed, FD", domain="frequency"), _DEFAULT
BASELINES = (
    Scheme("LSAA, TD", "lsaa"),
    Scheme("LSAA, FD", "lsaa", "frequency"),
    Scheme("Q and W fixed, TD", fixes_w=True),
)


def added_schemes(settings: RateSettings) -> list[Scheme]:
    """The user's own first stages, with time-domain pilots and renewed each beam interval."""
    schemes, uses = [], Counter[str]()
    for method in dict.fromkeys(settings.first_stages):
        # Lambdas and partials share a name, and a trial keeps one outcome under each name.
        name = method_name(method)
        uses[name] += 1
        schemes.append(Scheme(name if uses[name] == 1 else f"{name} ({uses[name]})", method))
    return schemes


class SchemeReceiver:
    """Holds every user's Q under one scheme. Rates are net of pilots, renewals' included."""

    def __init__(
        self, scheme: Scheme, settings: RateSettings, scenario: Scenario, snr_db: float
    ) -> None:
        self.scheme, self.settings = scheme, settings
        self.link = replace(scenario.link(scheme.domain, snr_db), precoder=scheme.precoder)
        method: Any = choose("first stage", scheme.first_stage, NAMED_FIRST_STAGES)
        self._method: FirstStage = instantiated(method)
        self._outputs = self.settings.streams if scheme.fixes_w else scheme.nc or self.settings.nc
        self._first_stages: ComplexArray = np.empty(0)
        self._shares_at_renewal = np.empty(0)

    def renew(self, block: CoherenceBlock) -> None:
        """Begin a beam interval."""
        renewal = self.scheme.renewal
        if renewal != "block" and not (renewal == "never" and self._first_stages.size):
            self._first_stages, self._shares_at_renewal = self._chosen(block.opening(self.link))

    def rate(self, block: CoherenceBlock) -> RealArray:
        """Return each user's rate in a block between two renewals."""
        if self.scheme.renewal == "block":
            return self.first_rate(block)
        blocks = beam_interval(self.settings) / self.settings.block_time
        renewals = 0.0 if self.scheme.renewal == "never" else 1 / blocks
        later = self.link.knowledge.pilot_cost(is_flat=self._first_stages.shape[1] == 1)
        downlink = self.link.block(block.channels, self._first_stages, block.rng)
        if self.scheme.renewal == "energy":
            self._follow_energy(downlink)
        pilots = renewals * self._renewal_cost + (1 - renewals) * later
        return self._net_rate(downlink.outputs(self._first_stages), pilots)

    def first_rate(self, block: CoherenceBlock) -> RealArray:
        """Return the rate of a block that chooses its own Q."""
        downlink = block.opening(self.link)
        first_stages = first_stages_of(self._method, downlink.estimates, self._outputs)
        return self._net_rate(downlink.outputs(first_stages), self._renewal_cost)

    def _net_rate(self, outputs: DecoderInput, pilots: float) -> RealArray:
        """The factor is rho of eqs. 29, 38 and 54."""
        return (1 - pilots / self.settings.block_symbols) * outputs.rate(self.settings.rate)

    @property
    def _renewal_cost(self) -> float:
        """A hybrid receiver hears only Nc beams at a time, so its pilots for B must repeat."""
        is_hybrid = self._method in HYBRID_FIRST_STAGES.values()
        sweeps = np.ceil(self.settings.antennas / self._outputs) if is_hybrid else 1
        return self.link.knowledge.pilot_cost(is_flat=True, downlink_sweeps=sweeps)

    def _follow_energy(self, downlink: Downlink) -> None:
        """As in the live receiver, this Q comes from the block's own pilots and costs no more."""
        shares = _captured_shares(self._first_stages, downlink)
        is_due = shares < RENEW_BELOW * self._shares_at_renewal
        if is_due.any():
            first_stages, shares = self._chosen(downlink)
            self._first_stages[is_due] = first_stages[is_due]
            self._shares_at_renewal[is_due] = shares[is_due]

    def _chosen(self, downlink: Downlink) -> tuple[ComplexArray, ComplexArray]:
        chosen = self.link.held(first_stages_of(self._method, downlink.estimates[0], self._outputs))
        return chosen, _captured_shares(chosen, downlink)


def _captured_shares(first_stages: ComplexArray, downlink: Downlink) -> ComplexArray:
    estimates = downlink.estimates[0]
    captured = np.sum(np.abs(hermitian(first_stages) @ estimates) ** 2, axis=(1, 2, 3))
    return captured / np.sum(np.abs(estimates) ** 2, axis=(1, 2, 3))
