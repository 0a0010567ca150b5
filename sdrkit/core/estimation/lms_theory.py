"""Learning curves of block LMS: Lemmas 2 to 5 of Srivastava et al., for a start from zero.

An error is the squared error of the channel between antennas, summed over the given subcarriers.
`step` is mu times the trace of R, and `noise` is a variance.
"""

import numpy as np

from sdrkit.core.estimation.beamspace import Beamspace
from sdrkit.core.estimation.lms import Penalty, jitter_of
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.types import ComplexArray, IntArray, RealArray


def learning_curve(
    space: Beamspace, channel: ComplexArray, step: float, noise: float, blocks: IntArray
) -> RealArray:
    """Return the error of FBLMS after each number of `blocks`: Lemma 2."""
    left, eigenvalues, right = space.modes()
    initial = np.sum(np.abs(hermitian(left) @ channel @ right) ** 2, axis=0)
    remaining = (1 - step / space.trace * eigenvalues) ** (2 * blocks[:, None, None])
    settled = len(channel) * _settled(space, step, noise)
    return np.sum(remaining * initial + (1 - remaining) * settled, axis=(1, 2))


def steady_error(space: Beamspace, step: float, noise: float, limit: float = np.inf) -> float:
    """Return the final error of FBLMS on one subcarrier: eqs. 31 and 32.

    The lemma leaves out that the error itself makes the gradient noisy. Given the `limit` at which
    the step diverges, that is counted too, and the result holds for large steps.
    """
    return float(_settled(space, step, noise).sum() / (1 - step / limit))


def observation_error(space: Beamspace, error: RealArray, chains: int, noise: float) -> RealArray:
    """Return the MSOE that goes with one subcarrier's error: Lemmas 3 and 5."""
    return chains * noise + space.excitation * error


def sparse_learning_curve(
    space: Beamspace,
    truth: ComplexArray,
    step: float,
    noise: float,
    penalty: Penalty,
    blocks: int,
    chains: int,
    frames: int,
    rng: np.random.Generator,
) -> RealArray:
    """Return one draw of the error of SFBLMS after each frame of `blocks`: Lemma 4.

    The lemma's moments of the penalty have no closed form. This draws them from its own model,
    eq. 81, in which R stands for the pilots and the gradient's noise is Gaussian. `truth` is the
    beamspace channel.
    """
    rate = step / space.trace
    gain, deviation = rate * space.excitation, rate * (noise * space.excitation) ** 0.5
    channel = space.channel(truth).astype(np.complex64)
    estimate, error, curve = np.zeros(truth.shape, np.complex64), -channel, []
    energies = np.sum(np.abs(error) ** 2, axis=(1, 2))
    for _ in range(frames):
        jitter = jitter_of(rate, observation_error(space, energies, chains, noise) / chains)
        for kick in deviation * complex_normal(rng, (blocks, *channel.shape)):
            estimate -= gain * penalty.gradient(estimate, jitter)
            estimate += hermitian(space.receive) @ (kick - gain * error) @ space.transmit
            error = space.channel(estimate) - channel
        energies = np.sum(np.abs(error) ** 2, axis=(1, 2))
        curve.append(energies.sum())
    return np.array(curve)


def _settled(space: Beamspace, step: float, noise: float) -> RealArray:
    """Eq. 32, taken from each mode of the beamspace to the antennas."""
    rate, eigenvalues = step / space.trace, space.modes()[1]
    return eigenvalues / space.excitation * rate * noise / (2 - rate * eigenvalues)
