"""A hybrid training run: learn the channels' statistics, design a training, and put it to use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.metrics import decibels
from sdrkit.core.streams import Block, StreamSettings
from sdrkit.core.training.analog import Network
from sdrkit.core.training.design import printed_design, random_training, rounded_design
from sdrkit.core.training.wiener import (
    TrainingSymbol,
    WienerEstimator,
    check_observations,
    spread_positions,
)
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.burst_exchange import BurstExchange
from sdrkit.experiments.links.interface import BurstResult, Run, RunOptions
from sdrkit.link.training import Knowledge, Look, TrainingLink, learn
from sdrkit.recordings.writer import RecordingWriter, check_recording_path

_PILOTS = "pilots"
_CLEAR_MARGIN_DB = 8.0
_SURPRISE_DB = 2.0


@dataclass(frozen=True, eq=False)
class TrainingResult(BurstResult):
    """`errors` is (frames, users, 2): designed and random, over that frame's energy."""

    training: TrainingSymbol | None = None
    errors: RealArray | None = None


def run_training(bench: Bench, options: RunOptions) -> Run:
    settings = bench.experiment.settings
    wanted, waveform = settings.hybrid_training, bench.experiment.waveform
    with BurstExchange(bench, options, wanted.soundings + settings.frames) as exchange:
        network = _checked_network(exchange, options)
        link = TrainingLink(waveform, exchange.antennas)
        sounded = list(_looks(exchange, link, wanted.soundings, ()))
        if not sounded:
            return Run(TrainingResult(exchange.summary(0, [])))
        users = [learn(looks) for looks in zip(*sounded, strict=True)]
        trainings = _designed_and_random(exchange, users, network)
        estimators = [[WienerEstimator(user.statistics, t) for t in trainings] for user in users]
        scores = np.array(
            [
                [_score(*each) for each in zip(users, estimators, looks, strict=True)]
                for looks in _looks(exchange, link, settings.frames, trainings)
            ]
        )
        if not len(scores):
            return Run(TrainingResult(exchange.summary(0, [])))
        found = _findings(users, estimators, scores)
        found["cfo_hz"] = exchange.sample_rate * float(np.median([s[0].offset for s in sounded]))
        found |= {"rf_chains": network.chains, "phase_bits": network.bits}
        summary = exchange.summary(len(scores), _doubts(found)) | found
        if options.folder:
            _save_pilots(options.folder / _PILOTS, exchange, link, trainings[0], options.force)
    result = TrainingResult(summary, trainings[0], scores[..., 2:] / scores[..., :1])
    return Run(result, has_failed=exchange.fault is not None)


def _checked_network(exchange: BurstExchange, options: RunOptions) -> Network:
    """Refuse what cannot be done before anything is sent."""
    wanted = exchange.settings.hybrid_training
    used = len(exchange.bench.experiment.waveform.subcarriers)
    if wanted.pilot_subcarriers > used:
        raise InputError(
            f"hybrid_training.pilot_subcarriers is {wanted.pilot_subcarriers}, but the waveform "
            f"uses {used} subcarriers. Lower it."
        )
    check_observations(wanted.pilot_subcarriers, exchange.stream.channels // exchange.users)
    if options.folder:
        check_recording_path(options.folder / _PILOTS, options.force)
    chains = wanted.rf_chains or max(exchange.antennas // 2, 1)
    return Network(exchange.antennas, chains, wanted.phase_bits)


def _looks(
    exchange: BurstExchange, link: TrainingLink, count: int, trainings: Sequence[TrainingSymbol]
) -> Iterator[list[Look]]:
    """Yield the users' looks at each burst that all of them found."""
    burst = link.burst(trainings)
    for capture in exchange.captures(count, lambda index: burst):
        looks = [look for own in capture.samples if (look := link.look(own))]
        if len(looks) == exchange.users:
            yield looks


def _designed_and_random(
    exchange: BurstExchange, users: Sequence[Knowledge], network: Network
) -> list[TrainingSymbol]:
    wanted, statistics = exchange.settings.hybrid_training, [user.statistics for user in users]
    used, pilots = len(statistics[0].responses), wanted.pilot_subcarriers
    power = pilots * 10 ** (wanted.pilot_snr_db / 10) / np.mean([user.snr for user in users])
    if power > used:
        exchange.bench.radio.warn(
            f"At full level the pilots fall {decibels(power / used):.1f} dB short of "
            "hybrid_training.pilot_snr_db. Lower it, or raise the link's SNR."
        )
    rng = np.random.default_rng(exchange.settings.seed)
    start = random_training(network, spread_positions(pilots, used), min(power, used), rng)
    free = Network(network.antennas, network.chains)
    designed = printed_design(statistics, free, start, wanted.iterations)
    return [rounded_design(statistics, network, designed), start]


def _score(user: Knowledge, estimators: Sequence[WienerEstimator], look: Look) -> list[float]:
    """Return mean squares: of the sounded channel, of its noise, and of each estimate's error."""
    estimates = [user.estimate(*each) for each in zip(estimators, look.heard, strict=True)]
    errors = [_mean_square(estimate - look.channel) for estimate in estimates]
    return [_mean_square(look.channel), look.channel_noise, *errors]


def _mean_square(values: ComplexArray) -> float:
    return float(np.mean(np.abs(values) ** 2))


def _findings(
    users: Sequence[Knowledge], estimators: Sequence[Sequence[WienerEstimator]], scores: RealArray
) -> dict[str, Any]:
    totals, training = scores.sum(axis=0), estimators[0][0].training
    reference, designed, random = decibels(totals[:, 1:] / totals[:, :1]).T.tolist()
    predicted = decibels([[e.error / e.statistics.energy for e in own] for own in estimators]).T
    per_pilot = training.power / len(training.positions)
    return {
        "pilot_subcarriers": len(training.positions),
        "pilot_snr_db": decibels([user.snr * per_pilot for user in users]).tolist(),
        "nmse_db": designed,
        "predicted_nmse_db": predicted[0].tolist(),
        "random_nmse_db": random,
        "predicted_random_nmse_db": predicted[1].tolist(),
        "reference_nmse_db": reference,
    }


def _doubts(found: dict[str, Any]) -> list[str]:
    doubts = []
    for user, error in enumerate(found["nmse_db"]):
        if error - found["reference_nmse_db"][user] < _CLEAR_MARGIN_DB:
            doubts.append(
                f"User {user}: the sounding that scores the estimate is too noisy for it, so the "
                "errors are not reliable. Lower hybrid_training.pilot_snr_db, or raise the SNR."
            )
        elif error - found["predicted_nmse_db"][user] > _SURPRISE_DB:
            doubts.append(
                f"User {user}: the error is well above its prediction. The soundings may not have "
                "covered the channels that followed: raise hybrid_training.soundings."
            )
    return doubts


def _save_pilots(
    path: Path, exchange: BurstExchange, link: TrainingLink, training: TrainingSymbol, force: bool
) -> None:
    """Write what the antennas send, with the phases and the digital pilots that make it."""
    design = {
        "fft_size": link.waveform.fft_size,
        "prefix": link.waveform.prefix,
        "subcarriers": link.waveform.subcarriers[training.positions].tolist(),
        "phase_deg": (np.angle(training.analog.sum(axis=1), deg=True).round(6) % 360).tolist(),
        "digital_pilots": np.stack([training.pilots.real, training.pilots.imag], -1).tolist(),
    }
    stream = StreamSettings(link.antennas, exchange.sample_rate, exchange.stream.frequency)
    with RecordingWriter(path, stream, {"training": design}, force=force) as writer:
        writer.write(Block(link.symbol(training)))
