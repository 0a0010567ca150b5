"""Keeping Q, and deciding when to renew it."""

from functools import partial
from typing import Literal

import numpy as np

from sdrkit.core.combining.two_stage import (
    FirstStage,
    outputs_needed,
    whitened_first_stage,
    wideband_covariance,
    with_white_outputs,
)
from sdrkit.core.errors import InputError
from sdrkit.core.linalg import hermitian, inverse_square_root
from sdrkit.core.method_results import checked_call
from sdrkit.core.types import ComplexArray
from sdrkit.link.sounding import Sounding

DEFAULT_OUTPUTS = 4
# Q is renewed early once it captures less than this part of the share that it began with.
RENEW_BELOW = 0.95

Outputs = int | Literal["auto"] | None


def resolve_outputs(nc: Outputs, streams: int, antennas: int) -> int | None:
    """Check Nc against the link. None in the result means that the eigenvalues decide."""
    if antennas < streams:
        raise InputError(
            f"the waveform has {streams} streams, but the samples have {antennas} channel(s), and "
            "each stream needs an antenna. Set 'streams' in the waveform, or check --channels."
        )
    if nc is None:
        return min(max(DEFAULT_OUTPUTS, streams), antennas)
    if nc == "auto":
        return None
    if not streams <= nc <= antennas:
        cause = f"below the {streams} streams" if nc < streams else f"above the {antennas} antennas"
        raise InputError(f"Nc is {nc}, {cause}. Choose --nc from {streams} to {antennas}.")
    return nc


class FirstStageKeeper:
    """Holds Q from one renewal to the next. Times are sample indices."""

    def __init__(self, method: FirstStage, beam_interval: float) -> None:
        self.matrix: ComplexArray | None = None
        self.share = self.share_at_renewal = 1.0
        self._method = partial(checked_first_stage, method)
        self._interval = beam_interval
        self._renewed_at = 0
        self._requests: list[int] = []

    def request_renewal(self, index: int) -> None:
        self._requests.append(index)

    def reason_due(self, index: int) -> str | None:
        """Return why a frame that starts at `index` must renew Q, whatever its channel."""
        if self.matrix is None:
            return "first frame"
        if self._requests and min(self._requests) <= index:
            return "phase jump"
        return None if 0 <= index - self._renewed_at < self._interval else "beam interval"

    def update(
        self, sounding: Sounding, channel: ComplexArray, index: int, outputs: int | None
    ) -> tuple[ComplexArray, str | None]:
        """Return the combiner for this frame, with white outputs, and why Q was renewed if so."""
        whitener = inverse_square_root(sounding.noise)
        reason = self.reason_due(index)
        if self.matrix is not None and reason is None:
            combiner = with_white_outputs(self.matrix, sounding.noise)
            self.share, doubt = _captured_share(combiner, whitener, sounding)
            if self.share >= RENEW_BELOW * self.share_at_renewal - doubt:
                return combiner, None
            reason = "captured energy"
        outputs = outputs or _outputs_from_eigenvalues(whitener, sounding)
        self.matrix = whitened_first_stage(self._method, channel, sounding.noise, outputs)
        self._renewed_at = index
        self._requests = [request for request in self._requests if request > index]
        combiner = with_white_outputs(self.matrix, sounding.noise)
        self.share = self.share_at_renewal = _captured_share(combiner, whitener, sounding)[0]
        return combiner, reason


def checked_first_stage(method: FirstStage, channel: ComplexArray, outputs: int) -> ComplexArray:
    """Call a method that may be a user's own, on (subcarriers, antennas, streams)."""
    flat, selective = (channel.shape[1], outputs), (*channel.shape[:2], outputs)
    arguments = {"channel": channel, "outputs": outputs}
    return checked_call("first stage", method, arguments, flat, selective)


def _captured_share(
    combiner: ComplexArray, whitener: ComplexArray, sounding: Sounding
) -> tuple[float, float]:
    """Return the share of the array's SNR that passes, and how much noise may have moved it."""

    def energy(matrix: ComplexArray) -> tuple[float, float]:
        passed = np.abs(hermitian(matrix) @ sounding.channel) ** 2
        error = sounding.error_gain * passed.size
        return max(float(passed.sum()) - error, 1e-3 * error), error

    (captured, _), (total, error) = energy(combiner), energy(whitener)
    return min(captured / total, 1.0), 0.5 * error / total


def _outputs_from_eigenvalues(whitener: ComplexArray, sounding: Sounding) -> int:
    subcarriers, antennas, streams = sounding.channel.shape
    eigenvalues = np.linalg.eigvalsh(wideband_covariance(whitener @ sounding.channel))
    # Estimation error alone gives eigenvalues up to the Marchenko-Pastur edge.
    error = sounding.error_gain * subcarriers * streams
    edge = error * (1 + np.sqrt(antennas / sum(each.rank for each in sounding.windows))) ** 2
    return outputs_needed(np.where(eigenvalues > 1.1 * edge, eigenvalues - error, 0), streams)
