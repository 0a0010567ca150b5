"""What a history of frames says of the link: its angles, and reasons to doubt its figures."""

import numpy as np

from sdrkit.calibration.validity import no_plane_waves
from sdrkit.core.angles.spectra import LEAST_EXPLAINED, Arrivals, find_arrivals
from sdrkit.core.combining.two_stage import wideband_covariance
from sdrkit.core.geometry import AntennaArray
from sdrkit.core.signals.modulation import Modulation
from sdrkit.experiments.receiving.history import History

# Enough plane waves fit any phases, so an uncalibrated array must fit well with few.
_MOST_UNCALIBRATED_PATHS = 5
_LEAST_UNCALIBRATED_FIT = 0.9
_LOW_SHARE = 0.85
_CLEAN_ERROR_POWER = 1e-3
_CHANCE_BER = 0.45
# Points spread evenly between the decision boundaries score step^2 / 6. A stream near that is lost.
_DOUBTFUL_ERROR = 0.65


def latest_arrivals(history: History, array: AntennaArray | None) -> Arrivals | None:
    """Return the plane waves at the latest renewal of Q."""
    renewal = history.last_renewal
    if array is None or renewal is None or renewal.channel is None:
        return None
    return find_arrivals(wideband_covariance(renewal.channel), array)


def angle_warnings(arrivals: Arrivals | None, is_calibrated: bool) -> list[str]:
    if arrivals is None or not len(arrivals.azimuths):
        return []
    if is_calibrated:
        fits = arrivals.explained >= LEAST_EXPLAINED
    else:
        is_few = len(arrivals.azimuths) <= _MOST_UNCALIBRATED_PATHS
        fits = is_few and arrivals.explained >= _LEAST_UNCALIBRATED_FIT
    return [] if fits else [no_plane_waves(is_calibrated=is_calibrated)]


def first_stage_warnings(history: History) -> list[str]:
    share = history.mean_captured_share
    if share >= _LOW_SHARE or history.mean_error_power.max() < _CLEAN_ERROR_POWER:
        return []
    return [
        f"Q passes only {share:.0%} of the array's SNR, and the weakest stream may lose far "
        "more. Raise --nc or use --nc auto; if the chains differ in delay, calibrate them."
    ]


def seed_warnings(history: History, seed: int) -> list[str]:
    if not history.frames or history.bit_errors.min() < _CHANCE_BER * history.bits_per_stream:
        return []
    return [f"The bits are no better than chance. Check that the seed was {seed}."]


def decision_warnings(history: History, modulation: Modulation, can_raise_nc: bool) -> list[str]:
    doubtful = np.flatnonzero(history.mean_error_power > _DOUBTFUL_ERROR * modulation.step**2 / 6)
    more = " A higher --nc may help." if can_raise_nc else ""
    return [
        f"Stream {stream} is too noisy for reliable {modulation.name} decisions, so its EVM "
        f"flatters it. Check the waveform's modulation, and look at the constellation.{more}"
        for stream in doubtful
    ]
