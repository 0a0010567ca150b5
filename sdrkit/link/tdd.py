"""The TDD loop: Algorithm 1 of Khorsandmanesh et al., on samples.

In each coherence block the users send pilots, the base station picks a precoder from what it
heard, and a frame goes out through it. A user sounds all its antennas once in each beam interval,
and whenever its first stage Q is due for renewal. In between it sounds through conj(Q), so the base
station sees Q^H H.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sdrkit.calibration.model import Calibration
from sdrkit.calibration.reciprocity import corrected_samples, transmit_correction
from sdrkit.core.precoding.single_user import JointPrecoder
from sdrkit.core.signals.comb_pilots import CombSounding, ranging_offset, ranging_tone, weighted
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, IntArray


class _Uplink(Protocol):
    def __call__(self, burst: ComplexArray, at: float | None = None) -> Block:
        """Send from every user's antennas, one user after another down the rows."""


class _UserReceiver(Protocol):
    """What the loop needs of a user's receiver."""

    @property
    def first_stage(self) -> ComplexArray | None: ...

    def renewal_due(self, sample_index: int) -> bool: ...


@dataclass(frozen=True, eq=False)
class Terminal:
    """One end of the link. Without a calibration, its chains are taken to be perfect."""

    antennas: int
    calibration: Calibration | None = None

    def correction(self, waveform: Waveform) -> ComplexArray:
        """Return what to multiply a precoder by, as (subcarriers, antennas, 1)."""
        if self.calibration is None:
            return np.ones((len(waveform.subcarriers), self.antennas, 1), np.complex64)
        return transmit_correction(self.calibration, waveform)[..., None]


class TddLoop:
    """Both ends' part in choosing a precoder. `waveform` is the frame that each user receives."""

    def __init__(
        self,
        uplink: _Uplink,
        waveform: Waveform,
        precoder: JointPrecoder,
        base: Terminal,
        users: Sequence[Terminal],
        beam_interval: float,
    ) -> None:
        self.waveform, self.base, self.users = waveform, base, users
        self._uplink, self._precoder = uplink, precoder
        self._beam_interval = beam_interval
        self._offsets = np.zeros(len(users))
        self._sounded_in_full = np.full(len(users), -np.inf)
        self._soundings: dict[int, CombSounding] = {}

    def precoder(self, receivers: Sequence[_UserReceiver], at: float) -> ComplexArray:
        """Sound the uplink no earlier than `at`. Return (subcarriers, antennas, all streams).

        The result includes the correction of the base station's transmit chains.
        """
        frame_start = round(at * self.waveform.sample_rate) + self.waveform.frame_length
        beams = []
        for index, receiver in enumerate(receivers):
            # An early renewal of Q restarts the receiver's interval, but shows no path outside Q.
            is_stale = at - self._sounded_in_full[index] >= self._beam_interval
            if receiver.first_stage is None or is_stale or receiver.renewal_due(frame_start):
                self._sounded_in_full[index] = at
                self._range(index, at)
                beams.append(np.eye(self.users[index].antennas))
            else:
                beams.append(receiver.first_stage.conj())
        channels, noise = self.sound(beams, at)
        return self._precoder(channels, self.waveform.streams, noise) * self._corrections[0]

    def sound(self, beams: Sequence[ComplexArray], at: float) -> tuple[list[ComplexArray], float]:
        """Send pilots through each user's beams, of shape ([subcarriers,] antennas, beams).

        Return each user's downlink channel as (subcarriers, beams, base antennas), and the noise.
        """
        edges = np.cumsum([0] + [each.shape[-1] for each in beams])
        ports = int(edges[-1])
        sounding = self._soundings.setdefault(ports, CombSounding(self.waveform, ports))
        bursts = []
        for index, each in enumerate(beams):
            own_ports = np.eye(ports)[edges[index] : edges[index + 1]]
            burst = sounding.burst(self._corrections[1 + index] * (each @ own_ports))
            bursts.append(burst * phasor(-self._offsets[index] * np.arange(sounding.length)))
        capture = corrected_samples(self._uplink(np.vstack(bursts), at), self.base.calibration)
        uplink_channel, noise = sounding.estimate(capture)
        return np.split(uplink_channel.swapaxes(-1, -2), edges[1:-1], axis=-2), noise

    def _range(self, user: int, at: float) -> None:
        """Measure one user's frequency offset, which it then takes out of what it sends.

        Pilots on neighbouring combs would otherwise leak into each other.
        """
        antennas = [each.antennas for each in self.users]
        burst = np.eye(sum(antennas), 1, -sum(antennas[:user]), np.float32) * ranging_tone()
        self._offsets[user] = ranging_offset(self._uplink(burst, at).samples)

    @cached_property
    def _corrections(self) -> list[ComplexArray]:
        return [each.correction(self.waveform) for each in (self.base, *self.users)]


def precoded_frame(waveform: Waveform, labels: IntArray, precoder: ComplexArray) -> ComplexArray:
    """Return one frame as (antennas, samples), for a precoder of (subcarriers, antennas, streams).

    `labels` is (users, *payload shape). Every user's streams have the waveform's own pilots.
    """
    data = np.empty((*labels.shape[:-1], len(waveform.subcarriers)), np.complex64)
    data[..., waveform.data_positions] = waveform.modulation.points[labels]
    data[..., waveform.pilots] = waveform.pilot_values
    training = waveform.training
    # Each user's copy of a known symbol is the same, so its beams can be summed first.
    summed = precoder.reshape(*precoder.shape[:-1], len(labels), -1).sum(axis=-2)
    streams = data.reshape(-1, *data.shape[2:])
    fields = [
        (weighted(training.values.swapaxes(0, 1), summed), training.prefix, waveform.slot_length),
        (weighted(streams, precoder), waveform.prefix, waveform.prefix + waveform.fft_size),
    ]
    if waveform.sync:
        fields.insert(0, (weighted(waveform.sync.values[:, None], summed), 0, waveform.sync.length))
    gap = np.zeros((precoder.shape[-2], waveform.gap), np.complex64)
    return np.hstack([*(waveform.synthesise(*field) for field in fields), gap])
