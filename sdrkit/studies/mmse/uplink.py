"""Several users on the uplink, with estimated channels: section VIII."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.combining.uplink import maximum_ratio, regularised_zero_forcing, uplink_rates
from sdrkit.core.estimation.spatial import SpatialEstimator
from sdrkit.core.types import ComplexArray
from sdrkit.studies.mmse.cell import CellSettings, Side, User
from sdrkit.studies.study import Count

COMBINERS = {"RZF": regularised_zero_forcing, "MR": maximum_ratio}


class UplinkSettings(CellSettings):
    """Each trial places the users, and takes the bound's expectations over `draws` channels."""

    side: Side = 16
    users: Annotated[int, Field(ge=1, le=64)] = 10
    block_length: Count = 200
    draws: Annotated[int, Field(ge=2, le=2000)] = 100

    @model_validator(mode="after")
    def _pilots_fit(self) -> "UplinkSettings":
        if not self.users <= self.pilots < self.block_length:
            raise ValueError(
                f"pilots is {self.pilots}, but orthogonal pilots need one for each of the "
                f"{self.users} users, and must leave room in a block of {self.block_length}"
            )
        return self


@dataclass(frozen=True, eq=False)
class UplinkUser:
    """A user's channels, their least-squares estimates, and `past` ones to learn from."""

    user: User
    channels: ComplexArray
    observed: ComplexArray
    past: ComplexArray

    def learned_kba(self, count: int) -> SpatialEstimator:
        return self.user.learned_kba(self.past[:count])


def sum_rates(
    settings: UplinkSettings,
    senders: Sequence[UplinkUser],
    method: Callable[[UplinkUser], SpatialEstimator],
    combiners: Mapping[str, Callable[[ComplexArray], ComplexArray]] = COMBINERS,
) -> dict[str, float]:
    """Return eq. 58 for each combiner."""
    # Data has the power of one pilot, and so this amplitude in unit noise.
    amplitudes = np.array([settings.pilots * each.user.noise for each in senders]) ** -0.5
    channels = amplitudes * np.stack([each.channels for each in senders], axis=-1)
    estimates = amplitudes * np.stack([method(each)(each.observed) for each in senders], axis=-1)
    share = 1 - settings.pilots / settings.block_length
    return {
        name: share * float(uplink_rates(combiner(estimates), channels).sum())
        for name, combiner in combiners.items()
    }
