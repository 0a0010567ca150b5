"""The paper's channel, and the rate of each scheme on one draw of it. Noise has unit variance."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.iteration import settled
from sdrkit.core.linalg import complex_normal
from sdrkit.core.precoding import circle
from sdrkit.core.precoding.sum_rate import (
    gpip_steps,
    mrt_precoder,
    sum_rate,
    wmmse_steps,
    zf_precoder,
)
from sdrkit.core.signals.modulation import MODULATIONS
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.studies.study import StudySettings

Devices = Annotated[int, Field(ge=1, le=126)]
Snr = Annotated[float, Field(ge=-40, le=60)]
Span = Annotated[float, Field(gt=0, le=360)]

BOUND, KNOWN_ANGLE = "bound", "true line of sight"
CIRCLE_SCHEMES = BOUND, KNOWN_ANGLE, "R-CIRCLE, energy search", "R-CIRCLE", "CIRCLE"
BASELINES = "WMMSE", "GPIP", "GPIP, no feedback", "ZF", "MRT"
TIME_DIVISION = "time division"

_MOST_ITERATIONS, _TOLERANCE = 100, 1e-4


class PathSettings(StudySettings):
    """`antennas` of None is the paper's choice: two more than the devices."""

    devices: int | tuple[int, ...]
    antennas: int | None = Field(None, ge=3, le=128)
    reflections: int = Field(3, ge=0, le=32)

    @model_validator(mode="after")
    def _devices_fit(self) -> "PathSettings":
        most = int(np.max(self.devices))
        circle.check_devices(most, self.antennas_for(most))
        return self

    def antennas_for(self, devices: int) -> int:
        return self.antennas or devices + circle.PILOTS


class WidebandSettings(PathSettings):
    reflection_db: float = Field(-15.0, ge=-200, le=20)
    subcarriers: int = Field(10, ge=1, le=256)
    prefix: int = Field(4, ge=0, le=256)
    relative_bandwidth: float = Field(0.1, ge=0, le=1)
    codebook_size: int = Field(512, ge=2, le=4096)
    codebook: Literal["angle", "sine"] = "angle"
    symbols: Literal["gaussian", "qpsk", "16qam", "64qam"] = "gaussian"

    @property
    def carriers(self) -> RealArray:
        count = self.subcarriers
        return 1 + self.relative_bandwidth * (2 * np.arange(count) + 1 - count) / (2 * count)

    @property
    def useful_share(self) -> float:
        return self.subcarriers / (self.subcarriers + self.prefix)


def draw_paths(
    antennas: int,
    shape: tuple[int, int],
    span: float,
    carriers: RealArray,
    rng: np.random.Generator,
) -> ComplexArray:
    """Return eq. 1 as (subcarriers, devices, paths, antennas), each path of unit mean power.

    `shape` is (devices, paths). The first path is the line of sight, and lies within `span`.
    """
    azimuths = rng.random(shape) * np.where(np.arange(shape[1]), 2 * np.pi, span)
    gains = complex_normal(rng, (len(carriers), *shape, 1))
    return gains * circle.squinted_steering(antennas, azimuths, carriers)


@dataclass(frozen=True, eq=False)
class BlockDraw:
    """One draw of the paths, of the symbols that they carry, and of the noise."""

    settings: WidebandSettings
    span: float
    paths: ComplexArray
    signal: ComplexArray
    noise: ComplexArray

    @property
    def antennas(self) -> int:
        return self.paths.shape[-1]

    def circle_rates(self, power: float) -> RealArray:
        """Return the sum rate of each of CIRCLE_SCHEMES, in bits per block and hertz: eq. 59."""
        channel = np.sqrt(power) * self.paths.sum(axis=2)
        codebook = _codebook(self.settings, self.antennas, self.span)
        heard = circle.by_antenna(np.sqrt(power) * self.signal + self.noise)
        candidates = circle.try_codebook(heard, codebook)
        printed, improved = circle.printed_search(candidates), circle.energy_search(candidates)
        choices = (
            circle.best_entries(improved[0]),
            circle.best_entries(printed[0]),
            circle.best_entries(printed[0], jointly=False),
        )
        subcarriers = np.arange(len(codebook))[:, None]
        estimates = [self.paths[:, :, 0], *(codebook[subcarriers, each] for each in choices)]
        sinrs = [circle.bound_sinr(channel), *(circle.sinr(channel, e.conj()) for e in estimates)]
        return self.settings.useful_share * np.log2(1 + np.array(sinrs)).mean(axis=1).sum(axis=1)

    def baseline_rates(self, power: float, subcarrier: int) -> RealArray:
        """Return the sum rate of each of BASELINES in one slot, at this total power: eq. 64."""
        paths = self.paths[subcarrier]
        channel = paths.sum(axis=1)
        # Without feedback, the uplink shows each path's angle and strength but not its phase.
        iterations = (
            wmmse_steps(channel, power),
            gpip_steps(channel[:, None], power),
            gpip_steps(paths, power),
        )
        precoders = [settled(steps, _MOST_ITERATIONS, _TOLERANCE) for steps in iterations]
        precoders += [zf_precoder(channel, power), mrt_precoder(channel, power)]
        return self.settings.useful_share * np.array([sum_rate(channel, p) for p in precoders])

    def time_division_rate(self, power: float) -> float:
        """Return the rate in one slot when a single antenna serves one device at a time."""
        gains = np.abs(self.paths[..., 0].sum(axis=2)) ** 2
        return self.settings.useful_share * float(np.mean(np.log2(1 + power * gains)))


def draw_block(
    settings: WidebandSettings, devices: int, span_deg: float, rng: np.random.Generator
) -> BlockDraw:
    antennas, span = settings.antennas_for(devices), np.radians(span_deg)
    paths = draw_paths(antennas, (devices, 1 + settings.reflections), span, settings.carriers, rng)
    paths[:, :, 1:] *= 10 ** (settings.reflection_db / 20)
    shape = settings.subcarriers, antennas - circle.PILOTS
    if settings.symbols == "gaussian":
        data = complex_normal(rng, shape)
    else:
        data = rng.choice(MODULATIONS[settings.symbols].points, shape)
    signal = paths.sum(axis=2) @ circle.precode(circle.with_pilots(data)).swapaxes(1, 2)
    return BlockDraw(settings, span, paths, signal, complex_normal(rng, signal.shape))


@lru_cache(maxsize=32)
def _codebook(settings: WidebandSettings, antennas: int, span: float) -> ComplexArray:
    spacing = circle.even_in_angle if settings.codebook == "angle" else circle.even_in_sine
    azimuths = spacing(settings.codebook_size, span)
    return circle.squinted_steering(antennas, azimuths, settings.carriers).astype(np.complex64)
