"""CIRCLE: a downlink that needs no channel knowledge at the transmitter.

From Lee and Hong, Blind Massive MIMO for Dense IoT Networks, whose equations these are. A block
sends N symbols from N antennas in N slots, and the last two symbols are pilots of value one.

Its circulant precoders come to two DFTs. Antenna i sends coefficient i of the symbols' inverse
DFT, on tone i over the slots. So a device separates the antennas by an inverse DFT, divides each
by its channel, and finds every symbol by a DFT. A channel is (..., antennas): the paper's h^H.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sdrkit.core.errors import InputError
from sdrkit.core.geometry import line_array
from sdrkit.core.types import ComplexArray, IntArray, RealArray

PILOTS = 2


def check_devices(devices: int, antennas: int) -> None:
    if devices > antennas - PILOTS:
        raise InputError(
            f"CIRCLE on {antennas} antenna(s) serves at most {max(antennas - PILOTS, 0)} devices, "
            f"since {PILOTS} symbols of each block are pilots. {devices} device(s) need "
            f"{devices + PILOTS} antennas. Use fewer devices or more antennas."
        )


def with_pilots(data: ComplexArray) -> ComplexArray:
    return np.concatenate([data, np.ones((*data.shape[:-1], PILOTS), data.dtype)], axis=-1)


def precode(symbols: ComplexArray) -> ComplexArray:
    """Return (..., slots, antennas), of unit power in each slot: eq. 6."""
    tones = np.fft.fft(np.eye(symbols.shape[-1]), norm="ortho")
    return tones * np.fft.ifft(symbols, norm="ortho")[..., None, :]


def by_antenna(received: ComplexArray) -> ComplexArray:
    """Turn (..., slots) at a device into (..., antennas): what each antenna contributed."""
    return np.fft.ifft(received, norm="ortho")


def combine(heard: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """Return every symbol of the block. Weights of one over the channel make this eq. 11."""
    return np.fft.fft(heard * weights, norm="ortho")


def mmse_weights(channel: ComplexArray) -> ComplexArray:
    """In unit noise, these let some interference through in place of a faded antenna's noise."""
    return channel.conj() / (np.abs(channel) ** 2 + 1)


def sinr(channel: ComplexArray, weights: ComplexArray) -> RealArray:
    """Return eq. 23 in unit noise. It is blind to an error in the weights' common gain."""
    through = channel * weights
    unwanted = np.var(through, axis=-1) + np.mean(np.abs(weights) ** 2, axis=-1)
    return np.abs(through.mean(axis=-1)) ** 2 / unwanted


def bound_sinr(channel: ComplexArray) -> RealArray:
    """Return the right side of eq. 20, which a channel of equal magnitudes reaches."""
    return np.mean(np.abs(channel) ** 2, axis=-1)


def squinted_steering(antennas: int, azimuths: ArrayLike, carriers: RealArray) -> ComplexArray:
    """Return eq. 42 as (carriers, ..., antennas). `carriers` are over the centre frequency."""
    return np.stack([line_array(antennas, each / 2).steering(azimuths) for each in carriers])


def even_in_angle(size: int, span: float = 2 * np.pi) -> RealArray:
    """Return the printed codebook's azimuths. Over a whole turn, nearly every sine comes twice."""
    return span * np.arange(size) / size


def even_in_sine(size: int, span: float = 2 * np.pi) -> RealArray:
    """Return azimuths with evenly spaced sines, over those that 0 to `span` reaches."""
    top, bottom = np.sin(min(span, np.pi / 2)), np.sin(np.clip(span, np.pi, 1.5 * np.pi))
    return np.arcsin(bottom + (top - bottom) * (np.arange(size) + 0.5) / size)


@dataclass(frozen=True, eq=False)
class Candidates:
    """What the two pilots come to under each entry of a codebook.

    Both are (subcarriers, devices, entries). `power` is the mean over a block, and has one entry.
    """

    first: ComplexArray
    second: ComplexArray
    power: RealArray


def try_codebook(heard: ComplexArray, codebook: ComplexArray) -> Candidates:
    """Take (subcarriers, devices, antennas), and a codebook ([subcarriers,] entries, antennas)."""
    pilot_rows = np.fft.fft(np.eye(heard.shape[-1])[-PILOTS:], norm="ortho")
    weights = codebook.conj().swapaxes(-1, -2)
    first, second = ((heard * row).astype(np.complex64) @ weights for row in pilot_rows)
    power = np.mean(np.abs(heard) ** 2, axis=-1, keepdims=True).astype(np.float32)
    return Candidates(first, second, power)


class Search(Protocol):
    def __call__(self, candidates: Candidates) -> tuple[RealArray, ComplexArray]:
        """Return each candidate's score, which adds over subcarriers, and its channel gain."""


def printed_search(candidates: Candidates) -> tuple[RealArray, ComplexArray]:
    """The first pilot gives the gain, and the second a rate to maximise: eqs. 33 to 37."""
    miss = np.abs(candidates.second - candidates.first) ** 2
    floor = 1e-12 * candidates.power + 1e-30
    return np.log2(1 + np.abs(candidates.first) ** 2 / (miss + floor)), candidates.first


def energy_search(candidates: Candidates) -> tuple[RealArray, ComplexArray]:
    """Ask that both pilots agree, and also have the size that the received energy implies.

    The score is a least-squares fit, so a faded subcarrier counts for little. A wrong entry shows
    two data symbols, which may agree by chance but seldom at that size too.
    """
    gain = (candidates.first + candidates.second) / 2
    miss = np.abs(candidates.second - candidates.first) ** 2 / 2
    miss += 2 * (np.abs(gain) - np.sqrt(candidates.power)) ** 2
    return -miss, gain


SEARCHES: dict[str, Search] = {"printed": printed_search, "energy": energy_search}


def best_entries(scores: RealArray, jointly: bool = True) -> IntArray:
    """Return (subcarriers, devices). Jointly this is R-CIRCLE (Algorithm 2), else Algorithm 1."""
    best = (scores.sum(axis=0) if jointly else scores).argmax(axis=-1)
    return np.broadcast_to(best, scores.shape[:-1])
