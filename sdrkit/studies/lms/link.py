"""The single-carrier link that the LMS studies share, and the filters that they compare."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.channels.rays import Rays, draw_cluster_rays, draw_grid_rays
from sdrkit.core.channels.tapped import TappedChannel
from sdrkit.core.estimation.beamspace import (
    Beamspace,
    GridKind,
    Sensing,
    grid_azimuths,
    line_dictionary,
)
from sdrkit.core.estimation.lms import DEFAULT_STEP, L0, L1, AdaptiveLms, BlockLms, check_step
from sdrkit.core.estimation.pursuit import omp
from sdrkit.core.signals.single_carrier import HybridFrame, through_taps
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.studies.study import Count, StudySettings

_Filter = BlockLms | AdaptiveLms
Size = Annotated[int, Field(ge=1, le=256)]
Snr = Annotated[float, Field(ge=-60, le=80)]

FBLMS, SPARSE_L0, SPARSE_L1, ADAPTIVE = "FBLMS", "SFBLMS-l0", "SFBLMS-l1", "adaptive SFBLMS-l0"
OMP, SPARSE_START = "OMP", "SI-"
PAPER_FILTERS = FBLMS, SPARSE_L1, SPARSE_L0
GRID_CASES = {"on the grid": True, "off the grid": False}
_FILTERS: dict[str, Callable[..., _Filter]] = {
    FBLMS: BlockLms,
    SPARSE_L0: partial(BlockLms, penalty=L0),
    SPARSE_L1: partial(BlockLms, penalty=L1),
    ADAPTIVE: AdaptiveLms,
}


class LmsSettings(StudySettings):
    """Both ends have `antennas`, `chains` and a `grid` of angles.

    Subcarriers are separate problems, so only `subcarriers` of them, evenly spaced, are estimated.
    """

    antennas: Size = 16
    chains: Size = 4
    grid: Size = 16
    grid_kind: GridKind = "sine"
    blocks: Size = 20
    symbols: Size = 13
    taps: Size = 4
    clusters: Size = 4
    subcarriers: Size = 4
    frames: Count = 200

    @model_validator(mode="after")
    def _sizes_fit(self) -> "LmsSettings":
        if not self.chains <= self.antennas <= self.grid:
            raise ValueError(
                f"chains is {self.chains}, antennas {self.antennas} and grid {self.grid}. "
                "Each must be at least the one before it"
            )
        if self.subcarriers > self.frame.fft_size:
            raise ValueError(
                f"a block has only {self.frame.fft_size} subcarriers. Lower subcarriers"
            )
        return self

    @property
    def frame(self) -> HybridFrame:
        size = self.antennas
        return HybridFrame(size, size, self.chains, self.blocks, self.symbols, self.taps)

    @property
    def azimuths(self) -> RealArray:
        return grid_azimuths(self.grid, self.grid_kind)

    @property
    def space(self) -> Beamspace:
        dictionary = line_dictionary(self.antennas, self.azimuths)
        return Beamspace(dictionary, dictionary, self.frame.excitation)

    @property
    def frame_numbers(self) -> IntArray:
        return np.arange(1, self.frames + 1)

    @property
    def step_limit(self) -> float:
        """The step at which LMS diverges, in units of 1 / trace(R)."""
        rng, space = np.random.default_rng(0), self.space
        frames = (self.frame.draw_training(rng) for _ in range(1 + 200 // self.blocks))
        return space.trace * float(np.mean([each.sensing(space).largest_step() for each in frames]))

    def draw_rays(self, rng: np.random.Generator, on_grid: bool = True) -> Rays:
        if on_grid:
            return draw_grid_rays(self.clusters, self.taps, self.azimuths, rng)
        return draw_cluster_rays(self.clusters, self.taps, rng)


class OneStepSettings(LmsSettings):
    step: float = DEFAULT_STEP

    @model_validator(mode="after")
    def _step_converges(self) -> "OneStepSettings":
        check_step(self.step, self.step_limit)
        return self


class LearningCurves(NamedTuple):
    """The normalised error of the estimate after each frame, and that of its observations."""

    nmsee: RealArray
    msoe: RealArray


@dataclass(frozen=True, eq=False)
class SingleCarrierLink:
    """One channel at one SNR, which is the paper's 1 / sigma^2."""

    settings: LmsSettings
    rays: Rays
    snr_db: float
    rng: np.random.Generator

    @cached_property
    def space(self) -> Beamspace:
        return self.settings.space

    @property
    def noise(self) -> float:
        return 10 ** (-self.snr_db / 10)

    @cached_property
    def taps(self) -> ComplexArray:
        return self.rays.taps(self.settings.taps, self.settings.antennas, self.settings.antennas)

    @cached_property
    def channel(self) -> ComplexArray:
        return self._response(self.taps)

    @property
    def beamspace(self) -> ComplexArray:
        settings, size = self.settings, self.settings.antennas
        return self._response(
            self.rays.beamspace_taps(settings.taps, size, size, settings.azimuths)
        )

    @property
    def energy(self) -> float:
        return float(np.vdot(self.channel, self.channel).real)

    @property
    def zeros(self) -> ComplexArray:
        return np.zeros((self.settings.subcarriers, *self.space.shape), np.complex64)

    def train(self) -> tuple[Sensing, ComplexArray]:
        """Send one frame's pilots through the taps, in the time domain."""
        training = self.settings.frame.draw_training(self.rng)
        observed = training.observations(
            through_taps(training.sent, self.taps, self.noise, self.rng)
        )
        sensing = training.sensing(self.space)
        return Sensing(sensing.left, sensing.right[:, self._kept]), observed[:, self._kept]

    def pursuit(self, frames: int = 1) -> ComplexArray:
        """Return OMP's estimate from the blocks of this many frames."""
        sensings, observed = zip(*(self.train() for _ in range(frames)), strict=True)
        left = np.concatenate([each.left for each in sensings])
        right = np.concatenate([each.right for each in sensings])
        return omp(Sensing(left, right), np.concatenate(observed), self.noise)

    def filters(self, names: Iterable[str], step: float) -> dict[str, _Filter]:
        """A name that begins with SI- starts from OMP on one frame before the first."""
        names = list(names)
        sparse = self.pursuit() if any(SPARSE_START in name for name in names) else self.zeros
        return {
            name: _FILTERS[name.removeprefix(SPARSE_START)](
                self.space, sparse if SPARSE_START in name else self.zeros, step
            )
            for name in names
        }

    def error(self, estimate: ComplexArray) -> float:
        return float(np.sum(np.abs(self.space.channel(estimate) - self.channel) ** 2))

    def learn(self, filters: Mapping[str, _Filter], frames: int) -> dict[str, LearningCurves]:
        """Give all filters the same frames."""
        curves = {name: LearningCurves(np.empty(frames), np.empty(frames)) for name in filters}
        for frame in range(frames):
            sensing, observed = self.train()
            for name, each in filters.items():
                curves[name].msoe[frame] = each.learn(sensing, observed)
                curves[name].nmsee[frame] = self.error(each.estimate) / self.energy
        return curves

    @cached_property
    def _kept(self) -> IntArray:
        count = self.settings.subcarriers
        return np.arange(count) * self.settings.frame.fft_size // count

    def _response(self, taps: ComplexArray) -> ComplexArray:
        response = TappedChannel(taps).response(self._kept, self.settings.frame.fft_size)
        return response.astype(np.complex64)


def final_mean(curve: RealArray) -> RealArray:
    """Return the mean over the last fifth of the frames."""
    return curve[..., -max(curve.shape[-1] // 5, 1) :].mean(axis=-1)
