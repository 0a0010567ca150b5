"""The main link: a base station sends frames, and each user combines them in two stages."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.experiments.lab.bench import Bench
from sdrkit.experiments.links.base_station import (
    BaseStation,
    chosen_precoder,
    users_payloads,
    users_waveform,
)
from sdrkit.experiments.links.continuous import Pace, decode_stream
from sdrkit.experiments.links.interface import RECORDING, Run, RunOptions, user_folder
from sdrkit.experiments.links.schedule import BurstSchedule
from sdrkit.experiments.links.user_end import UserEnd
from sdrkit.experiments.links.user_results import all_users, user_result
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.receiving.replay import reception_for
from sdrkit.experiments.recorder import Recorder
from sdrkit.link.tdd import TddLoop, Terminal
from sdrkit.radios.base import RadioFaultError
from sdrkit.radios.file import FileRadio
from sdrkit.radios.sim.cell import SimCell


def run_two_stage(bench: Bench, options: RunOptions) -> Run:
    cell, burst_interval = _cell(bench), bench.burst_interval()
    if bench.sends:
        receptions, sender = _both_ends(bench, cell, options)
    else:
        receptions, sender = [_reception_alone(bench, options)], None
    pace, fault = None, None
    with ExitStack() as stack:
        listeners = [
            stack.enter_context(_listener(bench, each, user, options))
            for user, each in enumerate(receptions)
        ]
        try:
            if sender and bench.is_framed:
                _exchange_frames(bench, cell, sender, listeners, burst_interval, options)
            else:
                pace = Pace(receptions[0].receiver.sample_rate, receptions[0].waveform.burst_length)
                decode_stream(bench, sender, listeners[0], pace, burst_interval, options)
        except RadioFaultError as error:
            fault = error
        for reception in receptions:
            reception.flush()
        if fault and not any(listener.frames for listener in listeners):
            raise fault
    extra: dict[str, Any] = pace.summary(bench.radio.is_live) if pace else {}
    results = tuple(
        user_result(own, reception, fault, options, extra)
        for own, reception in zip(_each_user(bench, cell), receptions, strict=True)
    )
    if len(results) == 1:
        return Run(results[0], has_failed=fault is not None)
    return Run(all_users(results), results, fault is not None)


def _cell(bench: Bench) -> SimCell | None:
    settings = bench.experiment.settings
    if settings.link.users == 1:
        return None
    if bench.model is not bench.radio or not bench.is_framed:
        raise InputError(
            "several users run only on the simulator, sending, with a frame_interval above 0. "
            "Set link.users to 1 for this run."
        )
    assert bench.model is not None
    return SimCell(bench.model, settings.link.users)


def _each_user(bench: Bench, cell: SimCell | None) -> list[Bench]:
    return [replace(bench, radio=each, model=each) for each in cell.radios] if cell else [bench]


def _both_ends(
    bench: Bench, cell: SimCell | None, options: RunOptions
) -> tuple[list[Reception], BaseStation]:
    """Calibrate every array. User u gets the payload of the experiment's seed plus u."""
    waveform, precoder = users_waveform(bench), chosen_precoder(bench)
    benches = _each_user(bench, cell)
    seeds = [bench.experiment.settings.seed + user for user in range(len(benches))]
    receptions = [
        _reception(each, waveform, seeds[user], user, options, for_uplink=precoder is not None)
        for user, each in enumerate(benches)
    ]
    labels, antennas = users_payloads(waveform, seeds), bench.radio.tx_channels
    if precoder is None:
        return receptions, BaseStation(
            waveform, labels, lambda at: np.eye(antennas, waveform.streams)
        )
    base = Terminal(antennas, bench.base_calibration())
    users = [Terminal(each.stream.channels, each.calibration) for each in receptions]
    interval = bench.experiment.settings.receiver.beam_interval
    loop = TddLoop((cell or bench.radio).uplink, waveform, precoder, base, users, interval)
    combiners = [each.receiver for each in receptions]
    return receptions, BaseStation(waveform, labels, partial(loop.precoder, combiners))


def _reception(
    bench: Bench,
    waveform: Waveform,
    seed: int | None,
    user: int,
    options: RunOptions,
    for_uplink: bool = False,
) -> Reception:
    return Reception(
        waveform,
        bench.radio.settings,
        bench.experiment.settings.receiver,
        calibration=bench.receive_calibration(for_uplink),
        array=bench.array,
        seed=seed,
        threads=options.threads,
        listeners=[partial(options.on_frames, user)],
    )


def _reception_alone(bench: Bench, options: RunOptions) -> Reception:
    """Listen to a transmitter elsewhere. Its payload is known only if the seed is stated."""
    experiment, radio, model = bench.experiment, bench.radio, bench.model
    settings = experiment.settings
    waveform = experiment.waveform if experiment.states("waveform") else None
    seed = settings.seed if experiment.states("seed") else None
    if isinstance(radio, FileRadio):
        stated = {
            key: getattr(settings.receiver, key) for key in settings.receiver.model_fields_set
        }
        listeners = [partial(options.on_frames, 0)]
        file = settings.calibration.file
        return reception_for(
            radio.recording, waveform, file, bench.array, seed, options.threads, listeners, stated
        )
    if model:
        waveform, seed = waveform or model.beacon_waveform, model.beacon_seed
    return _reception(bench, waveform or experiment.waveform, seed, 0, options)


@contextmanager
def _listener(
    bench: Bench, reception: Reception, user: int, options: RunOptions
) -> Iterator[UserEnd]:
    """A user who decodes no frame leaves no recording."""
    settings = bench.experiment.settings
    reception.in_bursts |= bench.is_framed
    with Recorder(
        options.folder and user_folder(options.folder, user, settings.link.users) / RECORDING,
        reception.stream,
        {"experiment": settings.model_dump(mode="json"), **reception.description()},
        options.force,
        is_wanted=lambda: reception.history.frames > 0,
    ) as recorder:
        yield UserEnd(reception, recorder, None if user else options.on_block)


def _exchange_frames(
    bench: Bench,
    cell: SimCell | None,
    sender: BaseStation,
    listeners: Sequence[UserEnd],
    burst_interval: float | None,
    options: RunOptions,
) -> None:
    """Send one frame in each interval, and decode it before the next is precoded."""
    settings, rate = bench.experiment.settings, listeners[0].reception.receiver.sample_rate
    schedule, next_burst = BurstSchedule(settings.frame_interval, rate), 0.0
    for index in range(settings.frames):
        if options.stop.is_made:
            return
        at = schedule.at
        if burst_interval is not None and at >= next_burst:
            for own, listener in zip(_each_user(bench, cell), listeners, strict=True):
                listener.push(own.calibration_burst(listener.reception.calibration, at))
                listener.reception.flush()
            next_burst = at + burst_interval - 0.5 / rate
        capture = (cell or bench.radio).downlink(sender.frame(index, at), at)
        for listener, rows in zip(listeners, np.split(capture.data, len(listeners)), strict=True):
            listener.push(replace(capture, data=rows))
            listener.reception.flush()
        schedule.advance(capture)
        options.progress((index + 1) / settings.frames)
