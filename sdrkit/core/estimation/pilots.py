"""Channel estimation from pilots: Algorithms 1 and 2 of Khorsandmanesh et al.

The same estimators serve H, B, G and D. Each is a channel of (subcarriers, receivers, ports),
where a port is an antenna, a column of Q or a stream. Noise has unit variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from sdrkit.core.channels.tapped import tap_responses
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.types import ComplexArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class PilotPlan:
    """The subcarriers that carry pilots, and the (subcarriers, pilots) map to the whole band."""

    positions: IntArray
    interpolation: ComplexArray | None = None

    @property
    def share(self) -> float:
        """The share of a pilot symbol's subcarriers that carry pilots (eq. 27)."""
        return 1.0 if self.interpolation is None else len(self.positions) / len(self.interpolation)

    @property
    def noise_gains(self) -> RealArray:
        """Each subcarrier's error variance over that of Algorithm 1, at equal pilot energy."""
        if self.interpolation is None:
            return np.ones(len(self.positions))
        return self.share * np.sum(np.abs(self.interpolation) ** 2, axis=-1)

    def estimate(self, received: ComplexArray, pilots: ComplexArray) -> ComplexArray:
        """Turn (pilot subcarriers, receivers, symbols) into the channel on every subcarrier.

        `pilots` is what was sent, (ports, symbols). The first step is eqs. 5, 8, 10 and 13.
        """
        at_pilots = received @ np.linalg.pinv(pilots)
        if self.interpolation is None:
            return at_pilots
        return np.tensordot(self.interpolation, at_pilots, 1)


def frequency_domain_plan(subcarriers: int) -> PilotPlan:
    return PilotPlan(np.arange(subcarriers))


def time_domain_plan(
    subcarriers: int, taps: int, pilots: int, subbands: int = 1, user: int = 0, users: int = 1
) -> PilotPlan:
    """Fit the taps by least squares, from `pilots` subcarriers in each subband (eqs. 20-26).

    This is exact whether or not the number of taps divides that of subcarriers. Each of the
    `users` has the same comb, shifted by its number.
    """
    width = subcarriers // subbands
    if subbands == 1:
        comb = width * np.arange(pilots) // pilots + user
    else:
        # A subband is not periodic, and a fit that reached past its last pilot would boost noise.
        comb = np.floor(np.linspace(0, width - users, pilots) + 0.5).astype(int) + user
    responses = tap_responses(np.arange(width), taps, subcarriers)
    # Taps look much alike over a narrow subband, so the fit is made on an orthonormal basis.
    basis = np.linalg.qr(responses)[0]
    fit = basis @ np.linalg.pinv(basis[comb])
    positions = (width * np.arange(subbands)[:, None] + comb).ravel()
    return PilotPlan(positions, block_diag(*[fit] * subbands))


def printed_time_domain_plan(subcarriers: int, taps: int) -> PilotPlan:
    """Return Algorithm 2 as printed: a rounded-up spacing, and an inverse DFT of size `taps`."""
    positions = -(-subcarriers // taps) * np.arange(taps) % subcarriers
    to_taps = np.fft.ifft(np.eye(taps))
    return PilotPlan(positions, tap_responses(np.arange(subcarriers), taps, subcarriers) @ to_taps)


def _orthogonal_pilots(ports: int, symbols: int) -> ComplexArray:
    """Return (ports, symbols) of unit modulus, with orthogonal rows."""
    return hermitian(np.fft.fft(np.eye(symbols, ports), axis=0))


def sounded(
    channel: ComplexArray, plan: PilotPlan, power: float, symbols: int, rng: np.random.Generator
) -> ComplexArray:
    """Send pilots through `channel` (eqs. 4, 7, 9 and 12), and return the estimate of it.

    `power` is per port and per subcarrier of the whole band, so fewer pilots are stronger ones.
    """
    pilots = np.sqrt(power / plan.share) * _orthogonal_pilots(channel.shape[-1], symbols)
    clean = channel[plan.positions] @ pilots
    return plan.estimate(clean + complex_normal(rng, clean.shape), pilots)
