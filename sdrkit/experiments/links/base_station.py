"""The base station's end of a run: which frame it can send, and through which precoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.method_results import checked_call
from sdrkit.core.methods import choose, instantiated
from sdrkit.core.precoding.multi_user import regularised_precoder
from sdrkit.core.precoding.single_user import PRECODERS, JointPrecoder, each_alone
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.experiments.lab.bench import Bench
from sdrkit.link.tdd import precoded_frame
from sdrkit.link.transmitter import PAYLOAD_CYCLE, payloads
from sdrkit.recordings.descriptions.waveform_files import load_waveform


@dataclass(frozen=True, eq=False)
class BaseStation:
    """`labels` is (cycle, users, *payload shape). `precode` gives the weights for a time."""

    waveform: Waveform
    labels: IntArray
    precode: Callable[[float], ComplexArray]

    def frame(self, index: int, at: float) -> ComplexArray:
        return precoded_frame(self.waveform, self.labels[index % PAYLOAD_CYCLE], self.precode(at))

    def cycle(self) -> ComplexArray:
        """Return every frame of the payload, back to back, through one precoder."""
        precoder = self.precode(0.0)
        return np.hstack([precoded_frame(self.waveform, each, precoder) for each in self.labels])


def users_payloads(waveform: Waveform, seeds: Sequence[int]) -> IntArray:
    return np.stack([payloads(waveform, seed) for seed in seeds], axis=1)


def users_waveform(bench: Bench) -> Waveform:
    """Return the frame that each user receives: its share of the streams that the rig can carry."""
    experiment, radio = bench.experiment, bench.radio
    waveform, users = experiment.waveform, experiment.settings.link.users
    is_stated = "streams" in experiment.settings.waveform
    if is_stated and waveform.streams % users:
        raise InputError(
            f"{waveform.streams} streams do not divide among {users} users. Set waveform.streams "
            f"to a multiple of {users}."
        )
    wanted = max(waveform.streams // users, 1)
    streams = min(wanted, radio.settings.channels, radio.tx_channels // users)
    if streams < wanted:
        limit = (
            f"{radio.name} sends on {radio.tx_channels} channel(s) and receives on "
            f"{radio.settings.channels}"
        )
        if is_stated or not streams:
            raise InputError(
                f"the waveform has {waveform.streams} streams, but {limit}. Lower waveform.streams."
            )
        radio.warn(f"The run used {streams} stream(s) in place of {wanted}, because {limit}.")
    return load_waveform(waveform.description, streams=streams)


def chosen_precoder(bench: Bench) -> JointPrecoder | None:
    """Return the experiment's precoder, or None where the streams go out as they are."""
    link, radio = bench.experiment.settings.link, bench.radio
    name = link.precoder
    built_in = {key: each_alone(each) for key, each in PRECODERS.items()}
    built_in["regularised"] = regularised_precoder
    built_in["auto"] = built_in["wideband" if link.users == 1 else "regularised"]
    precoder = choose("precoder", name, built_in) if isinstance(name, str) else _checked(name)
    if str(name).lower() == "none":
        if link.users > 1:
            raise InputError("several users need a precoder. Leave link.precoder out.")
        return None
    if not radio.has_uplink:
        radio.warn(
            f"{radio.name} cannot send pilots back from the receiving array, so the TDD loop is "
            "open: each stream went out on a channel of its own, with no precoder."
        )
        return None
    return precoder


def _checked(method: Any) -> JointPrecoder:
    precoder = instantiated(method)

    def checked(channel: ComplexArray, streams: int) -> ComplexArray:
        flat, selective = (channel.shape[-1], streams), (len(channel), channel.shape[-1], streams)
        arguments = {"channel": channel, "streams": streams}
        return checked_call("precoder", precoder, arguments, flat, selective)

    return each_alone(checked)
