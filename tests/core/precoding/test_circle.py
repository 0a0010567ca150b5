import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.core.linalg import complex_normal
from sdrkit.core.precoding import circle
from sdrkit.core.signals.modulation import MODULATIONS


def normal(rng, *shape):
    return complex_normal(rng, shape).astype(complex)


def printed_combiners(size):
    """F_k of eqs. 7 to 9, built as the paper writes them."""
    dft = np.exp(-2j * np.pi * np.outer(np.arange(size), np.arange(size)) / size) / np.sqrt(size)
    return np.array([dft[:, (np.arange(size) - k) % size] for k in range(size)])


def test_the_two_dfts_are_the_papers_precoder_and_combiner(rng):
    symbols, channel, received = normal(rng, 3, 7)
    combiners = printed_combiners(7)
    sent = np.einsum("kin,k->ni", combiners, symbols) / np.sqrt(7)
    np.testing.assert_allclose(circle.precode(symbols), sent, atol=1e-13)
    printed = (1 / channel) @ combiners.conj() @ received / np.sqrt(7)
    found = circle.combine(circle.by_antenna(received), 1 / channel)
    np.testing.assert_allclose(found, printed, atol=1e-12)


@pytest.mark.parametrize("antennas", [3, 11, 32])
def test_the_true_channel_cancels_every_other_device_to_rounding_error(rng, antennas):
    symbols, channels = normal(rng, antennas), normal(rng, 30, antennas)
    heard = circle.by_antenna(channels @ circle.precode(symbols).T)
    assert np.abs(circle.combine(heard, 1 / channels) - symbols).max() < 1e-13


def test_every_slot_carries_the_mean_power_of_the_symbols(rng):
    symbols = normal(rng, 9)
    powers = np.sum(np.abs(circle.precode(symbols)) ** 2, axis=-1)
    np.testing.assert_allclose(powers, np.mean(np.abs(symbols) ** 2))


def test_the_sinr_formula_matches_decoded_symbols(rng):
    channel = 3 + normal(rng, 8)
    weights, symbols = np.exp(0.3j * rng.standard_normal(8)), normal(rng, 20_000, 8)
    received = circle.precode(symbols) @ channel + normal(rng, 20_000, 8)
    found = circle.combine(circle.by_antenna(received), weights) / np.mean(channel * weights)
    measured = 1 / np.mean(np.abs(found - symbols) ** 2)
    assert measured == pytest.approx(circle.sinr(channel, weights), rel=0.02)


def test_mmse_weights_lie_between_inversion_and_the_bound(rng):
    channels = 2 * normal(rng, 200, 12)
    best = circle.sinr(channels, circle.mmse_weights(channels))
    assert np.all(circle.sinr(channels, 1 / channels) < best)
    assert np.all(best < circle.bound_sinr(channels))
    level = 2 * channels / np.abs(channels)
    np.testing.assert_allclose(circle.sinr(level, 1 / level), circle.bound_sinr(level))


@pytest.mark.parametrize("search", circle.SEARCHES.values())
def test_a_search_finds_the_angle_and_gain_under_beam_squint(rng, search):
    carriers, azimuths = np.linspace(0.95, 1.05, 6), circle.even_in_sine(200)
    codebook = circle.squinted_steering(12, azimuths, carriers)
    gains, entries = normal(rng, 6, 2, 1), [37, 150]
    sent = circle.precode(circle.with_pilots(normal(rng, 6, 10)))
    heard = circle.by_antenna(gains * codebook[:, entries] @ sent.swapaxes(1, 2))
    scores, found = search(circle.try_codebook(heard, codebook))
    assert circle.best_entries(scores)[0].tolist() == entries
    np.testing.assert_allclose(found[:, [0, 1], entries], gains[..., 0], atol=1e-4)


def test_one_qpsk_subcarrier_is_ambiguous_and_ten_are_not(rng):
    codebook = circle.squinted_steering(32, circle.even_in_sine(512), np.ones(1))[0]
    symbols = circle.with_pilots(rng.choice(MODULATIONS["qpsk"].points, (10, 30)))
    entries = rng.integers(512, size=40)
    received = codebook[entries] @ circle.precode(symbols).swapaxes(1, 2)
    heard = circle.by_antenna(received + 0.01 * normal(rng, *received.shape))
    scores = circle.printed_search(circle.try_codebook(heard, codebook))[0]
    assert np.mean(circle.best_entries(scores, jointly=False) != entries) > 0.6
    assert np.all(circle.best_entries(scores) == entries)


def test_the_printed_codebook_holds_nearly_every_sine_twice():
    assert len(set(np.sin(circle.even_in_angle(512)).round(9))) == 257
    np.testing.assert_allclose(np.diff(np.sin(circle.even_in_sine(512))), 2 / 512)
    assert 0 < circle.even_in_sine(64, 0.4).min() < circle.even_in_sine(64, 0.4).max() < 0.4


def test_two_symbols_of_a_block_cannot_go_to_devices():
    circle.check_devices(6, 8)
    with pytest.raises(InputError, match="at most 6 devices"):
        circle.check_devices(7, 8)
