"""A channel's statistics, a training symbol, and the Wiener estimator that joins them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.linalg import hermitian
from sdrkit.core.types import ComplexArray, IntArray, RealArray

_MOST_OBSERVATIONS = 1024


@dataclass(frozen=True, eq=False)
class Statistics:
    """One user's channel: uncorrelated taps, each with a Kronecker covariance (eq. 38).

    Entries (u, n) and (v, k) of tap m have the covariance receive[m, u, v] * transmit[m, n, k].
    `responses` is (subcarriers, taps), with orthogonal columns of unit mean power.
    """

    receive: ComplexArray
    transmit: ComplexArray
    responses: ComplexArray

    @property
    def shape(self) -> tuple[int, int, int]:
        """(taps, user antennas, base antennas)."""
        return len(self.receive), self.receive.shape[-1], self.transmit.shape[-1]

    @cached_property
    def energy(self) -> float:
        return float(np.einsum("muu,mnn->", self.receive, self.transmit).real)

    def response(self, taps: ComplexArray) -> ComplexArray:
        """Return the channel of these taps, as (subcarriers, user antennas, base antennas)."""
        return np.tensordot(self.responses, taps, 1)


def measure_statistics(channels: ComplexArray, left_out: float) -> Statistics:
    """Fit the model to channels of shape (draws, subcarriers, user antennas, base antennas).

    Real paths fall between samples, which correlates neighbouring taps. So the taps here are the
    channels' own principal components over frequency, all but a share `left_out` of the energy.
    """
    draws, subcarriers = channels.shape[:2]
    rows = channels.swapaxes(0, 1).reshape(subcarriers, -1).astype(complex)
    energies, modes = np.linalg.eigh(rows @ hermitian(rows))
    kept = np.cumsum(energies) > left_out * energies.sum()
    responses = np.sqrt(subcarriers) * modes[:, kept]
    taps = (hermitian(responses) @ rows / subcarriers).reshape(-1, draws, *channels.shape[2:])
    transmit = np.einsum("mdun,mduk->mnk", taps, taps.conj()) / draws
    receive = np.einsum("mdun,mdvn->muv", taps, taps.conj())
    return Statistics(receive / np.einsum("muu->m", receive)[:, None, None], transmit, responses)


@dataclass(frozen=True, eq=False)
class TrainingSymbol:
    """Digital `pilots`, (positions, chains), sent through `analog`, (antennas, chains): eq. 41."""

    analog: ComplexArray
    pilots: ComplexArray
    positions: IntArray

    @cached_property
    def sent(self) -> ComplexArray:
        """What the antennas send, as (positions, antennas)."""
        return self.pilots @ self.analog.T

    @property
    def power(self) -> float:
        return float(np.sum(np.abs(self.sent) ** 2))

    def at_power(self, power: float) -> "TrainingSymbol":
        return TrainingSymbol(
            self.analog, self.pilots * np.sqrt(power / self.power), self.positions
        )

    def heard(self, statistics: Statistics, taps: ComplexArray) -> ComplexArray:
        """Return (..., positions, user antennas) without noise: eq. 33."""
        sensing = statistics.responses[self.positions][..., None] * self.sent[:, None]
        return np.tensordot(taps, sensing, ((-3, -1), (1, 2))).swapaxes(-1, -2)


def spread_positions(pilots: int, subcarriers: int) -> IntArray:
    return np.arange(pilots) * subcarriers // pilots


def check_observations(pilots: int, user_antennas: int) -> None:
    if pilots * user_antennas > _MOST_OBSERVATIONS:
        raise InputError(
            f"{pilots} pilots on {user_antennas} user antennas are past the limit of "
            f"{_MOST_OBSERVATIONS} observations. Use fewer of either."
        )


class WienerEstimator:
    """Eq. 39 for one user. `weights` is (positions * user antennas, entries of the taps).

    `error` is the mean squared error summed over those entries: eq. 40.
    """

    def __init__(self, statistics: Statistics, training: TrainingSymbol) -> None:
        self.statistics, self.training = statistics, training
        # The pilots see only the channel behind the analog beams, so the solve can be that small.
        receive, receivers = statistics.receive, statistics.shape[1]
        digital = statistics.responses[training.positions][..., None] * training.pilots[:, None]
        digital = digital.reshape(len(digital), -1)
        shaped = training.analog.T @ statistics.transmit
        beamed = _diagonal(np.einsum("mcd,muv->mcudv", shaped @ training.analog.conj(), receive))
        gram = np.kron(hermitian(digital) @ digital, np.eye(receivers))
        cross = _diagonal(np.einsum("mcn,muv->mcuvn", shaped, receive))
        core = np.linalg.solve(beamed @ gram + np.eye(len(gram)), cross)
        self.weights = _through(digital, core)
        self._cross = _through(digital, cross)
        self.error = statistics.energy - float(np.vdot(self.weights, self._cross).real)

    def taps(self, heard: ComplexArray) -> ComplexArray:
        """Turn (..., positions, user antennas) into (..., taps, user antennas, base antennas)."""
        batch = heard.shape[:-2]
        return (heard.reshape(*batch, -1) @ self.weights.conj()).reshape(
            batch + self.statistics.shape
        )

    def error_through(self, beams: ComplexArray) -> RealArray:
        """Return each subcarrier's mean squared error in one entry of the channel times `beams`."""
        statistics = self.statistics
        weights, cross = (
            (each.reshape(-1, *statistics.shape) @ beams.conj()).swapaxes(0, 1)
            for each in (self.weights, self._cross)
        )
        learnt = np.tensordot(weights.conj(), cross, ((1, 2, 3), (1, 2, 3)))
        prior = np.einsum(
            "muu,mcc->m", statistics.receive, beams.T @ statistics.transmit @ beams.conj()
        )
        responses = statistics.responses
        errors = np.sum((responses @ (np.diag(prior) - learnt)) * responses.conj(), axis=1)
        return errors.real / (statistics.shape[1] * beams.shape[1])


def _through(digital: ComplexArray, rows: ComplexArray) -> ComplexArray:
    """Multiply by the Kronecker product of `digital` and an identity, without forming it."""
    return (digital @ rows.reshape(digital.shape[1], -1)).reshape(-1, rows.shape[1])


def _diagonal(blocks: ComplexArray) -> ComplexArray:
    """Turn (taps, a, b, c, d) into the block diagonal matrix of its (a b, c d) matrices."""
    taps, rows = len(blocks), blocks.shape[1] * blocks.shape[2]
    matrix = np.zeros((taps, rows, taps, blocks[0].size // rows), complex)
    matrix[np.arange(taps), :, np.arange(taps)] = blocks.reshape(taps, rows, -1)
    return matrix.reshape(taps * rows, -1)
