"""The paper's setting, and the values that it leaves open."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sdrkit.core.combining.hybrid import HYBRID_FIRST_STAGES
from sdrkit.core.combining.two_stage import FIRST_STAGES
from sdrkit.core.methods import choose
from sdrkit.experiments.receiving.settings import Method
from sdrkit.link.receiver import DEFAULT_BEAM_INTERVAL
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz, Seconds
from sdrkit.studies.study import StudySettings, as_list

NAMED_FIRST_STAGES = FIRST_STAGES | HYBRID_FIRST_STAGES
_MOST_ENTRIES = 2**24


def _known_first_stage(method: Any) -> Any:
    choose("first stage", method, NAMED_FIRST_STAGES)
    return method.lower() if isinstance(method, str) else method


_Size = Annotated[int, Field(ge=1, le=256)]
Snr = Annotated[float, Field(ge=-60, le=60)]
Duration = Annotated[Seconds, Field(gt=0, le=600)]
_Coordinate = Annotated[float, Field(ge=-5000, le=5000)]
_FirstStageName = Annotated[Method, AfterValidator(_known_first_stage)]


class Walk(FileModel):
    """In metres, and metres per second."""

    start: tuple[_Coordinate, _Coordinate] = (20.0, 10.0)
    velocity: tuple[_Coordinate, _Coordinate] = (0.0, 5.0)


class ChannelSettings(StudySettings):
    base_antennas: _Size = 64
    antennas: _Size = 16
    streams: _Size = 3
    nc: _Size = 4
    taps: _Size = 6
    frequency: PositiveHertz = 28e9
    base: tuple[_Coordinate, _Coordinate] = (2.0, 5.0)
    user: Walk = Walk()
    clusters: Annotated[int, Field(ge=0, le=64)] = 3
    cluster_loss_db: Annotated[float, Field(ge=0, le=60)] = 8.0

    @property
    def walks(self) -> tuple[Walk, ...]:
        """Every user, beginning with the one whose rate is drawn."""
        return (self.user,)

    @model_validator(mode="after")
    def _streams_fit(self) -> "ChannelSettings":
        if self.streams > self.nc:
            raise ValueError(
                f"streams is {self.streams}, more than the first stage's {self.nc} outputs. "
                "Raise nc, or lower streams"
            )
        if self.nc > self.antennas:
            raise ValueError(f"nc is {self.nc}, more than the {self.antennas} antennas. Lower it")
        if self.streams * len(self.walks) > self.base_antennas:
            raise ValueError(
                f"base_antennas is {self.base_antennas}, too few for {len(self.walks)} user(s) of "
                f"{self.streams} streams. Raise it, or lower streams"
            )
        if any(walk.start[0] <= self.base[0] for walk in self.walks):
            raise ValueError(
                f"the base station faces +x from x = {self.base[0]:g} m, and a user starts behind "
                "it. Give every user a larger x"
            )
        return self


class PilotSettings(ChannelSettings):
    """`pilots` is the time-domain pilots per subband, by default one per tap (L_eff).

    `pilot_symbols` is the uplink's pilot length, by default one per antenna (t_p).
    """

    subcarriers: Annotated[int, Field(ge=2, le=4096)] = 512
    subbands: _Size = 16
    pilots: Annotated[int, Field(ge=1, le=4096)] | None = None
    pilot_symbols: Annotated[int, Field(ge=1, le=1024)] | None = None

    @property
    def comb_size(self) -> int:
        return self.pilots or self.taps

    @property
    def uplink_symbols(self) -> int:
        return self.pilot_symbols or self.antennas

    @model_validator(mode="after")
    def _pilots_fit(self) -> "PilotSettings":
        if self.comb_size < self.taps:
            raise ValueError(
                f"pilots is {self.pilots}, fewer than the {self.taps} taps to be found from them. "
                f"Use at least {self.taps}"
            )
        if self.uplink_symbols < self.antennas:
            raise ValueError(
                f"pilot_symbols is {self.pilot_symbols}, too few to tell {self.antennas} antennas "
                f"apart. Use at least {self.antennas}"
            )
        if self.subcarriers % self.subbands:
            raise ValueError(
                f"subbands is {self.subbands}, which does not divide the {self.subcarriers} "
                "subcarriers. Choose a divisor"
            )
        entries = len(self.walks) * self.subcarriers * self.antennas * self.base_antennas
        if entries > _MOST_ENTRIES:
            raise ValueError(
                f"the channels would hold {entries:,} values, past the limit of {_MOST_ENTRIES:,}. "
                "Use fewer subcarriers, antennas or users"
            )
        width = self.subcarriers // self.subbands
        if len(self.walks) > width // self.comb_size:
            raise ValueError(
                f"a subband of {width} subcarriers holds {width // self.comb_size} comb(s) of "
                f"{self.comb_size} pilots, and {len(self.walks)} user(s) need one each. Use fewer "
                "subbands, taps or users"
            )
        return self


class BlockSettings(PilotSettings):
    """`uplink_db` is P_r over P_t. The bound takes `pilot_draws` of the downlink pilots' noise.

    Rates are worked out on `scored_subcarriers`, evenly spread from a random first one.
    """

    uplink_db: Snr = -7.0
    scored_subcarriers: Annotated[int, Field(ge=1, le=4096)] = 32
    pilot_draws: Annotated[int, Field(ge=2, le=256)] = 4

    @model_validator(mode="after")
    def _scored_evenly(self) -> "BlockSettings":
        scored = self.scored_subcarriers
        if self.subcarriers % scored or scored % self.subbands:
            raise ValueError(
                f"scored_subcarriers is {scored}, but must divide the {self.subcarriers} "
                f"subcarriers and be a multiple of the {self.subbands} subbands"
            )
        return self


class RateSettings(BlockSettings):
    """A block of `block_time` holds `block_symbols`. `first_stages` are added to the comparison.

    `rate` is the bound, or with the same beams the rate of a decoder with perfect knowledge.
    """

    block_time: Duration = 1e-3
    block_symbols: Annotated[int, Field(ge=2, le=1_000_000)] = 112
    beam_interval: Duration | Literal["auto"] = DEFAULT_BEAM_INTERVAL
    rate: Literal["bound", "perfect"] = "bound"
    first_stages: Annotated[tuple[_FirstStageName, ...], BeforeValidator(as_list)] = ()

    @model_validator(mode="after")
    def _blocks_fit(self) -> "RateSettings":
        sweeps = -(-self.antennas // self.nc)
        pilots = len(self.walks) * (self.uplink_symbols + sweeps * self.streams)
        if pilots >= self.block_symbols:
            raise ValueError(
                f"block_symbols is {self.block_symbols}, and pilots take up to {pilots} of them. "
                "Make the block longer"
            )
        if self.beam_interval != "auto" and self.beam_interval < 2 * self.block_time:
            raise ValueError(
                f"beam_interval is {self.beam_interval:g} s, under two blocks of "
                f"{self.block_time:g} s. Raise it, or lower block_time"
            )
        return self
